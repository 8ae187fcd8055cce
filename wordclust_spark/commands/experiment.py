"""`wordclust experiment`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.fitting import fit, pose_problem
from wordclust_spark.cluster.mahalanobis.gaussians import centroid_distances
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.cluster.trivial import trivial_partition
from wordclust_spark.commands.cluster import make_model
from wordclust_spark.commands.count import count_or_resume, find_corpus
from wordclust_spark.commands.held_out import held_out_corpus
from wordclust_spark.commands.lm import score_models
from wordclust_spark.commands.settings import ExperimentSettings
from wordclust_spark.corpus.discovery import input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.evaluate import grid
from wordclust_spark.evaluate.findings import findings
from wordclust_spark.evaluate.grid import Cell
from wordclust_spark.evaluate.grid_scores import (
    Fit,
    Scorer,
    add_variation,
    dispersion_scores,
    score_table,
)
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.lm.perplexity import TestText, read_test_text
from wordclust_spark.lm.settings import LmSettings
from wordclust_spark.report.experiment import QUALITY_COLUMNS, Results, write_results
from wordclust_spark.store.counts import COUNTS
from wordclust_spark.store.drafts import Draft, drafting
from wordclust_spark.store.manifest import FORMAT_VERSION, list_written, load_manifest, seal
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import MODEL, read_model, write_model
from wordclust_spark.store.targets import readable

EXPERIMENT = "experiment"


class Paths(NamedTuple):
    inputs: Sequence[str]
    out: str
    test: Sequence[str] = ()


def experiment(
    engine: Engine,
    paths: Paths,
    settings: tuple[CountSettings, ClusterSettings, ExperimentSettings],
    overwrite: bool = False,
) -> dict[str, Any]:
    """Fit the papers' grid with several seeds, judge their claims, and write the report."""
    counting, clustering, own = settings
    counting = replace(counting, distances=(1, 2, *counting.distances))
    target = engine.locate(paths.out)
    protected = input_locations(engine, [*paths.inputs, *paths.test])
    with drafting(target, EXPERIMENT, overwrite, protected) as draft:
        notes = Notes()
        corpus = find_corpus(engine, paths.inputs, counting, draft, notes)
        counts = count_or_resume(engine, corpus, counting, draft, notes)
        with _test_text(engine, paths.test, counts, counting) as test:
            leaving_out = LmSettings(leave_one_out=True)
            scored = score_models(engine, counts, corpus, leaving_out, None, Notes())
            cells = grid.grid(counts, clustering, own.seeds)
            fitted = _fit_grid(draft, cells, Scorer(engine, counts, test, own.probes))
        results = Results(counts, own.probes, scored["models"], *fitted)
        with engine.progress.stage("tables and figures"):
            write_results(draft.folder, draft.target.name, results)
        content = {
            "settings": clustering.as_json() | own.as_json(),
            "input": counts.manifest["input"],
        }
        manifest = draft.publish(content | {"timings": engine.progress.timings})
    judged = {cell: fits for cell, fits in results.fits.items() if cell.reach <= 2}
    summary = {
        "corpus": counts.manifest["corpus"],
        "models": len(results.models),
        "seeds": own.seeds,
        "scores": score_table(judged, QUALITY_COLUMNS),
        "findings": findings(results.fits),
    }
    return summary | list_written(target, manifest)


@contextmanager
def _test_text(
    engine: Engine, paths: Sequence[str], counts: Counts, settings: CountSettings
) -> Iterator[TestText | None]:
    if not paths:
        engine.progress.note("no --test, so perplexities are on text that the classes have seen")
        yield None
        return
    notes = Notes()
    with (
        held_out_corpus(engine, paths, counts, settings, notes) as corpus,
        read_test_text(engine, corpus, counts, 1, notes) as text,
    ):
        yield text


def _fit_grid(
    draft: Draft, cells: dict[Cell, list[ClusterSettings]], scorer: Scorer
) -> tuple[dict[Cell, list[Fit]], dict[Cell, Model], dict[Cell, Array]]:
    """The scores of all fits, and each paper's model with the first seed, with its words' fits."""
    engine = scorer.engine
    fits: dict[Cell, list[Fit]] = {cell: [] for cell in cells}
    models = {}
    word_fits = {}
    for number, (cell, by_seed) in enumerate(cells.items(), 1):
        for settings in by_seed:
            engine.progress.note(
                f"model {number} of {len(cells)}: {cell.name}, seed {settings.seed}"
            )
            is_shown = settings is by_seed[0] and cell != grid.EXCHANGE
            name = f"models/{cell.name}" if is_shown else f"repeats/{cell.name}-seed{settings.seed}"
            model = _stored_fit(engine, scorer.counts, settings, draft, name)
            scores = scorer.scores(model)
            if cell != grid.EXCHANGE:
                values = _word_fits(engine, scorer.counts, model)
                scores |= dispersion_scores(model.classes, values, settings.method == "mahalanobis")
            if is_shown:
                models[cell] = model
                word_fits[cell] = values
            fits[cell].append(Fit(model.classes, scores))
    full = models[Cell("I-a", 1)]  # Unlike PLSA's, none of its classes is empty.
    trivial = replace(full, classes=trivial_partition(len(full.words), full.class_count))
    fits[grid.TRIVIAL] = [Fit(trivial.classes, scorer.scores(trivial))]
    add_variation(fits)
    return fits, models, word_fits


def _word_fits(engine: Engine, counts: Counts, model: Model) -> Array:
    """(words,): what the paper assigns words by: eq. 24's distance, or eq. 44's probability."""
    settings = ClusterSettings.from_known_keys(model.manifest["settings"])
    if settings.method == "plsa":
        assert model.probabilities is not None
        return model.probabilities
    stored = model.manifest["details"]["distance_weights"]
    weights = {int(distance): weight for distance, weight in stored.items()}
    problem = Problem(engine, counts, settings, model.class_count, weights)
    return centroid_distances(problem, model.classes)


def _stored_fit(
    engine: Engine, counts: Counts, settings: ClusterSettings, draft: Draft, name: str
) -> Model:
    """The model of these settings, which is also written to the draft under `name`."""
    model = _fit_or_reuse(engine, counts, settings, draft, name)
    model.manifest["counts"] = str(draft.destination / COUNTS)
    folder = draft.folder / name
    seal(folder, MODEL, write_model(folder, model))
    return model


def _fit_or_reuse(
    engine: Engine, counts: Counts, settings: ClusterSettings, draft: Draft, name: str
) -> Model:
    """A model is taken over from an interrupted run, or from the output that is being replaced.

    Models of an earlier format are fitted again, since their probabilities mean something else.
    """
    key = counts.manifest["input"], settings.as_json()
    work = draft.work("model", *key)
    for folder in work, readable(draft.target) / name:
        stored = load_manifest(folder)
        is_current = stored and stored["format_version"] == FORMAT_VERSION
        if stored and is_current and (stored["input"], stored["settings"]) == key:
            engine.progress.note(f"reusing {name}")
            return read_model(folder)
    problem = replace(
        pose_problem(engine, counts, settings), checkpoint=Checkpoint(draft.work("state", *key))
    )
    seal(work, MODEL, write_model(work, make_model(problem, fit(problem))))
    return read_model(work)
