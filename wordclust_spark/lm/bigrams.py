"""Distance-d bigrams with absolute discounting (Bassiou and Kotropoulos 2005, 2008).

A model is sparse plus rank one: the seen pairs, and a share of the unigram for each history.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array, find, look_up, tally, totals
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.pairs import PairFile, Pairs, pair_keys, sum_pairs
from wordclust_spark.counts.streams import Stream
from wordclust_spark.engine.base import Engine


class Histories(NamedTuple):
    """One entry for each history, or for each event's history."""

    total: Array  # Its pairs at this distance. Not N(w), which boundaries make larger.
    followers: Array  # Q - n_0(h): the distinct words seen after it.
    seen_mass: Array  # The unigram probability of those words.

    def take(self, rows: Array) -> "Histories":
        return Histories(self.total[rows], self.followers[rows], self.seen_mass[rows])


class Events(NamedTuple):
    """The positions of a stream that have a word at some distance before them in their segment."""

    positions: Array  # Counted from the end of the lead.
    histories: Array
    words: Array


def events_at(stream: Stream, distance: int) -> Events:
    positions = np.flatnonzero(stream.positions_in_segment()[stream.lead :] >= distance)
    at = positions + stream.lead
    return Events(positions, stream.ids[at - distance], stream.ids[at])


def unigram(counts: Array) -> Array:
    """P(w) of 2008 eq. 14. A reserved symbol that never occurred counts once."""
    floored = np.maximum(counts, 1)
    return floored / floored.sum()


class Bigrams(NamedTuple):
    distance: int
    pairs: Pairs  # All seen pairs, or those that will be asked for.
    histories: Histories
    unigram: Array
    discount: float
    backoff: bool = False

    def probabilities(self, histories: Array, words: Array) -> Array:
        """P_d(word | history) for each pair."""
        counts = look_up(*self.pairs, pair_keys(histories, words))
        return self._smoothed(counts, self.histories.take(histories), words)

    def token_probabilities(self, stream: Stream, groups: Array | None = None) -> Array:
        """The probability of each id after the lead; the unigram where no history is in reach.

        With `groups`, one for each such id, a group is scored without the pairs that it holds.
        """
        events, scores = events_at(stream, self.distance), self.unigram[stream.ids[stream.lead :]]
        if groups is None:
            scores[events.positions] = self.probabilities(events.histories, events.words)
        else:
            counts, rows = self._without_own(events, groups[events.positions])
            scores[events.positions] = self._smoothed(counts, rows, events.words)
        return scores

    def left_one_out(self) -> Array:
        """The probability of each held pair, with one of its occurrences taken out."""
        (total, followers, mass), words = self.histories.take(self.pairs.left), self.pairs.right
        gone = self.pairs.counts == 1
        rows = Histories(total - 1, followers - gone, mass - gone * self.unigram[words])
        return self._smoothed(self.pairs.counts - 1, rows, words)

    def _smoothed(self, counts: Array, rows: Histories, words: Array) -> Array:
        total, backing = np.maximum(rows.total, 1), self.unigram[words]
        kept = np.maximum(counts - self.discount, 0) / total
        freed = np.where(rows.total > 0, self.discount * rows.followers / total, 1)
        if not self.backoff:
            return kept + freed * backing  # 2008, eq. 15
        complete = rows.followers == len(self.unigram)  # No unseen word can take the freed mass.
        unseen = freed * backing / np.maximum(1 - rows.seen_mass, self.unigram.min())
        return np.where(complete, counts / total, np.where(counts > 0, kept, unseen))  # 2005, eq. 6

    def _without_own(self, events: Events, groups: Array) -> tuple[Array, Histories]:
        keys, pair_of = np.unique(pair_keys(events.histories, events.words), return_inverse=True)
        owned, owned_of, own = np.unique(
            pair_keys(groups, pair_of), return_inverse=True, return_counts=True
        )
        listed = Pairs(keys, look_up(*self.pairs, keys)).take(owned & 0xFFFFFFFF)
        own = np.minimum(own, listed.counts)
        gone = (own == listed.counts) & (own > 0)
        row_of = np.unique(pair_keys(owned >> 32, listed.left), return_inverse=True)[1]
        lost = (own, gone.astype(np.int64), gone * self.unigram[listed.right])
        rows = [
            whole[events.histories] - totals(row_of, part, len(row_of))[row_of[owned_of]]
            for whole, part in zip(self.histories, lost, strict=True)
        ]
        return (listed.counts - own)[owned_of], Histories(*rows)


def histories_of(pairs: Pairs, backing: Array) -> Histories:
    left, size = pairs.left, len(backing)
    mass = totals(left, backing[pairs.right], size)
    return Histories(totals(left, pairs.counts, size), np.bincount(left, minlength=size), mass)


def load_bigrams(
    engine: Engine, counts: Counts, wanted: Mapping[int, Array | None], backoff: bool = False
) -> dict[int, Bigrams]:
    """The model at each distance. Only pairs with the wanted keys, if given, reach the driver."""
    backing = unigram(counts.vocabulary.counts)
    distances = [distance for distance in wanted for _ in counts.pair_files(distance)]
    parts = counts.pair_blocks(engine, list(wanted)).map(partial(_read_part, wanted, backing))
    models = {}
    for distance in wanted:
        own = [part for d, part in zip(distances, parts, strict=True) if d == distance]
        histories = histories_of(sum_pairs([]), backing)
        for _, ids, rows in own:
            for whole, part in zip(histories, rows, strict=True):
                whole[ids] = part
        pairs, discount = sum_pairs([part[0] for part in own]), counts.facts(distance)["discount"]
        models[distance] = Bigrams(distance, pairs, histories, backing, discount, backoff)
    return models


def _read_part(
    wanted: Mapping[int, Array | None], backing: Array, file: PairFile
) -> tuple[Pairs, Array, Histories]:
    pairs, keys = file.pairs, wanted[file.distance]
    histories = histories_of(pairs, backing)
    ids = np.flatnonzero(histories.total)
    if keys is not None:
        positions, present = find(pairs.keys, keys)
        pairs = pairs.take(positions[present])
    return pairs, ids, histories.take(ids)


def keys_in(stream: Stream, distance: int) -> Array:
    """The distinct pairs that scoring this stream asks for."""
    events = events_at(stream, distance)
    return tally(pair_keys(events.histories, events.words))[0]
