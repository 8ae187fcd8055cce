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


def pose_problem(
    engine: Engine, counts: Counts, settings: ClusterSettings, initial: Array | None = None
) -> Problem:
    """Checks what can be checked before the work starts, and estimates λ if it is needed."""
    words = len(counts.vocabulary.words)
    given = None if initial is None else min(int(initial.max()) + 1, words)
    classes = settings.classes or given or round(math.sqrt(words))
    if classes > words:
        raise UserError(
            f"--classes {classes} is more than the {words:,} words in the vocabulary. "
            "Lower --classes, or count with a lower --min-count."
        )
    if not counts.facts(settings.distance or 1)["distinct"]:
        raise UserError(f"No segment is long enough for --distance {settings.distance}. Lower it.")
    for name in settings.without_effect():
        engine.progress.warn(f"--{name} has no effect on --method {settings.method}.")
    weights = {settings.distance or 1: 1.0}
    if reach := settings.interpolate:
        weights = dict(enumerate(distance_weights(engine, counts, [reach])[reach].tolist(), 1))
    return Problem(engine, counts, settings, classes, weights, initial)


def fit(problem: Problem) -> Clustering:
    module, function = METHODS[problem.settings.method].fit.split(":")
    clustering = getattr(importlib.import_module(f"{__package__}.{module}"), function)(problem)
    weights = {str(distance): round(weight, 6) for distance, weight in problem.weights.items()}
    return replace(clustering, details={"distance_weights": weights} | clustering.details)
