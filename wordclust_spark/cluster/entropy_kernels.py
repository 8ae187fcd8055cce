"""x·ln x for counts, from a table where they are small."""

import math

import numpy as np

from wordclust_spark.arrays import Array, xlogx
from wordclust_spark.jit import step

XLOGX = xlogx(np.arange(1 << 15, dtype=np.float64))
LEAST_GAIN = 1e-7  # Nats. Below it, a tie would be decided by rounding.


@step
def lookup_xlogx(table: Array, count: int) -> float:
    """Look up x·ln x, or compute it for a count beyond the table.

    `table` is XLOGX. It is an argument, so that it is not compiled into every kernel.
    """
    if count < len(table):
        return table[np.uint64(count)]  # Unsigned, so Numba does not test for a negative index.
    return count * math.log(count)


@step
def xlogx_increase(table: Array, count: int, added: int) -> float:
    """How much x·ln x grows when x goes from `count` to `count + added`. `table` is XLOGX."""
    if count + added < len(table):
        return table[np.uint64(count + added)] - table[np.uint64(count)]
    if count == 0:
        return added * math.log(added)
    # The plain difference would cancel most digits of a large count.
    return added * math.log(count + added) + count * math.log1p(added / count)
