"""The large corpus from raw text to classes, beside ClusterCat."""

import shutil
from pathlib import Path

from benchmarks.corpora import write_lines
from benchmarks.harness import Bench, Row, Tables, wordclust
from wordclust_spark import api

CLASSES = 300


def evaluated(bench: Bench, classes: str) -> Row:
    """The AMI of any tool's classes on our counts."""
    return {"AMI": round(bench.wordclust("evaluate", classes, "--counts", "model")["ami"], 4)}


def write_tokens(bench: Bench, corpus: Path) -> Path:
    """Tokenize the corpus for a tool that cannot, by making each word a class of the same name."""
    words = api.load(bench.work / "model").as_dict()
    identity = write_lines(bench.work / "identity.tsv", (f"{word}\t{word}" for word in words))
    bench.wordclust("apply", identity, corpus, "--tokenizer", "words", "--out", "tokens.txt")
    return bench.work / "tokens.txt"


def run(bench: Bench) -> Tables:
    corpus = bench.require_gutenberg()
    bench.wordclust("run", bench.test, "--out", "model")  # Compiles the kernels.
    cost = bench.measure(*wordclust("run", corpus, "--out", "model", "--classes", CLASSES))
    timings = bench.manifest("model")["timings"]
    yield "Seconds by stage", [{stage: round(seconds) for stage, seconds in timings.items()}]
    rows = [{"tool": "wordclust run"} | evaluated(bench, "model") | cost.row()]

    if shutil.which("clustercat"):
        text = write_tokens(bench, corpus)
        flags = ["--classes", CLASSES, "--min-count", 3, "--threads", 2]
        cost = bench.measure("clustercat", "--in", text, *flags)
        shutil.copy(bench.output, bench.work / "clustercat.tsv")
        rows.append({"tool": "ClusterCat"} | evaluated(bench, "clustercat.tsv") | cost.row())
    yield f"Gutenberg, {CLASSES} classes", rows
