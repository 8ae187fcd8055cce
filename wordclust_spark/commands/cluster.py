"""`wordclust cluster`."""

from dataclasses import replace
from typing import Any

import numpy as np

from wordclust_spark.arrays import Array, totals
from wordclust_spark.cluster.contexts import count_contexts
from wordclust_spark.cluster.fitting import fit, pose_problem
from wordclust_spark.cluster.problem import Clustering, Problem, with_reserved
from wordclust_spark.cluster.settings import ClusterSettings, methods_accepting
from wordclust_spark.cluster.trivial import warn_if_below_trivial
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.store.counts import open_counts
from wordclust_spark.store.drafts import Workspace, drafting
from wordclust_spark.store.manifest import list_written
from wordclust_spark.store.memberships import write_memberships
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import MODEL, forms_by_stem, write_model
from wordclust_spark.store.opening import open_model

SHOWN_CLASSES, SHOWN_WORDS = 10, 9


def cluster(
    engine: Engine, counts: str, out: str, settings: ClusterSettings, overwrite: bool = False
) -> dict[str, Any]:
    stored, target = open_counts(engine.locate(counts)), engine.locate(out)
    with drafting(target, MODEL, overwrite, [stored.folder]) as draft:
        start = open_model(engine, settings.init) if settings.init else None
        model = cluster_counts(engine, stored, settings, draft, start)
        manifest = draft.publish(write_model(draft.folder, model))
    return summarize_model(model) | list_written(target, manifest)


def cluster_counts(
    engine: Engine,
    counts: Counts,
    settings: ClusterSettings,
    draft: Workspace,
    start: Model | None,
    warm: bool = True,
    contexts: bool = True,
) -> Model:
    """Keeps its checkpoints in the draft, and writes any soft memberships to it.

    The search begins at `start` if `warm` and the method can. Either way, ids are matched to it.
    With `contexts`, the model gets its words' neighbours by class.
    """
    warm = warm and settings.method in methods_accepting("init")
    initial = _initial_classes(start, counts, settings) if start and warm else None
    problem = pose_problem(engine, counts, settings, initial)
    if start and not (warm or settings.classes):
        problem = replace(problem, classes=min(start.class_count, problem.words))
    key = [counts.manifest["input"], settings.as_json(), engine.name]
    checkpoint = Checkpoint(
        draft.work("cluster", *key, None if initial is None else initial.tolist())
    )
    if settings.bits:
        from wordclust_spark.cluster.merging.window import check_memory

        check_memory(problem.classes, problem.sides, "Lower --classes, or pass --no-bits.")
    clustering = fit(replace(problem, checkpoint=checkpoint))
    warn_if_below_trivial(problem, clustering.classes)
    if start and not (warm and start.class_count <= problem.classes):
        from wordclust_spark.cluster.alignment import aligned

        previous = start.classes_of(counts.vocabulary)
        clustering = aligned(clustering, previous, counts.vocabulary.counts[FIRST_WORD:])
    model = make_model(problem, clustering)
    if clustering.memberships is not None:
        write_memberships(engine, draft.folder, counts.vocabulary.words, clustering.memberships)
    if not contexts or 1 not in counts.distances:
        return model
    with engine.progress.stage("contexts"):
        counted = count_contexts(engine, counts, with_reserved(model.classes))
    return replace(model, context_source=counted)


def _initial_classes(start: Model, counts: Counts, settings: ClusterSettings) -> Array:
    if start.merges is not None and settings.classes:
        start = start.cut(min(settings.classes, start.class_count))
    return start.classes_of(counts.vocabulary)


def make_model(problem: Problem, clustering: Clustering) -> Model:
    counts, bits, merges = problem.counts, None, clustering.merges
    if problem.settings.bits or merges is not None:
        from wordclust_spark.cluster.merging import hierarchy

        with problem.engine.progress.stage("word bits"):
            if merges is None:
                merges = hierarchy.outer_merges(problem, clustering.classes)
            bits = hierarchy.word_bits(problem, clustering.classes, merges)
    history = [round(value, 8) for value in clustering.history]
    manifest = {
        "settings": problem.settings.as_json(),
        "count_settings": counts.manifest["settings"],
        "input": counts.manifest["input"],
        "corpus": counts.manifest["corpus"],
        "reading": counts.manifest["reading"],
        "counts": str(counts.folder),
        "objective": {"name": clustering.objective, "value": clustering.score, "history": history},
        "details": clustering.details,
        "engine": problem.engine.name,
        "timings": dict(problem.engine.progress.timings),
    }
    words, stemmed = counts.vocabulary.words.to_pylist(), counts.tokenizer.stem != "none"
    return Model(
        words,
        clustering.classes,
        counts.vocabulary.counts[FIRST_WORD:],
        counts.tokenizer,
        forms_by_stem(words, counts.vocabulary.forms) if stemmed else {},
        bits,
        merges,
        clustering.probabilities,
        manifest,
    )


def summarize_model(model: Model) -> dict[str, Any]:
    """The examples come from the classes whose words, beside the commonest one, are most used."""
    sizes = np.bincount(model.classes)
    leaders = [members[0] for members in model.members]
    shared = totals(model.classes, model.counts, len(sizes)) - model.counts[leaders]
    chosen = np.argsort(-shared, kind="stable")[:SHOWN_CLASSES]
    objective = model.manifest["objective"]
    return {
        "method": model.manifest["settings"]["method"],
        "words": len(model.words),
        "classes": model.class_count,
        "objective": {"name": objective["name"], "value": round(objective["value"], 4)},
        "details": model.manifest["details"],
        "examples": [
            {
                "class": int(number),
                "size": int(sizes[number]),
                "words": [model.shown(at) for at in model.members[number][:SHOWN_WORDS]],
            }
            for number in chosen
        ],
    }
