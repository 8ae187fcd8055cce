"""Planted corpora on Spark, with the bytes that each job shuffles and broadcasts."""

import json
import shutil
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from sklearn.metrics import adjusted_rand_score

from benchmarks.harness import Bench, Row, Tables, submit
from benchmarks.planted import PlantedModel
from wordclust_spark.cluster.exchange.rounds import deal_tiers
from wordclust_spark.cluster.fitting import pose_problem
from wordclust_spark.cluster.graph import word_degrees
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.store.counts import open_counts

CLASSES = 1000
SIZES = ((2_000_000, 100_000), (20_000_000, 100_000), (200_000_000, 1_000_000))  # Tokens, types.


def job(bench: Bench, name: str, *words: Any) -> Row:
    shutil.rmtree(events := bench.work / "events", ignore_errors=True)
    events.mkdir()
    logging = {
        "enabled": "true",
        "dir": events,
        "compress": "false",
        "logBlockUpdates.enabled": "true",
    }
    options = [
        word
        for key, value in logging.items()
        for word in ("--conf", f"spark.eventLog.{key}={value}")
    ]
    cost = bench.measure(*submit(name, *words, options=options))
    shuffled = 0
    broadcast = {}
    returned = 0
    for file in events.rglob("events_*"):
        for event in map(json.loads, file.read_text().splitlines()):
            if metrics := event.get("Task Metrics"):
                shuffled += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
                returned += metrics["Result Size"]
            elif (
                (block := event.get("Block Updated Info"))
                and block["Memory Size"]
                and "_piece" in block["Block ID"]
            ):
                broadcast[block["Block ID"]] = block["Memory Size"]
    moved = {
        "shuffled MB": shuffled,
        "broadcast MB": sum(broadcast.values()),
        "to driver MB": returned,
    }
    row = {"job": name} | cost.row() | {"Python driver MB": round(cost.driver_megabytes)}
    return row | {what: round(size / 2**20) for what, size in moved.items()}


def recovery(bench: Bench, model: PlantedModel) -> Row:
    table = pq.read_table(bench.work / "model" / "clusters.parquet")
    truth = model.classes[[int(word[1:]) for word in table["word"].to_pylist()]]
    found, counts = table["class"].to_numpy(), table["count"].to_numpy()
    overlap = np.zeros((CLASSES, CLASSES))
    np.add.at(overlap, (found, truth), counts)
    return {
        "words": len(found),
        "adjusted Rand, words": round(adjusted_rand_score(truth, found), 3),
        "purity, tokens": round(overlap.max(axis=1).sum() / counts.sum(), 3),
    }


def skew(bench: Bench) -> Row:
    engine = LocalEngine()
    problem = pose_problem(
        engine,
        open_counts(engine.locate(str(bench.work / "counts"))),
        ClusterSettings(classes=CLASSES),
    )
    degrees = word_degrees(engine, problem.counts, problem.sides)
    tiers, owners, width = deal_tiers(problem, degrees, two_sided=True)
    loads = np.bincount(owners, degrees).reshape(len(tiers), width)
    worst = (loads.max(axis=1) / loads.mean(axis=1)).max()
    shape = {
        "distinct pairs": problem.entries // 2,
        "rounds a sweep": len(tiers),
        "blocks": loads.size,
    }
    return shape | {"largest block / its round's mean": round(worst, 2)}


def run(bench: Bench) -> Tables:
    for tokens, types in SIZES:
        model = PlantedModel(types, CLASSES)
        corpus = model.write(bench.work / f"planted-{tokens}", tokens)
        counting = job(bench, "count", corpus, "--out", "counts", "--tokenizer", "whitespace")
        clustering = job(
            bench, "cluster", "counts", "--out", "model", "--classes", CLASSES, "--effort", "fast"
        )
        yield f"{tokens:,} tokens: jobs", [counting, clustering]
        yield f"{tokens:,} tokens: result", [recovery(bench, model) | skew(bench)]
