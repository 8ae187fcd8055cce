"""Exchange on Spark against the in-process engine, and counting against Spark SQL."""

from benchmarks.harness import ROOT, Bench, Tables, submit
from benchmarks.planted import PlantedModel


def run(bench: Bench) -> Tables:
    corpus = PlantedModel(100_000, 1000).write(bench.work / "planted", 20_000_000)
    commands = {
        "jobs/count.py": submit(
            "count", corpus, "--out", "pairs", "--tokenizer", "whitespace", "--distances", "1-6"
        ),
        "explode and groupBy": submit(
            ROOT / "benchmarks" / "rivals" / "sql_counts.py", corpus, "sql"
        ),
    }
    yield (
        "Distances 1-6 of 20 million tokens",
        [{"job": n} | bench.measure(*c).row() for n, c in commands.items()],
    )

    bench.wordclust("count", bench.train, "--out", "counts", "--tokenizer", "whitespace")
    rows = []
    for effort in "fast", "default", "best":
        words = ["counts", "--out", "model", "--classes", 300, "--effort", effort]
        row = {
            "effort": effort,
            "in process": bench.wordclust("cluster", *words)["objective"]["value"],
        }
        for blocks in 2, 16, 64:
            seconds = bench.measure(*submit("cluster", *words, "--blocks", blocks)).seconds
            row[f"{blocks} blocks"] = (
                f"{bench.manifest('model')['objective']['value']:.4f} ({seconds:.0f} s)"
            )
        rows.append(row)
    yield "AMI on Spark, Reuters, 300 classes", rows
