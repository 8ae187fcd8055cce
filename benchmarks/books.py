"""The large corpus from raw text to classes, beside `wc -w` and ClusterCat."""

import shutil
from pathlib import Path

from benchmarks.corpora import write_lines
from benchmarks.harness import OWN_FOLDER, Bench, Row, Tables, of_each_version, submit
from wordclust_spark import api

CLASSES = 300
RUNS = 3
MODEL = "defaults-this"
EMPTY_JOB = "import pyspark; pyspark.SparkContext().parallelize([0, 1], 2).sum()"


def evaluated(bench: Bench, classes: str) -> Row:
    """The AMI of any tool's classes on our counts."""
    return {"AMI": round(bench.wordclust("evaluate", classes, "--counts", MODEL)["ami"], 4)}


def write_tokens(bench: Bench, corpus: Path) -> Path:
    """Tokenize the corpus for a tool that cannot, by making each word a class of the same name."""
    words = api.load(bench.work / MODEL).as_dict()
    identity = write_lines(bench.work / "identity.tsv", (f"{word}\t{word}" for word in words))
    bench.wordclust("apply", identity, corpus, "--tokenizer", "words", "--out", "tokens.txt")
    return bench.work / "tokens.txt"


def timings(bench: Bench, corpus: Path) -> list[Row]:
    job = [corpus, "--classes", CLASSES, "--out"]
    bare = ["--effort", "fast", "--no-bits", "--no-report"]
    commands = {"wc -w": ["env", "LC_ALL=C", "wc", "-w", *corpus.iterdir()]}
    models = {}
    for kind, flags in ("fast", bare), ("defaults", []):
        for version, words in of_each_version("run", *job, f"{kind}-{OWN_FOLDER}", *flags).items():
            commands[f"{kind}, {version}"] = words
            models[f"{kind}, {version}"] = f"{kind}-{version}"
    commands["defaults on Spark"] = submit("run", *job, "spark")
    models["defaults on Spark"] = "spark"
    empty_job = write_lines(bench.work / "empty_job.py", [EMPTY_JOB])
    commands["an empty Spark job"] = submit(empty_job)
    costs = bench.in_turn(RUNS, commands)
    return [
        {"run": name, "over wc": round(cost.seconds / costs["wc -w"].seconds, 2)}
        | cost.row()
        | (evaluated(bench, models[name]) if name in models else {})
        for name, cost in costs.items()
    ]


def clustercat(bench: Bench, corpus: Path) -> Row:
    text = write_tokens(bench, corpus)
    flags = ["--classes", CLASSES, "--min-count", 3, "--threads", 2]
    cost = bench.measure("clustercat", "--in", text, *flags)
    shutil.copy(bench.output, bench.work / "clustercat.tsv")
    return evaluated(bench, "clustercat.tsv") | cost.row()


def run(bench: Bench) -> Tables:
    corpus = bench.require_gutenberg()
    compiling = of_each_version("run", bench.train, "--out", OWN_FOLDER)
    bench.in_turn(1, compiling)
    yield f"Gutenberg, {CLASSES} classes", timings(bench, corpus)
    stages = [bench.manifest(f"{kind}-this")["timings"] for kind in ("fast", "defaults")]
    yield "Seconds by stage, of `fast` and of the defaults", stages
    if shutil.which("clustercat"):
        yield "ClusterCat", [clustercat(bench, corpus)]
