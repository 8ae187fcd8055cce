"""A billion planted tokens through the Spark jobs, beside a tenth of them."""

import json
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, Row, Tables, submit
from benchmarks.planted import FILE_TOKENS, PlantedModel
from wordclust_spark.engine.base import thread_count

CLASSES = 1000
WORDS = 1_000_000
TOKENS = (100_000_000, 1_000_000_000)
MEGABYTE = 2**20
EXECUTOR_MEGABYTES = 2048
# An executor of its own, since in local mode large blocks would bypass Spark's shuffle.
MASTER = f"local-cluster[1,{thread_count()},{EXECUTOR_MEGABYTES}]"


def read_event_log(folder: Path) -> Row:
    """What Spark's event log says about an application's jobs."""
    starts: dict[int, int] = {}
    job_of_stage: dict[int, int] = {}
    returned: Counter[int] = Counter()  # Bytes, by job.
    broadcast: dict[str, int] = {}
    shuffled = milliseconds = 0
    lines = (line for file in sorted(folder.rglob("events_*")) for line in file.open())
    for event in map(json.loads, lines):
        if event["Event"] == "SparkListenerJobStart":
            starts[event["Job ID"]] = event["Submission Time"]
            job_of_stage |= dict.fromkeys(event["Stage IDs"], event["Job ID"])
        elif event["Event"] == "SparkListenerJobEnd":
            milliseconds += event["Completion Time"] - starts[event["Job ID"]]
        elif metrics := event.get("Task Metrics"):
            shuffled += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
            returned[job_of_stage[event["Stage ID"]]] += metrics["Result Size"]
        elif event["Event"] == "SparkListenerBlockUpdated":
            block = event["Block Updated Info"]
            if block["Memory Size"] and "_piece" in block["Block ID"]:
                broadcast[block["Block ID"]] = block["Memory Size"]
    return {
        "Spark jobs": len(starts),
        "seconds in jobs": round(milliseconds / 1000, 1),
        "shuffled MB": round(shuffled / MEGABYTE),
        "broadcast MB": round(sum(broadcast.values()) / MEGABYTE),
        "to driver MB": round(returned.total() / MEGABYTE),
        "most to driver in a job, MB": round(max(returned.values()) / MEGABYTE, 1),
    }


def logged_job(bench: Bench, name: str, *words: Any) -> Row:
    events = bench.work / "events"
    shutil.rmtree(events, ignore_errors=True)
    events.mkdir()
    logging = {
        "enabled": "true",
        "dir": events,
        "compress": "false",
        "logBlockUpdates.enabled": "true",
    }
    options = ["--executor-memory", f"{EXECUTOR_MEGABYTES}m"]
    for key, value in logging.items():
        options += ["--conf", f"spark.eventLog.{key}={value}"]
    cost = bench.measure(*submit(name, *words, options=options, master=MASTER))
    return cost.row() | {"Python driver MB": round(cost.driver_megabytes)} | read_event_log(events)


def counting_row(bench: Bench, *inputs: Path) -> Row:
    row = logged_job(bench, "count", *inputs, "--out", "counts", "--tokenizer", "whitespace")
    manifest = bench.manifest("counts")
    sizes = {"words": manifest["corpus"]["words"], "pairs": manifest["pairs"]["1"]["distinct"]}
    return {"job": "count"} | sizes | row


def clustering_row(bench: Bench, model: PlantedModel) -> Row:
    words = ["counts", "--out", "model", "--classes", CLASSES, "--effort", "fast"]
    row = logged_job(bench, "cluster", *words)
    manifest = bench.manifest("model")
    return {
        "job": "cluster",
        **row,
        "seconds outside jobs": round(row["seconds"] - row["seconds in jobs"], 1),
        "AMI": round(manifest["objective"]["value"], 4),
        "adjusted Rand": model.recovery(bench.work / "model"),
    }


def run(bench: Bench) -> Tables:
    model = PlantedModel(WORDS, CLASSES)
    for tokens in TOKENS:
        corpus = model.write(bench.work / "planted", tokens)
        files = sorted(corpus.iterdir())[: tokens // FILE_TOKENS]
        yield f"{tokens:,} tokens", [counting_row(bench, *files), clustering_row(bench, model)]
