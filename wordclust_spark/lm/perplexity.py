"""Perplexity of several models on one text, scored block by block."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, tally, totals
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus, token_blocks
from wordclust_spark.counts import streams
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.streams import Stream
from wordclust_spark.counts.vocabulary import BOUNDARY, RARE
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.errors import UserError
from wordclust_spark.lm.bigrams import Bigrams, keys_in
from wordclust_spark.lm.class_model import ClassModel
from wordclust_spark.lm.interpolation import HELD_OUT_TOKENS, mixture_weights
from wordclust_spark.lm.triggers import Triggers

FOLD_RUN = 50  # The test text's two folds alternate in runs of so many tokens.

Name = tuple[str, int]  # A kind of model, and its distance or reach.


class TestText(NamedTuple):
    streams: Blocks[Stream]
    blocks: int
    tokens: int
    segments: int
    unknown: int

    def summary(self) -> dict[str, float]:
        rate = round(self.unknown / self.tokens, 5)
        return {"tokens": self.tokens, "segments": self.segments, "oov_rate": rate}

    def keys(self, distances: Sequence[int]) -> dict[int, Array | None]:
        found = self.streams.map(lambda stream: [keys_in(stream, d) for d in distances])
        by_distance = zip(distances, zip(*found, strict=True), strict=True)
        return {distance: tally(np.concatenate(keys))[0] for distance, keys in by_distance}


@contextmanager
def read_test_text(
    engine: Engine, corpus: Corpus, counts: Counts, reach: int, notes: Notes
) -> Iterator[TestText]:
    with token_blocks(engine, corpus, notes).cached() as blocks:
        outlines = streams.outline_blocks(blocks, reach, notes)
        with streams.id_streams(blocks, outlines, counts.vocabulary.words, reach).cached() as ids:
            segments, unknown, known = np.sum(ids.map(_symbol_counts), axis=0).tolist()
            if known + unknown == 0:
                raise UserError("The test text has no words. Check the path, and --format.")
            yield TestText(ids, len(outlines), known + unknown, segments, unknown)


def _symbol_counts(stream: Stream) -> Array:
    return np.bincount(np.minimum(stream.ids[stream.lead :], RARE + 1), minlength=RARE + 2)


@dataclass(frozen=True)
class Suite:
    """The models to score. Those built on the word bigram need it among `bigrams`."""

    bigrams: dict[int, Bigrams] = field(default_factory=dict)
    weights: dict[int, Array] = field(default_factory=dict)  # λ by H.
    triggers: Triggers | None = None
    classes: ClassModel | None = None
    leave_one_out: bool = False

    def components(self, stream: Stream) -> dict[Name, Array]:
        groups = stream.segment_numbers()[stream.lead :] if self.leave_one_out else None
        scores = {
            ("distance", d): model.token_probabilities(stream, groups)
            for d, model in self.bigrams.items()
        }
        if self.classes:
            scores["classes", 1] = self.classes.token_probabilities(stream, groups)
        return scores


class _BlockScore(NamedTuple):
    logs: dict[Name, float]
    edges: Array  # (distances, 1 or 2): log P_d of the segments that may go on in other blocks.


def perplexities(text: TestText, suite: Suite) -> tuple[dict[Name, float], float | None]:
    """Each model's perplexity, and the weight that the class model gets beside the word model."""
    class_weights = _class_weights(text, suite) if suite.classes and suite.bigrams else None
    logs: Counter[Name] = Counter()
    open_segment = np.zeros(max(suite.weights, default=0))
    for block in text.streams.map(partial(_score_block, suite, class_weights)):
        logs.update(block.logs)
        open_segment = open_segment + block.edges[:, 0]
        if block.edges.shape[1] > 1:
            logs.update(_whole_models(suite, open_segment[:, None]))
            open_segment = block.edges[:, 1]
    events = text.tokens + text.segments
    scored = {name: math.exp(-log / events) for name, log in logs.items()}
    return scored, None if class_weights is None else float(class_weights.mean())


def _score_block(suite: Suite, class_weights: Array | None, stream: Stream) -> _BlockScore:
    scores, own = suite.components(stream), stream.ids[stream.lead :]
    for reach, weights in suite.weights.items():
        parts = [weight * scores["distance", d] for d, weight in enumerate(weights, 1)]
        scores["components", reach] = np.sum(parts, axis=0)
    if suite.triggers:
        scores["triggers", suite.triggers.reach] = suite.triggers.token_probabilities(
            stream, scores["distance", 1]
        )
    if class_weights is not None:
        weight = class_weights[1 - _folds(len(own))]
        mixed = weight * scores["classes", 1] + (1 - weight) * scores["distance", 1]
        scores["classes and words", 1] = mixed
    logs = {name: float(np.log(probabilities).sum()) for name, probabilities in scores.items()}

    segment_of = np.cumsum(own == BOUNDARY) - (own == BOUNDARY)
    by_segment = np.zeros((max(suite.weights, default=0), np.count_nonzero(own == BOUNDARY) + 1))
    for row in range(len(by_segment)):
        by_segment[row] = totals(
            segment_of, np.log(scores["distance", row + 1]), by_segment.shape[1]
        )
    edges = by_segment[:, [0, -1]] if by_segment.shape[1] > 1 else by_segment
    return _BlockScore(logs | _whole_models(suite, by_segment[:, 1:-1]), edges)


def _whole_models(suite: Suite, by_segment: Array) -> dict[Name, float]:
    """log Σ_d ξ_d P_d(segment), summed over segments (Bassiou and Kotropoulos 2005, eq. 5)."""
    logs = {}
    for reach, weights in suite.weights.items():
        for kind, shares in ("whole models", weights), ("whole models, uniform", 1 / reach):
            terms = by_segment[:reach] + np.log(np.maximum(shares, 1e-300)).reshape(-1, 1)
            logs[kind, reach] = float(np.logaddexp.reduce(terms, axis=0).sum())
    return logs


def _folds(size: int) -> Array:
    return np.arange(size) // FOLD_RUN % 2


def _class_weights(text: TestText, suite: Suite) -> Array:
    """The class model's weight as each fold of the test text estimates it, for the other fold.

    The counted text will not do: the classes were chosen to fit it.
    """
    most = 2 * FOLD_RUN * (HELD_OUT_TOKENS // text.blocks // (2 * FOLD_RUN) + 1)

    def both_scores(stream: Stream) -> Array:
        scores = suite.components(stream._replace(ids=stream.ids[: stream.lead + most]))
        words = scores["distance", 1]
        return np.array([scores["classes", 1], words, _folds(len(words))])

    scores = np.concatenate(text.streams.map(both_scores), axis=1)
    return np.array([mixture_weights(scores[:2, scores[2] == fold])[0] for fold in (0, 1)])
