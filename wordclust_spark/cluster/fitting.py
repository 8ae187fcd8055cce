"""From counts and settings to a clustering, whatever the method."""

import importlib
import math
from dataclasses import replace

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.problem import Clustering, Problem
from wordclust_spark.cluster.registry import METHODS
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.errors import UserError
from wordclust_spark.lm.interpolation import distance_weights


def make_problem(
    engine: Engine, counts: Counts, settings: ClusterSettings, initial: Array | None = None
) -> Problem:
    """Check the settings against the counts, choose the number of classes, and estimate any λ.

    `initial`, shape (words,), has each word's class from --init, or -1.
    """
    words = len(counts.vocabulary.words)
    classes = _class_count(settings, initial, words)
    if classes > words:
        raise UserError(
            f"--classes {classes} is more than the {words:,} words in the vocabulary. "
            "Lower --classes, or count with a lower --min-count."
        )
    distance = settings.distance or 1
    if not counts.facts(distance)["distinct"]:
        raise UserError(f"No segment is long enough for --distance {settings.distance}. Lower it.")
    for name in settings.without_effect():
        engine.progress.warn(f"--{name} has no effect on --method {settings.method}.")

    weights = {distance: 1.0}
    if settings.interpolate:
        max_distance = settings.interpolate
        estimates = distance_weights(engine, counts, [max_distance])[max_distance]
        weights = dict(enumerate(estimates.tolist(), start=1))
    return Problem(
        engine=engine,
        counts=counts,
        settings=settings,
        class_count=classes,
        weights=weights,
        initial=initial,
    )


def _class_count(settings: ClusterSettings, initial: Array | None, words: int) -> int:
    """--classes; else as many as --init has; else the square root of the vocabulary's size."""
    if settings.classes:
        return settings.classes
    if initial is not None and initial.max() >= 0:
        return min(int(initial.max()) + 1, words)
    return round(math.sqrt(words))


def fit(problem: Problem) -> Clustering:
    """Import and run the chosen method, and add the distance weights to its details."""
    module_name, function_name = METHODS[problem.settings.method].fit.split(":")
    module = importlib.import_module(f"{__package__}.{module_name}")
    clustering = getattr(module, function_name)(problem)
    weights = {str(distance): round(weight, 6) for distance, weight in problem.weights.items()}
    return replace(clustering, details={"distance_weights": weights} | clustering.details)
