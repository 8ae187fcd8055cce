"""Counting ids and pairs of them, in few passes over memory.

Pairs are summed by sorting, and plain integers sort several times faster than an index. So a pair
and its count are packed into one: from the highest bits down, the left id, the right id, the count.
"""

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import as_int, kernel

RIGHT_HALF = (1 << 32) - 1
SHORT_BITS = 16  # Nearly all ids of a text have no more, and such pairs sort twice as fast.


@kernel
def count_ids(ids: Array, counts: Array) -> None:
    """Add how often each id occurs to `counts`. The id -1 picks its last entry."""
    for id in ids:
        counts[id] += 1


@kernel
def renumber(ids: Array, new_ids: Array, boundary: int, stream: Array, start: int) -> int:
    """Write each id's new one to `stream` from `start` on, but no boundary right after another.

    The id -1 picks the last of `new_ids`. Returns where the stream then ends.
    """
    end = np.uint64(start)
    last = stream[start - 1]
    for id in ids:
        new_id = new_ids[id]
        stream[end] = new_id
        end += np.uint64((new_id != boundary) | (last != boundary))
        last = new_id
    return as_int(end)


@kernel
def list_pairs(
    ids: Array, lead: int, boundary: int, distance: int, short: Array, long: Array
) -> tuple[int, int]:
    """List the pairs that end after the lead and span no boundary, and count them by kind.

    `short`, shape (ids,) uint32, gets those whose ids have 16 bits, and `long` the others' keys.
    """
    shorts = longs = np.uint64(0)
    segment_start = 0
    for end in range(len(ids)):
        right = as_int(ids[np.uint64(end)])
        if end >= lead and end - distance >= segment_start:
            left = as_int(ids[np.uint64(end - distance)])
            if (left | right) >> SHORT_BITS:
                long[longs] = left << 32 | right
                longs += np.uint64(1)
            else:
                short[shorts] = left << SHORT_BITS | right
                shorts += np.uint64(1)
        if right == boundary:
            segment_start = end
    return as_int(shorts), as_int(longs)


@kernel
def tally_short(short: Array, keys: Array, counts: Array) -> int:
    """Write the keys and counts of the distinct ones of sorted short pairs, and return how many."""
    distinct = np.uint64(0)
    last_pair = as_int(-1)
    total = as_int(0)
    for pair in short:  # Without a branch, which the processor could not predict.
        is_new = pair != last_pair
        distinct += np.uint64(is_new)
        total = total * (1 - is_new) + 1
        last_pair = as_int(pair)
        last = distinct - np.uint64(1)
        keys[last] = (last_pair >> SHORT_BITS) << 32 | last_pair & ((1 << SHORT_BITS) - 1)
        counts[last] = total
    return as_int(distinct)


@kernel
def pack(keys: Array, counts: Array, right_bits: int, count_bits: int) -> None:
    """Turn the keys, left << 32 | right, into packed pairs. Each count must fit its bits."""
    for pair in range(len(keys)):
        ids = (keys[pair] >> 32) << right_bits | keys[pair] & RIGHT_HALF
        keys[pair] = ids << count_bits | counts[pair]


@kernel
def sum_packed(packed: Array, right_bits: int, count_bits: int, counts: Array) -> int:
    """Sum sorted packed pairs, and return the number of distinct ones.

    Their keys are written to the start of `packed`, and their sums to that of `counts`.
    """
    distinct = np.uint64(0)
    last_ids = as_int(-1)
    total = as_int(0)
    for pair in packed:  # Without a branch, which the processor could not predict.
        ids = pair >> count_bits
        is_new = ids != last_ids
        distinct += np.uint64(is_new)
        total = total * (1 - is_new) + (pair & ((1 << count_bits) - 1))
        last = distinct - np.uint64(1)
        packed[last] = (ids >> right_bits) << 32 | ids & ((1 << right_bits) - 1)
        counts[last] = total
        last_ids = ids
    return as_int(distinct)
