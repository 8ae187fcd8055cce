"""Brown et al.'s (1992) clustering in a window of C + 1 classes, and Ushioda's reshuffling."""

import numpy as np

from wordclust_spark.cluster.class_table import mutual_information
from wordclust_spark.cluster.exchange.kernels import Noise
from wordclust_spark.cluster.exchange.state import table_of
from wordclust_spark.cluster.exchange.sweeps import BatchSweeper
from wordclust_spark.cluster.graph import whole_graph
from wordclust_spark.cluster.merging.window import WORDS_PER_STEP, WordWindow, check_memory
from wordclust_spark.cluster.problem import Clustering, Problem, by_first_word, with_reserved
from wordclust_spark.counts.vocabulary import FIRST_WORD


def fit(problem: Problem) -> Clustering:
    check_memory(problem.classes, problem.sides, "Lower --classes.")
    progress, size = problem.engine.progress, problem.counts.vocabulary.size
    graph = whole_graph(problem.engine, problem.counts, problem.sides)
    words = graph.take(np.arange(FIRST_WORD, size))
    # The reserved symbols go behind the words, where the window expects its fixed contexts.
    words = words._replace(neighbours=(words.neighbours - FIRST_WORD) % size)
    window = WordWindow(words, problem.sides, problem.classes)
    if saved := problem.checkpoint.load():
        for name, array in window.state().items():
            array[:] = saved[name]
    with progress.stage("merge", -(-window.waiting // WORDS_PER_STEP)) as advance:
        while window.waiting:
            window.admit_more()
            problem.checkpoint.offer(**window.state())
            advance(f"{problem.words - window.waiting:,} words placed")

    sweeper = BatchSweeper(graph, problem.sides, two_sided=True)
    state = sweeper.state(with_reserved(by_first_word(window.slots())[0]))
    history = [mutual_information(table_of(state), problem.sides)]
    if rounds := problem.settings.reshuffle:
        with progress.stage("reshuffle", rounds) as advance:
            for _ in range(rounds):
                moved = sweeper.sweep(state, Noise(0.0, 0))
                history.append(mutual_information(table_of(state), problem.sides))
                advance(f"{history[-1]:.4f} bits, {moved:,} words moved")
    classes = by_first_word(state.classes[FIRST_WORD:])[0]
    return Clustering(classes, "average mutual information, bits", history, history[-1])
