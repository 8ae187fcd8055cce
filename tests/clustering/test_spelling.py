"""--spelling."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from tests import corpora, slow
from wordclust_spark.cluster import spelling
from wordclust_spark.cluster.exchange import kernels
from wordclust_spark.cluster.exchange.spelling import with_spelling
from wordclust_spark.cluster.exchange.state import make_neighbourhood
from wordclust_spark.cluster.exchange.two_sided import TwoSidedPartition
from wordclust_spark.cluster.graph import sides_for, whole_graph
from wordclust_spark.engine.local import LocalEngine

SIDES = sides_for({1: 1.0}, "both")
SPELT = ["".join(parts) for parts in itertools.product("abC", ["ing", "ed", "ng", "s", "-1"])]
LINES = [[SPELT[int(w[1:])] for w in line] for line in corpora.random_lines(3, len(SPELT), 40)]


@pytest.mark.parametrize(
    ("word", "shape"),
    [
        ("Friday", "Aa"),
        ("3.14", "9.9"),
        ("Пятница", "Aa"),
        ("e\u0301te\u0301", "a"),
        ("٣٤", "9"),
        ("食べる", "CJKHIRAGANA"),
        ("コーヒー", "KATAKANA"),
        ("हिन्दी", "DEVANAGARI"),
    ],
)
def test_shapes_in_many_scripts(word, shape):
    assert spelling.shape_of(word) == shape


def test_uncommon_features_share_a_number(monkeypatch):
    monkeypatch.setattr(spelling, "MOST_FEATURES_OF_A_KIND", 1)
    numbers = spelling.WordFeatures.of(["xa", "ya", "za", "xb", "yb", "xc"]).numbers
    assert numbers[:, 0].tolist() == [4, 4, 4, 0, 0, 0]


def slow_spelling_term(classes):
    """The words draw their classes and features one after another, each from what came before."""
    nats = 0
    sizes = Counter()
    for before, label in enumerate(classes.values()):
        nats += 1.5 * math.log((sizes[label] + 0.1) / (before + 0.1 * len(set(classes.values()))))
        sizes[label] += 1
    for kind, weight in enumerate([0.5, 0.5, 0.5, 1]):
        features = {word: spelling.features_of(word)[kind] for word in classes}
        uses = Counter(features.values())
        features = {word: found if uses[found] > 1 else None for word, found in features.items()}
        uses = Counter(features.values())
        drawn = Counter()
        for word, label in classes.items():
            alike = drawn[label, features[word]] + uses[features[word]] / len(classes)
            nats += weight * math.log(alike / (drawn[label] + 1))
            drawn.update([label, (label, features[word])])
    return nats


class Setup:
    def __init__(self, folder, classes):
        counts = corpora.counted(folder, LINES, min_count=1, tokenizer="whitespace")
        self.words = counts.vocabulary.words.to_pylist()
        self.ids = np.arange(2, 2 + len(self.words))
        self.graph = whole_graph(LocalEngine(), counts, SIDES)
        features = spelling.WordFeatures.of(self.words)
        partition = TwoSidedPartition(self.graph, SIDES, self.ids % classes, features)
        self.state = with_spelling(partition.state, features)

    def gain(self, objective, word, target):
        before = dict(zip(self.words, self.state.classes[2:].tolist(), strict=True))
        return objective(before | {self.words[word - 2]: target}) - objective(before)

    def run(self, kernel, ids, targets):
        near = make_neighbourhood(self.state)
        return kernel(self.state, self.graph, ids, kernels.Noise(0.0, 0), near, targets)


def test_without_neighbours_proposals_are_what_spelling_prefers(tmp_path):
    setup = Setup(tmp_path, classes=7)
    setup.state.weights[:] = 0
    targets = np.zeros(len(setup.graph.words), np.int32)
    setup.run(kernels.propose_moves, setup.ids, targets)
    for word in setup.ids:
        gains = {target: setup.gain(slow_spelling_term, word, target) for target in range(2, 9)}
        assert gains.get(targets[word], 0) == pytest.approx(max(gains.values()), abs=1e-3)


def test_a_move_is_verified_exactly_when_both_terms_together_rise(tmp_path):
    def objective(classes):
        pairs = slow.pairs(LINES, 1, classes)
        return slow.two_sided_likelihood(pairs, classes) + slow_spelling_term(classes)

    setup = Setup(tmp_path, classes=4)
    verdicts = set()
    for word, target in itertools.product(setup.ids, range(2, 6)):
        if setup.state.sizes[setup.state.classes[word]] > 1:
            gains = setup.gain(objective, word, target) > 1e-4
            targets = np.full(len(setup.graph.words), target, np.int32)
            assert setup.run(kernels.verify_moves, np.array([word]), targets) == gains
            verdicts.add(gains)
    assert verdicts == {True, False}


def test_the_reported_objective_is_both_terms(cli, tmp_path):
    corpora.counted(tmp_path, LINES, min_count=1, tokenizer="whitespace")
    cli.json("cluster", tmp_path / "counts", "--out", tmp_path / "m", "--classes", 4, "--spelling")
    classes = corpora.read_classes(tmp_path / "m")
    pairs = {pair: round(count**0.7) for pair, count in slow.pairs(LINES, 1, classes).items()}
    expected = slow.mutual_information(pairs, classes)
    expected += slow_spelling_term(classes) / sum(pairs.values()) / math.log(2)
    assert corpora.read_manifest(tmp_path / "m")["objective"]["value"] == pytest.approx(expected)


def test_spelling_parts_words_with_the_same_neighbours_alike_on_both_engines(
    cli, spark, tmp_path, monkeypatch
):
    monkeypatch.setenv("WORDCLUST_HEAD_ENTRIES", "0")
    stems = ["".join(letters) for letters in itertools.product("бвгдж", "аоуи")]
    truth = {stem + ending: ending for stem in stems for ending in ("ость", "ение2")}
    corpora.counted(tmp_path, [["и", word] for word in truth] * 2, min_count=1)
    truth["и"] = "и"
    # The neighbours tell no two of these words apart, so merges would be a matter of chance.
    start = {word: int(word.endswith("ость") != ("а" in word)) for word in truth} | {"и": 2}
    (tmp_path / "start.tsv").write_text("".join(f"{w}\t{c}\n" for w, c in start.items()))

    def partition(*flags):
        common = ["--out", tmp_path / "m", "--init", tmp_path / "start.tsv", "--overwrite"]
        cli.json("cluster", tmp_path / "counts", *common, *flags)
        return slow.partition(corpora.read_classes(tmp_path / "m"))

    assert partition("--engine", "local") != slow.partition(truth)
    assert partition("--engine", "local", "--spelling", "--blocks", 5) == slow.partition(truth)
    history = corpora.read_manifest(tmp_path / "m")["objective"]["history"]
    contexts = (tmp_path / "m" / "contexts.parquet").read_bytes()
    assert partition("--engine", "spark", "--spelling") == slow.partition(truth)
    assert corpora.read_manifest(tmp_path / "m")["objective"]["history"] == history
    assert (tmp_path / "m" / "contexts.parquet").read_bytes() == contexts


def test_only_exchange_takes_it(cli, planted, tmp_path):
    flags = ["--out", tmp_path / "m", "--method", "brown", "--spelling"]
    assert "use --method exchange" in cli.error("cluster", planted.counts, *flags)


def test_the_counts_are_damped_with_a_tail_too(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("WORDCLUST_HEAD_ENTRIES", "0")
    test_the_reported_objective_is_both_terms(cli, tmp_path)
