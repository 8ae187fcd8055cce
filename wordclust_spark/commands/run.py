"""`wordclust run`: count, cluster and report into one folder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.cluster import cluster_counts, summarize_model
from wordclust_spark.commands.count import count_or_resume, find_corpus, summarize_counts
from wordclust_spark.commands.settings import RunSettings
from wordclust_spark.corpus.discovery import input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.location import Location
from wordclust_spark.store.counts import COUNTS
from wordclust_spark.store.drafts import drafting
from wordclust_spark.store.manifest import REPORT, list_written
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import MODEL, write_model
from wordclust_spark.store.opening import open_model

QUICK_CONTEXT_PAIRS = 1_000_000  # So many give their contexts in about half a second.


def run(
    engine: Engine,
    inputs: Sequence[str],
    out: str,
    settings: tuple[CountSettings, ClusterSettings, RunSettings],
    overwrite: bool = False,
) -> dict[str, Any]:
    counting, clustering, running = settings
    counting, target = with_needed_distances(counting, clustering), engine.locate(out)
    with drafting(target, MODEL, overwrite, input_locations(engine, inputs)) as draft:
        start = open_model(engine, clustering.init, counting.encoding) if clustering.init else None
        notes = Notes()
        corpus = find_corpus(engine, inputs, counting, draft, notes)
        counts = count_or_resume(engine, corpus, counting, draft, notes)
        # A bare run is meant to be quick, and the counts in its folder give the same vectors.
        is_bare = not (running.report or clustering.bits)
        is_small = 1 in counts.distances and counts.facts(1)["distinct"] <= QUICK_CONTEXT_PAIRS
        contexts = not (is_bare and is_small)
        model = cluster_counts(engine, counts, clustering, draft, start, contexts=contexts)
        model.manifest["counts"] = str(draft.destination / COUNTS)
        if running.report:
            write_report(engine, draft.folder, target.name, model, counts)
        manifest = draft.publish(write_model(draft.folder, model))
    summary = summarize_counts(counts) | summarize_model(model)
    return summary | list_written(target, manifest)


def with_needed_distances(counting: CountSettings, clustering: ClusterSettings) -> CountSettings:
    return replace(counting, distances=(*counting.distances, *clustering.needed_distances))


def write_report(engine: Engine, folder: Location, name: str, model: Model, counts: Counts) -> None:
    with engine.progress.stage("report"):
        from wordclust_spark.report.page import report_page

        (folder / REPORT).write_bytes(report_page(engine, name, model, counts))
