"""A decision-tree part-of-speech tagger that asks about word bits (Ushioda 1996, section 3)."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.tree import DecisionTreeClassifier

from wordclust_spark.arrays import Array, offsets
from wordclust_spark.evaluate.tagged import Tagged
from wordclust_spark.store.model import Model

OFFSETS = (0, -1, 1, -2, 2)
BITS_ASKED = (32, 16, 16, 8, 8)  # The longest prefix asked about, at each offset.
LONGEST_AFFIX = 3
BEAM = 5
PARENT_WEIGHT = 2.0  # A node's distribution is smoothed with so many events of its parent's.

BitsOf = Callable[[str], str]  # Empty for an unknown word.


def model_bits(model: Model) -> BitsOf:
    """Without a hierarchy, the class number stands in for the bits."""
    bits = model.bits or [f"{label:0{model.class_count.bit_length()}b}" for label in model.classes]
    return lambda word: "" if (position := model.find(word)) is None else bits[position]


def random_bits(model: Model, seed: int) -> BitsOf:
    """The paper's control: the same words, with distinct strings that say nothing about them."""
    numbers = np.random.default_rng(seed).permutation(len(model.words))
    width = len(model.words).bit_length()
    return lambda word: "" if (at := model.find(word)) is None else f"{numbers[at]:0{width}b}"[::-1]


class Tagger:
    def __init__(
        self, training: Sequence[Tagged], bits_of: BitsOf, affixes: bool, seed: int
    ) -> None:
        self.bits_of, self.affixes = bits_of, affixes
        self.tags = sorted({tag for sentence in training for tag in sentence.tags})
        words = Counter(word for sentence in training for word in sentence.words)
        asked: Counter[tuple[int, str]] = Counter()
        for word, count in words.items():
            asked.update(dict.fromkeys(self._questions(word), count))
        # A question that one event answers cannot generalize.
        self.columns = {q: column for column, q in enumerate(q for q, n in asked.items() if n > 1)}
        numbers = {tag: number for number, tag in enumerate(self.tags)}
        answers = np.array([numbers[tag] for sentence in training for tag in sentence.tags])
        previous = [_shifted(answers, training, -back, len(self.tags)) for back in (1, 2)]
        events = self._events(self._word_answers(training), *previous)
        self.tree = DecisionTreeClassifier(criterion="entropy", random_state=seed).fit(
            events, answers
        )
        self.log_probabilities = np.log(_smoothed(self.tree.tree_))

    def _questions(self, word: str) -> Iterator[tuple[int, str]]:
        """Those that the word answers with yes, at each offset from the word to be tagged."""
        bits = self.bits_of(word)
        for offset, longest in zip(OFFSETS, BITS_ASKED, strict=True):
            yield offset, f"is {word}"
            yield from ((offset, f"bits {bits[:n]}") for n in range(1, min(len(bits), longest) + 1))
        if self.affixes:
            for length in range(1, min(len(word), LONGEST_AFFIX + 1)):
                yield from ((0, f"starts {word[:length]}"), (0, f"ends {word[-length:]}"))
            yield 0, f"shape {word[0].isupper()} {any(map(str.isdigit, word))} {'-' in word}"

    def _word_answers(self, sentences: Sequence[Tagged]) -> sparse.csr_array:
        """(tokens, questions): the answers that do not depend on earlier tags."""
        words, ids = np.unique(
            [w for sentence in sentences for w in sentence.words], return_inverse=True
        )
        found = [
            (OFFSETS.index(question[0]), row, self.columns[question])
            for row, word in enumerate(words.tolist())
            for question in self._questions(word)
            if question in self.columns
        ]
        place, rows, columns = np.array(found, np.int32).reshape(-1, 3).T
        answers = sparse.csr_array((len(ids), len(self.columns)), dtype=np.float32)
        for index, offset in enumerate(OFFSETS):
            here, shape = place == index, (len(words) + 1, len(self.columns))
            by_word = sparse.csr_array(
                (np.ones(here.sum(), np.float32), (rows[here], columns[here])), shape
            )
            answers += by_word[_shifted(ids, sentences, offset, len(words))]
        return answers

    def _events(
        self, word_answers: sparse.csr_array, last: Array, before: Array
    ) -> sparse.csr_array:
        tags = sparse.eye_array(len(self.tags) + 1, dtype=np.float32, format="csr")
        events = sparse.hstack([word_answers, tags[last], tags[before]], format="csr")
        events.indices = events.indices.astype(np.int32)
        events.indptr = events.indptr.astype(np.int32)
        return events

    def tag(self, sentences: Sequence[Tagged]) -> list[list[str]]:
        """Beam search, one position of all sentences at a time."""
        lengths = np.array([len(sentence.words) for sentence in sentences])
        answers, starts, outside = self._word_answers(sentences), offsets(lengths), len(self.tags)
        paths = np.full((len(sentences), BEAM, lengths.max() + 2), outside, np.int16)
        scores = np.tile([0.0] + [-np.inf] * (BEAM - 1), (len(sentences), 1))
        for position in range(lengths.max()):
            live = np.flatnonzero(lengths > position)
            last, before = (paths[live, :, position + back].ravel() for back in (1, 0))
            events = self._events(answers[np.repeat(starts[live] + position, BEAM)], last, before)
            steps = self.log_probabilities[self.tree.apply(events)].reshape(len(live), BEAM, -1)
            extended = (scores[live, :, None] + steps).reshape(len(live), -1)
            best = np.argsort(-extended, axis=1, kind="stable")[:, :BEAM]
            scores[live] = np.take_along_axis(extended, best, axis=1)
            paths[live] = paths[live[:, None], best // outside]
            paths[live, :, position + 2] = best % outside
        return [
            [self.tags[tag] for tag in path[0, 2 : 2 + n]]
            for path, n in zip(paths, lengths, strict=True)
        ]

    def error_rate(self, sentences: Sequence[Tagged]) -> float:
        guessed = np.concatenate(self.tag(sentences))
        return float(np.mean(guessed != np.concatenate([sentence.tags for sentence in sentences])))


def _shifted(values: Array, sentences: Sequence[Tagged], offset: int, outside: int) -> Array:
    """For each token, the value so many places on in its sentence, or `outside`."""
    sentence_of = np.repeat(np.arange(len(sentences)), [len(s.words) for s in sentences])
    places = np.arange(len(values)) + offset
    clipped = places.clip(0, len(values) - 1)
    return np.where(
        (places == clipped) & (sentence_of[clipped] == sentence_of), values[clipped], outside
    )


def _smoothed(tree: Any) -> Array:
    """(nodes, tags): each node's distribution, backed off along its path from the root."""
    distributions, sizes = tree.value[:, 0].copy(), tree.n_node_samples
    for parent, children in enumerate(zip(tree.children_left, tree.children_right, strict=True)):
        for child in children if children[0] >= 0 else ():
            events = sizes[child] * distributions[child] + PARENT_WEIGHT * distributions[parent]
            distributions[child] = events / (sizes[child] + PARENT_WEIGHT)
    return np.maximum(distributions, 1e-12)
