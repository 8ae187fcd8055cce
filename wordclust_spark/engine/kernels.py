"""Grouping rows by where they are sent."""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import kernel


@kernel
def sort_by_place(places: Array, ends: Array, rows: Array) -> None:
    """A counting sort: write to `rows`, shape (n,), the positions of each place in turn.

    `places` has the shape (n,). `ends`, shape (possible places,), comes zeroed, and is written with
    where each place's rows end.
    """
    for place in places:
        ends[np.uint32(place)] += 1
    start = 0
    for place in range(len(ends)):
        start, ends[place] = start + ends[place], start
    for row in range(len(places)):
        place = np.uint32(places[row])
        rows[np.uint64(ends[place])] = row
        ends[place] += 1
