"""`wordclust run`: count, cluster and report into one folder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.cluster import cluster_counts, summarize_model
from wordclust_spark.commands.count import (
    count_corpus,
    counts_fingerprint,
    find_corpus,
    summarize_counts,
)
from wordclust_spark.commands.settings import RunSettings
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.store.counts import COUNTS, open_counts
from wordclust_spark.store.drafts import Draft, drafting
from wordclust_spark.store.manifest import MANIFEST, list_written, seal
from wordclust_spark.store.model_folder import MODEL, write_model
from wordclust_spark.store.opening import open_model


def run(
    engine: Engine,
    inputs: Sequence[str],
    out: str,
    settings: tuple[CountSettings, ClusterSettings, RunSettings],
    overwrite: bool = False,
) -> dict[str, Any]:
    counting, clustering, running = settings
    counting, target = with_needed_distances(counting, clustering), engine.locate(out)
    with drafting(target, MODEL, overwrite, [engine.locate(path) for path in inputs]) as draft:
        start = open_model(engine, clustering.init, counting.encoding) if clustering.init else None
        notes = Notes()
        corpus = find_corpus(engine, inputs, counting, draft, notes)
        counts = count_or_resume(engine, corpus, counting, draft, notes)
        model = cluster_counts(engine, counts, clustering, draft, start)
        model.manifest["counts"] = str(target / COUNTS)
        content = write_model(draft.folder, model)
        counts.folder.move_to(draft.folder / COUNTS)
        manifest = draft.publish(content)
    summary = summarize_counts(Counts(target / COUNTS, counts.manifest)) | summarize_model(model)
    return summary | list_written(target, manifest)


def with_needed_distances(counting: CountSettings, clustering: ClusterSettings) -> CountSettings:
    return replace(counting, distances=(*counting.distances, *clustering.needed_distances))


def count_or_resume(
    engine: Engine, corpus: Corpus, settings: CountSettings, draft: Draft, notes: Notes
) -> Counts:
    folder = draft.work(COUNTS, counts_fingerprint(corpus, settings))
    if (folder / MANIFEST).exists():
        engine.progress.note("resuming with the counts of the interrupted run")
        return open_counts(folder)
    folder.remove()
    return Counts(
        folder, seal(folder, COUNTS, count_corpus(engine, corpus, settings, folder, notes))
    )
