import itertools
import math

import numpy as np
import pytest
from scipy.special import xlogy

from tests import corpora, slow
from wordclust_spark.arrays import offsets
from wordclust_spark.cluster.exchange import kernels, resizing, sweeps
from wordclust_spark.cluster.exchange.state import make_neighbourhood
from wordclust_spark.cluster.exchange.tail import cached_tail
from wordclust_spark.cluster.exchange.two_sided import TwoSidedPartition
from wordclust_spark.cluster.graph import Graph, balance_blocks, sides_for, whole_graph
from wordclust_spark.cluster.problem import Problem, with_reserved
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.engine.local import LocalEngine

LINES = corpora.random_lines(3, words=25, lines=150)
WEIGHTS = {1: 0.7, 2: 0.3}
OBJECTIVES = {"exchange": slow.two_sided_likelihood, "predictive": slow.predictive_likelihood}


class Setup:
    def __init__(self, folder, method):
        self.counts = corpora.counted(folder, LINES, distances="1-2", min_count=6)
        self.method = method
        settings = ClusterSettings(method=method, blocks=7)
        self.problem = Problem(LocalEngine(), self.counts, settings, 4, WEIGHTS)
        self.graph = whole_graph(LocalEngine(), self.counts, self.problem.sides)
        self.sweeper = sweeps.BatchSweeper(self.graph, self.problem.sides, method == "exchange")
        self.state = self.sweeper.state(with_reserved(np.arange(self.problem.word_count) % 4))

    def likelihood(self, classes):
        labels = dict(zip(corpora.symbols(self.counts), classes.tolist(), strict=True))
        return sum(
            weight * OBJECTIVES[self.method](slow.pairs(LINES, distance, labels), labels)
            for distance, weight in WEIGHTS.items()
        )

    def gain(self, word, target):
        moved = self.state.classes.copy()
        moved[word] = target
        return self.likelihood(moved) - self.likelihood(self.state.classes)


@pytest.fixture(params=list(OBJECTIVES))
def setup(request, tmp_path):
    return Setup(tmp_path, request.param)


@pytest.fixture
def two_sided(tmp_path):
    return Setup(tmp_path, "exchange")


def test_proposals_are_the_moves_that_the_likelihood_prefers(setup):
    positions = np.arange(len(setup.graph.words))
    targets = np.zeros(len(setup.graph.words), np.int32)
    near = make_neighbourhood(setup.state)
    kernels.propose_moves(setup.state, setup.graph, positions, kernels.Noise(0.0, 0), near, targets)
    best = []
    for word in positions[2:]:
        gains = {target: setup.gain(word, target) for target in range(2, 6)}
        proposed = 0 if targets[word] == kernels.STAY else gains[targets[word]]
        assert proposed > 0 or targets[word] == kernels.STAY
        best.append(proposed == pytest.approx(max(gains.values())))
    assert np.mean(best) > 0.85  # Only the two best-ranked candidates are scored exactly.


def test_a_move_is_verified_exactly_when_the_likelihood_rises(setup):
    near, verdicts = make_neighbourhood(setup.state), set()
    for word, target in itertools.product(range(2, len(setup.graph.words)), range(2, 6)):
        if setup.state.sizes[setup.state.classes[word]] > 1:
            gains = setup.gain(word, target) > 1e-6
            targets = np.full(len(setup.graph.words), target, np.int32)
            noise, words = kernels.Noise(0.0, 0), np.array([word])
            assert (
                kernels.verify_moves(setup.state, setup.graph, words, noise, near, targets) == gains
            )
            verdicts.add(gains)
    assert verdicts == {True, False}
    assert_exact(setup, setup.state)


def test_frequent_words_skew_no_block():
    degrees = 10**6 // np.arange(1, 3000)
    loads = np.bincount(balance_blocks(degrees, 8), degrees)
    assert len(loads) == 8 and loads.max() < 1.001 * loads.mean()


def assert_exact(setup, state):
    recounted = setup.sweeper.state(state.classes)
    assert np.array_equal(state.table, recounted.table)
    assert np.array_equal(state.ranking_table, recounted.ranking_table)
    assert np.array_equal(state.sizes, recounted.sizes)


def test_a_split_opens_classes_for_the_words_that_gain_most_alone(setup, monkeypatch):
    monkeypatch.setattr(resizing, "MISFIT_NOISE", 0)
    before = setup.state.classes
    gains = {word: setup.gain(word, 6) for word in range(2, len(before))}
    worst = [max(np.flatnonzero(before == label), key=gains.get) for label in range(2, 6)]
    expected = before.copy()
    expected[sorted(worst, key=gains.get, reverse=True)[:2]] = [6, 7]
    random = np.random.default_rng(0)
    state = resizing.split_classes(setup.state, setup.graph, setup.problem.sides, 2, random)
    assert np.array_equal(state.classes, expected)
    assert_exact(setup, state)


def test_a_split_opens_at_most_one_class_for_each_class(setup):
    random = np.random.default_rng(0)
    state = resizing.split_classes(setup.state, setup.graph, setup.problem.sides, 9, random)
    assert len(state.sizes) == 2 + 8 and state.sizes.all()
    assert_exact(setup, state)


def test_a_merge_joins_the_classes_that_lose_least(setup):
    def merged(pair):
        return np.where(setup.state.classes == pair[0], pair[1], setup.state.classes)

    pairs = itertools.combinations(range(2, 6), 2)
    highest = max(setup.likelihood(merged(pair)) for pair in pairs)
    state = resizing.merge_classes(setup.state, setup.problem.sides, 5)
    assert setup.likelihood(state.classes) == pytest.approx(highest)
    assert_exact(setup, state)


def test_many_merges_keep_the_table_exact(setup):
    state = setup.sweeper.state(with_reserved(np.arange(setup.problem.word_count)))
    state = resizing.merge_classes(state, setup.problem.sides, 5)
    assert state.classes[:2].tolist() == [0, 1] and set(state.classes[2:]) == {2, 3, 4}
    assert_exact(setup, state)


def test_the_tail_moves_as_if_each_word_were_alone_and_the_head_stays(two_sided):
    targets = np.zeros(len(two_sided.graph.words), np.int32)
    near, noise = make_neighbourhood(two_sided.state), kernels.Noise(1.0, 5)
    kernels.propose_moves(
        two_sided.state, two_sided.graph, np.arange(len(targets)), noise, near, targets
    )
    targets[:10] = kernels.STAY
    assert np.count_nonzero(targets != kernels.STAY) > 3
    with cached_tail(two_sided.problem, 10) as tail:
        moved = tail.move(two_sided.state, noise)
    assert np.array_equal(
        moved, np.where(targets == kernels.STAY, two_sided.state.classes, targets)
    )


def test_a_class_that_the_tail_deserts_gets_its_commonest_word_back(two_sided, monkeypatch):
    def all_to_one_class(state, graph, positions, noise, near, targets):
        targets[positions] = 2

    monkeypatch.setattr("wordclust_spark.cluster.exchange.tail.propose_moves", all_to_one_class)
    classes = with_reserved(np.arange(two_sided.problem.word_count) % 3)
    classes[-2:] = 5
    state = two_sided.sweeper.state(classes)
    with cached_tail(two_sided.problem, 10) as tail:
        moved = tail.move(state, kernels.Noise(0.0, 0))
    assert moved[-3:].tolist() == [2, 5, 2]


def test_a_class_without_a_head_word_is_split_too(two_sided):
    start = np.arange(two_sided.problem.word_count) % 3
    start[-3:] = 3
    with cached_tail(two_sided.problem, 10) as tail:
        partition = TwoSidedPartition(tail, two_sided.problem.sides, start)
        partition.resize(6, np.random.default_rng(0))
    assert partition.class_count == 6 and partition.classes[-3:].tolist() == [4, 3, 3]
    assert_exact(two_sided, partition.state)


def test_the_head_keeps_the_table_exact_without_seeing_the_tail(two_sided):
    random = np.random.default_rng(0)
    with cached_tail(two_sided.problem, 10) as tail:
        start = two_sided.state.classes[2:] - 2
        partition = TwoSidedPartition(tail, two_sided.problem.sides, start)
        for count in 7, 3, 5, 2:
            partition.resize(count, random)
            assert partition.sweep_head(20, random) > 0
            assert_exact(two_sided, partition.state)
            partition.move_tail(1, random)
            assert_exact(two_sided, partition.state)


@pytest.mark.parametrize("method", list(OBJECTIVES))
def test_planted_classes_come_back(cli, engine, planted, tmp_path, method):
    flags = ["--method", method, "--classes", 6, "--effort", "fast", "--engine", engine.name]
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", *flags)
    assert planted.agreement(tmp_path / "m") == 1


@pytest.mark.parametrize(
    "flags",
    [
        ["--effort", "best"],
        ["--interpolate", 3],
        ["--method", "predictive", "--context", "both", "--effort", "best"],
    ],
)
def test_other_settings_find_the_planted_classes_too(cli, planted, tmp_path, flags):
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", "--classes", 6, *flags)
    assert planted.agreement(tmp_path / "m") == 1


def test_the_reported_objective_is_the_mutual_information(cli, planted, tmp_path):
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", "--classes", 4, "--distance", 2)
    classes = corpora.read_classes(tmp_path / "m")
    expected = slow.mutual_information(slow.pairs(planted.lines[200:], 2, classes), classes)
    assert corpora.read_manifest(tmp_path / "m")["objective"]["value"] == pytest.approx(expected)


def test_threads_change_nothing_and_seeds_do(cli, planted, tmp_path, monkeypatch):
    found = []
    for threads, seed in (1, 0), (5, 0), (5, 1):
        monkeypatch.setenv("WORDCLUST_THREADS", str(threads))
        flags = ["--classes", 25, "--seed", seed, "--overwrite"]
        cli.json("cluster", planted.counts, "--out", tmp_path / "m", *flags)
        found.append(corpora.read_classes(tmp_path / "m"))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("classes", [1, 45, 60])
def test_no_class_ends_empty(cli, planted, tmp_path, classes):
    cli.json(
        "cluster", planted.counts, "--out", tmp_path / "m", "--classes", classes, "--effort", "best"
    )
    assert set(corpora.read_classes(tmp_path / "m").values()) == set(range(classes))


def test_init_keeps_class_ids_and_places_new_words(cli, planted, tmp_path):
    known = {word: 5 - label for word, label in planted.truth.items() if not word.endswith("9")}
    (tmp_path / "init.tsv").write_text("".join(f"{w}\t{c}\n" for w, c in known.items()))
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", "--init", tmp_path / "init.tsv")
    assert corpora.read_classes(tmp_path / "m") == {w: 5 - c for w, c in planted.truth.items()}


@pytest.mark.parametrize("classes", [3, 9])
def test_init_with_another_number_of_classes(cli, planted, planted_model, tmp_path, classes):
    flags = ["--init", planted_model / "clusters.tsv", "--classes", classes]
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", *flags)
    assert set(corpora.read_classes(tmp_path / "m").values()) == set(range(classes))


def test_reuters_classes_reach_the_stated_quality(cli, data, tmp_path):
    train = data / "reuters-tokenized" / "train.txt"
    flags = ["--tokenizer", "whitespace", "--classes", 300, "--no-bits", "--no-report"]
    cli.json("run", train, "--out", tmp_path / "m", *flags)
    classes = corpora.read_classes(tmp_path / "m")
    lines = [line.split() for line in train.read_text().splitlines()]
    assert slow.mutual_information(slow.pairs(lines, 1, classes), classes) >= 1.958
    assert classes["monday"] == classes["friday"] != classes["january"] == classes["february"]


def test_noise_moves_a_word_as_often_as_the_boltzmann_distribution_says(two_sided):
    """Of two gains with Gumbel noise, each wins with its softmax probability."""
    two_sided.state = two_sided.sweeper.state(
        with_reserved(np.arange(two_sided.problem.word_count) % 2)
    )
    scratch = make_neighbourhood(two_sided.state)
    targets = np.zeros(len(two_sided.graph.words), np.int32)
    words = np.array([2, 5, 20])
    moves = np.zeros(len(words))
    for seed in np.random.default_rng(0).integers(1 << 62, size=2000).tolist():
        noise = kernels.Noise(temperature=0.5, seed=seed)
        kernels.propose_moves(two_sided.state, two_sided.graph, words, noise, scratch, targets)
        moves += targets[words] != kernels.STAY
    for word, moved in zip(words, moves, strict=True):
        gain = two_sided.gain(word, 5 - two_sided.state.classes[word])
        scale = 0.5 * math.sqrt(two_sided.counts.vocabulary.counts[word])
        assert moved / 2000 == pytest.approx(1 / (1 + math.exp(-gain / scale)), abs=0.04)


def test_the_ranking_scores_are_close_to_twice_the_gain_in_bits(tmp_path):
    setup = Setup(tmp_path, "predictive")  # Its rare words have many counts of one.
    scratch = make_neighbourhood(setup.state)
    targets = np.zeros(len(setup.graph.words), np.int32)
    noise = kernels.Noise(0.0, 0)
    for word in setup.graph.words[-8:].tolist():
        kernels.propose_moves(setup.state, setup.graph, np.array([word]), noise, scratch, targets)
        others = [label for label in range(2, 6) if label != setup.state.classes[word]]
        exact = [setup.gain(word, label) for label in others]
        approximate = scratch.ranking.scores[others] * math.log(2) / 2
        assert np.diff(approximate) == pytest.approx(np.diff(exact), abs=0.1)


@pytest.mark.parametrize("two_sided_model", [True, False])
def test_a_shortlist_leads_to_the_class_with_the_best_exact_gain(two_sided_model):
    """Each word has hundreds of kinds of neighbour, so most are scored on the shortlist alone."""
    random = np.random.default_rng(0)
    words, class_count, topics = 402, 100, 30
    rates = random.pareto(1.2, (topics, topics))
    topic = random.integers(topics, size=words)
    pairs = random.poisson(np.minimum(rates[topic][:, topic], 500))
    np.fill_diagonal(pairs, 0)
    rows = np.stack([pairs, pairs.T], axis=1).reshape(-1, words)
    graph = Graph(
        words=np.arange(words, dtype=np.int32),
        pointers=offsets((rows > 0).sum(axis=1)),
        neighbours=np.nonzero(rows)[1].astype(np.int32),
        counts=rows[rows > 0],
    )
    sweeper = sweeps.BatchSweeper(graph, sides_for({1: 1.0}, "both"), two_sided_model)
    state = sweeper.state(with_reserved(np.arange(words - 2) % class_count))

    def likelihood(classes):
        members = np.eye(class_count + 2)[classes]
        contexts = members if two_sided_model else np.eye(words)
        tables = [members.T @ side @ contexts for side in (pairs, pairs.T)]
        nats = sum(xlogy(t, t).sum() - xlogy(t.sum(1), t.sum(1)).sum() for t in tables)
        return nats - two_sided_model * sum(xlogy(t.sum(0), t.sum(0)).sum() for t in tables)

    targets = np.zeros(words, np.int32)
    tried = np.arange(2, 14)
    kernels.propose_moves(
        state, graph, tried, kernels.Noise(0.0, 0), make_neighbourhood(state), targets
    )
    best = []
    for word in tried:
        moves = [np.where(graph.words == word, c, state.classes) for c in range(2, class_count + 2)]
        best.append(2 + np.argmax(list(map(likelihood, moves))))
    chosen = np.where(targets == kernels.STAY, state.classes, targets)[tried]
    assert chosen.tolist() == best


def test_splits_try_other_words_with_other_seeds(two_sided):
    splits = set()
    for seed in range(5):
        random = np.random.default_rng(seed)
        sides = two_sided.problem.sides
        state = resizing.split_classes(two_sided.state, two_sided.graph, sides, 2, random)
        splits.add(tuple(state.classes))
    assert len(splits) > 1


def test_many_merges_equal_recomputing_the_likelihood(tmp_path):
    """In a one-sided model, a merge leaves the loss of two other classes exactly as it was."""
    setup = Setup(tmp_path, "predictive")
    expected = with_reserved(np.arange(setup.problem.word_count) % 9)
    state = resizing.merge_classes(setup.sweeper.state(expected), setup.problem.sides, 2 + 3)
    for _ in range(9 - 3):
        pairs = itertools.combinations(set(expected[2:]), 2)
        trials = [np.where(expected == absorbed, kept, expected) for kept, absorbed in pairs]
        expected = max(trials, key=setup.likelihood)
    assert slow.partition(dict(enumerate(state.classes))) == slow.partition(
        dict(enumerate(expected))
    )


def test_the_objective_weighs_each_distance(two_sided):
    classes = two_sided.state.classes
    labels = dict(zip(corpora.symbols(two_sided.counts), classes.tolist(), strict=True))
    tables = [slow.pairs(LINES, distance, labels) for distance in WEIGHTS]
    expected = np.average(
        [slow.mutual_information(pairs, labels) for pairs in tables],
        weights=np.multiply([*WEIGHTS.values()], [pairs.total() for pairs in tables]),
    )
    partition = TwoSidedPartition(two_sided.graph, two_sided.problem.sides, classes[2:] - 2)
    assert partition.score == pytest.approx(expected)


def test_a_class_that_has_grown_is_not_merged_by_its_old_loss(two_sided, monkeypatch):
    find_partners = resizing.kernels.find_partners
    merge_classes = resizing.kernels.merge_classes
    grown = set()

    def find_and_record(state, sources, *rest):
        grown.difference_update(sources.tolist())
        find_partners(state, sources, *rest)

    def check_and_merge(state, scratch, kept, absorbed):
        assert absorbed not in grown
        grown.add(kept)
        merge_classes(state, scratch, kept, absorbed)

    monkeypatch.setattr(resizing.kernels, "find_partners", find_and_record)
    monkeypatch.setattr(resizing.kernels, "merge_classes", check_and_merge)
    for classes in range(5, two_sided.problem.word_count + 1):
        state = two_sided.sweeper.state(
            with_reserved(np.arange(two_sided.problem.word_count) % classes)
        )
        resizing.merge_classes(state, two_sided.problem.sides, 2 + 2)
