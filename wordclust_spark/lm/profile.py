"""How much each counted distance tells about the next word, from the counts alone."""

import math
from functools import partial
from typing import Any

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.bigrams import Bigrams, histories_of, unigram
from wordclust_spark.lm.interpolation import distance_weights


def distance_profile(engine: Engine, counts: Counts) -> list[dict[str, Any]]:
    """Describe each counted distance by its pairs, discount, leave-one-out perplexity and λ.

    Only the distances that run on from 1 without a gap have a λ.
    """
    unigrams = unigram(counts.vocabulary.counts)
    reach = counts.interpolable
    weights: dict[int, float] = {}
    if reach:
        estimates = distance_weights(engine, counts, [reach])[reach]
        weights = dict(enumerate(estimates.tolist(), start=1))
    rows = []
    for distance in counts.distances:
        facts = counts.facts(distance)
        if facts["total"] == 0:
            continue
        score_file = partial(_leave_one_out_likelihood, facts["discount"], unigrams)
        likelihood = sum(counts.pair_blocks(engine, [distance]).map(score_file))
        row = {
            "distance": distance,
            "pairs": facts["distinct"],
            "discount": facts["discount"],
            "perplexity": math.exp(-likelihood / facts["total"]),
            "weight": weights.get(distance),
        }
        rows.append(row)
    return rows


def _leave_one_out_likelihood(discount: float, unigrams: Array, file: PairFile) -> float:
    """The log-likelihood of one file's pairs, each occurrence scored without itself."""
    pairs = file.pairs
    model = Bigrams(
        distance=file.distance,
        pairs=pairs,
        histories=histories_of(pairs, unigrams),
        unigram=unigrams,
        discount=discount,
    )
    return float((pairs.counts * np.log(model.leave_one_out_probabilities())).sum())
