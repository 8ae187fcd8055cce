"""Large vocabularies: the memory of `predictive`, PLSA and word bits."""

from typing import Any

from benchmarks.harness import Bench, Row, Tables, submit, wordclust
from benchmarks.planted import PlantedModel


def fit_row(bench: Bench, name: str, command: list[Any]) -> Row:
    cost = bench.measure(*command)
    manifest = bench.manifest("model")
    row = {"run": name, "words": manifest["words"]}
    row |= {"objective": round(manifest["objective"]["value"], 4)} | cost.row()
    row |= {"largest process, MB": round(cost.largest_megabytes)}
    if cost.driver_megabytes:
        row["Python driver, MB"] = round(cost.driver_megabytes)
    return row | {"seconds of bits": manifest["timings"].get("word bits", "")}


def on_books(bench: Bench) -> Tables:
    corpus = bench.require_gutenberg()
    bench.wordclust("count", corpus, "--out", "counts")
    cluster = ["cluster", "counts", "--out", "model"]
    fast = ["--method", "predictive", "--classes", 1000, "--effort", "fast"]
    predictive = wordclust(*cluster, *fast)
    plsa = submit(*cluster, "--method", "plsa", "--classes", 300, heap="1g")
    yield (
        "Gutenberg's counts",
        [
            fit_row(bench, "predictive, 1,000 classes, fast", predictive),
            fit_row(bench, "plsa, 300 classes, on Spark with a heap of 1 GB", plsa),
        ],
    )


def on_planted_text(bench: Bench) -> Tables:
    corpus = PlantedModel(1_000_000, 1000).write(bench.work / "planted", 40_000_000)
    bench.wordclust(
        "count", corpus, "--out", "counts", "--tokenizer", "whitespace", "--min-count", 1
    )
    cluster = ["cluster", "counts", "--out", "model"]
    runs = {
        "exchange, 50 classes, with bits": wordclust(*cluster, "--classes", 50, "--bits"),
        "predictive, 1,000 classes, fast, on Spark": submit(
            *cluster, "--method", "predictive", "--classes", 1000, "--effort", "fast"
        ),
    }
    yield "40 million planted tokens", [fit_row(bench, *run) for run in runs.items()]


def run(bench: Bench) -> Tables:
    yield from on_planted_text(bench)
    yield from on_books(bench)
