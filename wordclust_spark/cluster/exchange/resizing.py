"""Changing the number of classes, on the table alone.

Moving single words cannot mend a class that holds two kinds of word while another kind is spread
over two classes. Splitting many classes and merging as many again mends them all at once.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.exchange import resizing_kernels as kernels
from wordclust_spark.cluster.exchange.state import make_neighbourhood, make_state, table_of
from wordclust_spark.cluster.exchange.state_kernels import Neighbourhood, State
from wordclust_spark.cluster.graph import Graph, Side
from wordclust_spark.cluster.tree import labels_after_merges
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import in_threads, thread_count

MISFIT_NOISE = 0.3  # So that a split which was merged again is not the next one tried.


def split_classes(
    state: State, graph: Graph, sides: Sequence[Side], extra: int, random: np.random.Generator
) -> State:
    """Open up to `extra` classes, each for the word of the graph that fits some class worst."""
    first_new_class = len(state.sizes)
    state = _with_empty_classes(state, sides, extra)
    classes = state.classes[graph.words]
    candidates = np.flatnonzero(state.sizes[classes] > 1)
    misfits = np.zeros(len(classes))

    def measure(positions: Array, scratch: Neighbourhood) -> None:
        kernels.measure_misfits(state, graph, positions, scratch, misfits)

    _run_in_threads(measure, state, candidates)
    misfits *= np.exp(MISFIT_NOISE * random.gumbel(size=len(misfits)))
    worst_first = candidates[np.argsort(-misfits[candidates], kind="stable")]
    _, first_of_each_class = np.unique(classes[worst_first], return_index=True)
    chosen = worst_first[np.sort(first_of_each_class)[:extra]]
    kernels.open_classes(state, graph, chosen, make_neighbourhood(state), first_new_class)
    if len(chosen) < extra:
        return _without_empty_classes(state, sides)
    return state


def merge_classes(state: State, sides: Sequence[Side], count: int) -> State:
    """Merge the cheapest pairs until `count` classes are left, the reserved ones included.

    A merge hardly changes the loss of two other classes. So only a class that has grown, or whose
    partner has changed, looks for a partner again, and only once its old loss is the least.
    """
    old_count = len(state.sizes)
    partners = kernels.Partners(
        classes=np.zeros(old_count, np.int64), losses=np.full(old_count, np.inf)
    )

    def find_partners(sources: Array, scratch: Neighbourhood) -> None:
        kernels.find_partners(state, sources, scratch, partners)

    _run_in_threads(find_partners, state, np.arange(FIRST_WORD, old_count))
    scratch = make_neighbourhood(state)
    up_to_date = np.ones(old_count, bool)
    merges: list[tuple[int, int]] = []
    while len(merges) < old_count - count:
        cheapest = int(partners.losses.argmin())
        if not up_to_date[cheapest]:
            find_partners(np.array([cheapest]), scratch)
            up_to_date[cheapest] = True
            continue
        kept = int(partners.classes[cheapest])
        kernels.merge_classes(state, scratch, kept, cheapest)
        merges.append((kept, cheapest))
        partners.losses[cheapest] = np.inf
        up_to_date[kept] = False
        up_to_date[(partners.classes == kept) | (partners.classes == cheapest)] = False
    state.classes[:] = labels_after_merges(old_count, np.array(merges))[state.classes]
    return _without_empty_classes(state, sides)


def _run_in_threads(
    work: Callable[[Array, Neighbourhood], None], state: State, items: Array
) -> None:
    """Call `work` on each thread, with a share of the items and scratch space of its own."""
    threads = thread_count()
    shares = [items[first::threads].copy() for first in range(threads)]
    in_threads(lambda share: work(share, make_neighbourhood(state)), shares)


def _with_empty_classes(state: State, sides: Sequence[Side], extra: int) -> State:
    """Copy the state into a larger table, with `extra` empty classes at its end."""
    old = table_of(state)
    width = state.width + extra if state.two_sided else state.width
    table = np.zeros((len(old) + extra, len(sides), width), np.int64)
    table[: len(old), :, : state.width - 1] = old[:, :, :-1]
    table[: len(old), :, -1] = old[:, :, -1]
    return make_state(table, state.classes, sides, state.two_sided)


def _without_empty_classes(state: State, sides: Sequence[Side]) -> State:
    """Copy the state without its empty classes, and renumber the others in their order."""
    in_use = state.sizes > 0
    table = table_of(state)[in_use]
    if state.two_sided:
        table = table.compress(np.append(in_use, True), axis=2)  # The sums stay, too.
    new_labels = np.cumsum(in_use) - 1
    return make_state(table, new_labels[state.classes], sides, state.two_sided)
