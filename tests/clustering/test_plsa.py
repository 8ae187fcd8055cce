from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

from tests import corpora, slow
from tests.corpora import echoing_lines
from wordclust_spark import memory
from wordclust_spark.cluster.fitting import fit, make_problem
from wordclust_spark.cluster.plsa import em, iteration, matrix
from wordclust_spark.cluster.plsa.em import make_em
from wordclust_spark.cluster.problem import Problem
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.lm.triggers import train_triggers
from wordclust_spark.store import memberships as stored_memberships
from wordclust_spark.store.counts import open_counts

LINES, WEIGHTS = corpora.random_lines(2, words=30, lines=200), {1: 0.8, 2: 0.2}


def gathered(blocks):
    found = blocks.collect()
    words = np.concatenate([block.rows.words for block in found])
    return np.concatenate([block.memberships for block in found])[np.argsort(words)]


@pytest.mark.parametrize("blocks", [1, 20])
def test_an_iteration_is_equations_48_to_50(tmp_path, monkeypatch, blocks):
    monkeypatch.setattr(matrix, "TILE_BYTES", 2000)
    monkeypatch.setattr(iteration, "SLICE_BYTES", 2000)
    monkeypatch.setattr(iteration, "RECEIVED_BYTES", 5000)
    counts = corpora.counted(tmp_path, LINES, distances="1-2")
    problem = Problem(
        LocalEngine(), counts, ClusterSettings(method="plsa", blocks=blocks), 3, WEIGHTS
    )
    rows = matrix.row_blocks(problem, None)
    em, names = make_em(problem, rows), corpora.symbols(counts)
    start, old_emissions = iteration.random_start(em.shape, rows, (0, 0))
    new_emissions = old_emissions.copy()
    likelihood, following = iteration.iterate(em.shape, start, new_emissions)
    old = SimpleNamespace(memberships=gathered(start), emissions=old_emissions)
    new = SimpleNamespace(memberships=gathered(following), emissions=new_emissions)
    likelihood += em.word_likelihood

    pairs = [slow.pairs(LINES, distance, names) for distance in WEIGHTS]
    seen = np.array([[[found[j, word] for word in names] for j in names[2:]] for found in pairs])
    seen = seen * np.array([*WEIGHTS.values()])[:, None, None]
    joint = (
        old.memberships[None, :, None, :3] * old.emissions.reshape(2, 1, len(names), -1)[..., :3]
    )
    expected = seen[..., None] * joint / joint.sum(axis=3, keepdims=True)
    emissions = expected.sum(axis=1)
    memberships = expected.sum(axis=(0, 2))
    words = seen.sum(axis=(0, 2))
    assert new.emissions[:, :3] == pytest.approx(
        (emissions / emissions.sum(1, keepdims=True)).reshape(-1, 3), rel=1e-4
    )
    assert new.memberships[:, :3] == pytest.approx(
        memberships / memberships.sum(1, keepdims=True), rel=1e-4
    )
    assert likelihood == pytest.approx(
        (seen * np.log(joint.sum(3))).sum() + words @ np.log(words / words.sum()), rel=1e-6
    )


@pytest.fixture
def em_and_rows(tmp_path):
    def make(**settings):
        counts = corpora.counted(tmp_path, LINES, distances="1-2")
        problem = Problem(
            LocalEngine(), counts, ClusterSettings(method="plsa", **settings), 3, WEIGHTS
        )
        rows = matrix.row_blocks(problem, None)
        return make_em(problem, rows), rows

    return make


def test_every_iteration_raises_the_likelihood_and_none_is_left_out(em_and_rows):
    """A run ends at its first fall, so its own history would hide one."""
    em, rows = em_and_rows(tolerance=0, max_iterations=40)
    blocks, emissions = iteration.random_start(em.shape, rows, (0, 0))
    likelihoods = []
    for _ in range(40):
        likelihood, blocks = iteration.iterate(em.shape, blocks, emissions)
        likelihoods.append(em.word_likelihood + likelihood)
    assert np.diff(likelihoods).min() > 0
    assert em.run(LocalEngine(), rows, None, 0).history == likelihoods


def test_em_goes_on_while_small_gains_are_growing(em_and_rows):
    """Growing gains mean that EM is only just leaving the plateau of its random start."""
    fitter, _ = em_and_rows()
    gains = np.linspace(0.1, 1, 30)  # All far below the tolerance.
    assert not fitter._has_converged(list(-1e6 + np.cumsum(gains)))
    assert fitter._has_converged(list(-1e6 + np.cumsum(gains[::-1])))


def test_restarts_on_a_large_matrix_keep_the_best(tmp_path, monkeypatch):
    monkeypatch.setattr(em, "SMALL_MATRIX", 0)
    counts = corpora.counted(tmp_path, LINES)
    settings = ClusterSettings(method="plsa", restarts=4, max_iterations=5)
    problem = make_problem(LocalEngine(), counts, settings)
    rows = matrix.row_blocks(problem, None)
    runs = [make_em(problem, rows).run(LocalEngine(), rows, None, start) for start in range(4)]
    likelihoods = [run.history[-1] for run in runs]
    assert len(set(likelihoods)) == 4
    clustering = fit(problem)
    assert clustering.score == max(likelihoods)
    best_memberships = gathered(runs[np.argmax(likelihoods)].blocks)
    assert clustering.probabilities == pytest.approx(best_memberships.max(axis=1))


def memberships(model):
    return np.array(pq.read_table(model / "memberships.parquet")["memberships"].to_pylist())


@pytest.mark.parametrize("flags", [["--blocks", 3, "--max-iterations", 12], ["--restarts", 3]])
def test_spark_agrees_with_the_local_run(cli, spark, planted, tmp_path, flags):
    for name in ("local", "spark"):
        cli.json(
            "cluster",
            planted.counts,
            "--out",
            tmp_path / name,
            "--method",
            "plsa",
            "--engine",
            name,
            *flags,
        )
    ours, theirs = (
        corpora.read_manifest(tmp_path / name)["objective"]["history"]
        for name in ("local", "spark")
    )
    assert theirs == pytest.approx(ours, rel=1e-9)
    assert len(ours) >= 12
    assert memberships(tmp_path / "spark") == pytest.approx(
        memberships(tmp_path / "local"), abs=1e-6
    )


def test_restarts_keep_the_best_and_find_planted_classes(cli, planted, tmp_path):
    flags = ["--method", "plsa", "--classes", 6, "--context", "both", "--interpolate", 2]
    flags += ["--tolerance", 1e-7]
    one = cli.json("cluster", planted.counts, "--out", tmp_path / "one", *flags)
    many = cli.json("cluster", planted.counts, "--out", tmp_path / "many", *flags, "--restarts", 8)
    assert many["objective"]["value"] >= one["objective"]["value"]
    assert planted.agreement(tmp_path / "many") == 1
    stored = memberships(tmp_path / "many")
    assert stored.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert stored.argmax(axis=1).tolist() == list(corpora.read_classes(tmp_path / "many").values())
    assert {
        row["word"][0]
        for row in cli.json("similar", tmp_path / "many", "cw1", "--top", 9)["similar"]
    } == {"c"}


def test_blocks_and_parts_do_not_change_the_stored_memberships(cli, planted, tmp_path, monkeypatch):
    words = ["cluster", planted.counts, "--method", "plsa", "--max-iterations", 5, "--out"]
    cli.json(*words, tmp_path / "one", "--blocks", 1)
    monkeypatch.setattr(iteration, "DRAWN_AT_ONCE", 50)
    monkeypatch.setattr(stored_memberships, "PART_BYTES", 300)
    cli.json(*words, tmp_path / "many", "--blocks", 7)
    monkeypatch.setattr(LocalEngine, "reaches", lambda *_: False)
    cli.json(*words, tmp_path / "by the driver", "--blocks", 7)
    for name in "many", "by the driver":
        parts = tmp_path / name / "memberships.parquet"
        assert len(list(parts.iterdir())) > 3
        assert pq.read_table(parts)["word"].to_pylist() == [*corpora.read_classes(parts.parent)]
        assert memberships(parts.parent) == pytest.approx(memberships(tmp_path / "one"), abs=1e-5)


def test_lost_blocks_are_read_back_from_the_checkpoint(
    spark_engine, planted, tmp_path, monkeypatch
):
    monkeypatch.setenv("WORDCLUST_CHECKPOINT_SECONDS", "0")
    counts = open_counts(spark_engine.locate(str(planted.counts)))
    settings = ClusterSettings(method="plsa", max_iterations=2, blocks=2)
    undisturbed = fit(make_problem(LocalEngine(), counts, settings))
    calls = []

    def losing_once(shape, blocks, emissions):
        calls.append(shape)
        if len(calls) == 2:
            for pinned in list(spark_engine.context._jsc.getPersistentRDDs()):
                spark_engine.context._jsc.sc().unpersistRDD(pinned, True)
        return iteration.iterate(shape, blocks, emissions)

    monkeypatch.setattr(em, "iterate", losing_once)
    checkpoint = Checkpoint(spark_engine.locate(str(tmp_path / "state")))
    recovered = fit(replace(make_problem(spark_engine, counts, settings), checkpoint=checkpoint))
    assert len(calls) == 3
    assert recovered.history == undisturbed.history
    assert np.array_equal(recovered.probabilities, undisturbed.probabilities)


def test_empty_classes_are_reported(cli, planted, tmp_path):
    summary = cli.json(
        "cluster", planted.counts, "--out", tmp_path / "m", "--method", "plsa", "--classes", 55
    )
    assert summary["classes"] == 55 - summary["details"]["empty_classes"] < 55
    assert "latent classes" in summary["warnings"][0]


def test_trigger_pairs_are_added_to_the_rows(cli, tmp_path):
    counts = corpora.counted(tmp_path, echoing_lines(2000, 0, 3), distances="1-2")
    settings, names = ClusterSettings(method="plsa", triggers=3, blocks=1), corpora.symbols(counts)
    triggers = train_triggers(LocalEngine(), counts, 3)
    (rows,) = matrix.row_blocks(
        Problem(LocalEngine(), counts, settings, 4, {1: 1.0}), triggers
    ).collect()
    own = np.repeat(rows.run_rows, np.diff(rows.pointers)) == names.index("a3") - 2
    row = {
        names[column]: weight
        for column, weight in zip(rows.columns[own], rows.weights[own], strict=True)
    }
    assert max(row, key=row.get) == "b3"  # Which never follows a3 directly.
    assert sum(row.values()) == pytest.approx(counts.vocabulary.counts[names.index("a3")])
    summary = cli.json(
        "cluster", counts.folder, "--out", tmp_path / "m", "--method", "plsa", "--triggers", 3
    )
    assert summary["details"]["trigger_weight"] == triggers.weight > 0


def test_em_factors_the_mixture_of_pairs_and_triggers_on_both_sides(tmp_path):
    """With one latent class, the best likelihood follows from the matrix's margins."""
    lines = echoing_lines(1000, 0, 3)
    counts = corpora.counted(tmp_path, lines, distances="1-2")
    names = corpora.symbols(counts)
    triggers = train_triggers(LocalEngine(), counts, 3)
    assert triggers.weight > 0.1
    adjacent = slow.pairs(lines, 1, names)
    table = (1 - triggers.weight) * np.array([[adjacent[a, b] for b in names] for a in names])
    left, right = triggers.pairs.left, triggers.pairs.right
    table[left, right] += triggers.weight * counts.vocabulary.counts[left] * triggers.pairs.counts
    sides = [table[2:], table.T[2:]]
    margins = [side.sum(axis=0) for side in sides] + [np.hstack(sides).sum(axis=1)]
    expected = -sum(margin.sum() * stats.entropy(margin) for margin in margins)

    settings = ClusterSettings(method="plsa", classes=1, triggers=3, context="both", blocks=2)
    clustering = fit(make_problem(LocalEngine(), counts, settings))
    assert clustering.score == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["plsa", "mahalanobis", "predictive", "exchange", "brown"])
def test_what_cannot_fit_is_refused_with_the_estimate_and_the_flag(
    cli, planted, tmp_path, monkeypatch, method
):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10_000)
    message = cli.error(
        "cluster", planted.counts, "--out", tmp_path / "m", "--method", method, "--classes", 50
    )
    assert "needs about" in message and "Lower --classes" in message
