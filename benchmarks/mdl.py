"""Matsuzaki, Miyao and Tsujii's comparison: on Reuters pairs, and on attachment."""

import time

from benchmarks.harness import Bench, Row, Tables
from wordclust_spark.cluster.fitting import pose_problem
from wordclust_spark.cluster.mdl import search
from wordclust_spark.cluster.mdl.settings import TupleSettings
from wordclust_spark.cluster.mdl.table import Cooccurrences
from wordclust_spark.cluster.mdl.words import pair_table
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.checkpoints import Checkpoint
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.store.counts import open_counts

MOST_WORDS_FOR_LI = 4000  # Its time grows with the cube of the vocabulary.


def among_commonest(pairs: Cooccurrences, words: int) -> Cooccurrences:
    kept = ((pairs.values >= FIRST_WORD) & (pairs.values < FIRST_WORD + words)).all(axis=0)
    return Cooccurrences(pairs.values[:, kept] - FIRST_WORD, pairs.counts[kept], (words, words))


def compare(table: Cooccurrences) -> Row:
    engine, started = LocalEngine(), time.perf_counter()
    ours = search.top_down(engine, table, TupleSettings(), Checkpoint())
    seconds, classes = time.perf_counter() - started, ours.class_counts
    searches = {
        "mdl": ours,
        "--no-anneal": search.top_down(engine, table, TupleSettings(anneal=False), Checkpoint()),
        "classify": search.classify_alone(table, classes, seed=0),
    }
    if table.sizes[0] <= MOST_WORDS_FOR_LI:
        searches["li"] = search.bottom_up(engine, table)
    size = {
        "words": table.sizes[0],
        "non-zeros": len(table.counts),
        "classes": f"{classes[0]} × {classes[1]}",
    }
    cost = {
        "seconds": round(seconds, 1),
        "ns per non-zero and class": round(1e9 * seconds / len(table.counts) / sum(classes)),
    }
    return size | cost | {name: round(found.history[-1] / 1000) for name, found in searches.items()}


def run(bench: Bench) -> Tables:
    bench.wordclust("count", bench.train, "--out", "counts", "--tokenizer", "whitespace")
    engine = LocalEngine()
    counts = open_counts(engine.locate(str(bench.work / "counts")))
    pairs = pair_table(pose_problem(engine, counts, ClusterSettings(method="mdl")))
    compare(among_commonest(pairs, 50))  # Loads the kernels.
    yield (
        "Description length, thousands of nats",
        [compare(among_commonest(pairs, n)) for n in (1000, 2000, 4000, 8000, 16000)],
    )

    data, rows, sizes = bench.data / "ppattach", [], ""
    for flags in ["mdl"], ["mdl", "--no-anneal"], ["classify", "--classes"]:
        flags += [sizes] * (flags[0] == "classify")
        found = bench.wordclust(
            "tuples",
            data / "training",
            "--attachment",
            data / "devset",
            "--out",
            "model",
            "--algorithm",
            *flags,
        )
        own = ",".join(str(column["classes"]) for column in found["columns"])
        sizes, (classes, words) = sizes or own, found["attachment"]
        rows.append(
            classes
            | {
                "model": " ".join(flags),
                "classes": own,
                "description length": round(found["description_length"]),
            }
        )
    yield (
        "Attachment",
        [
            {n: round(v, 3) if isinstance(v, float) else v for n, v in row.items()}
            for row in (*rows, words)
        ],
    )
