"""`--method mdl`: the two columns are the left and the right words of the pairs."""

import numpy as np

from wordclust_spark.cluster.graph import whole_graph
from wordclust_spark.cluster.mdl.search import top_down
from wordclust_spark.cluster.mdl.settings import TupleSettings
from wordclust_spark.cluster.mdl.table import Cooccurrences
from wordclust_spark.cluster.problem import Clustering, Problem, by_first_word
from wordclust_spark.counts.vocabulary import FIRST_WORD


def pair_table(problem: Problem) -> Cooccurrences:
    """The words, and their neighbours on the side that --context names."""
    graph = whole_graph(problem.engine, problem.counts, problem.sides)
    values = np.array([graph.entry_rows(), graph.neighbours], np.int32)
    return Cooccurrences(values, graph.counts, (len(graph.words),) * 2)


def fit(problem: Problem) -> Clustering:
    table, settings = pair_table(problem), TupleSettings(seed=problem.settings.seed)
    search = top_down(problem.engine, table, settings, problem.checkpoint)
    classes = by_first_word(search.partitions[0][FIRST_WORD:])[0]
    details = {"neighbour_classes": search.class_counts[1]}
    return Clustering(
        classes, "description length, nats", search.history, search.history[-1], details
    )
