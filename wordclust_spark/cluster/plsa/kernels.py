"""The E-step fused with the sums of the M-step (eqs. 48-50). The posterior is never stored."""

import math
from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.jit import kernel, step

FLOOR = 1e-18  # Products of two stay clear of denormal numbers, which are slow.
ROWS_AT_ONCE = 4  # `add_rows` is unrolled for so many.


class Rows(NamedTuple):
    """A block of the stacked matrix [λ1·N1 | ... | λH·NH].

    Entries are ordered by tile of columns and then by row, so that a tile's parameters and sums
    stay in the cache while the rows pass by. A run is one row's entries in one tile.
    """

    number: int  # Its place among the blocks.
    words: Array  # (rows,) int32, from 0
    run_rows: Array  # (runs,) int32: each run's row, as a position in `words`.
    pointers: Array  # (runs + 1,) int64: where each run's entries begin.
    columns: Array  # (entries,) uint32
    slots: Array  # (entries,) uint32: the column's position in `used_columns`.
    weights: Array  # (entries,) float32
    used_columns: Array  # (columns in use,) int64, rising.


@step
def dot(first: Array, second: Array) -> np.float32:
    total = np.float32(0)
    for z in range(len(first)):
        total += first[z] * second[z]
    return total


@step
def add_scaled(sums: Array, factor: np.float32, values: Array) -> None:
    """Add `factor` times `values` to `sums`, which is written. Both have the shape (R,)."""
    for z in range(len(sums)):
        sums[z] += factor * values[z]


@step
def add_rows(sums: Array, factors: Array, matrix: Array, rows: Array) -> None:
    """Add up to four scaled rows in one pass, to reduce writes to memory.

    `sums`, shape (R,), is written. It gains `factors[i]` times the row `rows[i]` of `matrix`.
    """
    if len(rows) < ROWS_AT_ONCE:
        for index in range(len(rows)):
            add_scaled(sums, factors[index], matrix[rows[index]])
        return
    row0 = matrix[rows[0]]
    row1 = matrix[rows[1]]
    row2 = matrix[rows[2]]
    row3 = matrix[rows[3]]
    factor0 = factors[0]
    factor1 = factors[1]
    factor2 = factors[2]
    factor3 = factors[3]
    for z in range(len(sums)):
        sums[z] += factor0 * row0[z] + factor1 * row1[z] + factor2 * row2[z] + factor3 * row3[z]


@kernel
def expectation_step(
    rows: Rows, memberships: Array, emissions: Array, by_column: Array, by_row: Array, ratios: Array
) -> float:
    """Accumulate one block's sums for the M-step, and return its log-likelihood.

    memberships: (rows, R), P(z|w).
    emissions: (columns, R), P(column|z).
    by_column: (columns in use, R), written. Gains Σ N·P(z|w)/P(column|w).
    by_row: (rows, R), written. Gains Σ N·P(column|z)/P(column|w).
    ratios: (ROWS_AT_ONCE,) float32, scratch space for N/P(column|w).

    Times the old parameters, the two sums are the expected counts.
    """
    likelihood = 0.0
    for run, row in enumerate(rows.run_rows):
        membership = memberships[row]
        row_sums = by_row[row]
        entry, end = rows.pointers[run], rows.pointers[run + 1]
        while entry < end:
            batch = min(ROWS_AT_ONCE, end - entry)
            for index in range(batch):
                column = rows.columns[entry + index]
                weight = rows.weights[entry + index]
                probability = dot(membership, emissions[column])
                likelihood += np.float64(weight) * math.log(probability)
                ratios[index] = weight / probability
            for index in range(batch):
                add_scaled(by_column[rows.slots[entry + index]], ratios[index], membership)
            add_rows(row_sums, ratios, emissions, rows.columns[entry : entry + batch])
            entry += batch
    return likelihood


@kernel
def add_to_rows(sums: Array, rows: Array, amounts: Array) -> None:
    """Add each row of `amounts`, shape (n, R), to the row of `sums` that `rows`, shape (n,), names.

    `sums`, shape (columns, R), is written.
    """
    for index in range(len(rows)):
        add_scaled(sums[rows[index]], np.float32(1), amounts[index])


@kernel
def normalize_emissions(expected: Array, totals: Array) -> None:
    """Turn one side's expected counts, shape (ids, R), into P(id | z) in place (eq. 49).

    `totals`, shape (R,) float64, is scratch space.
    """
    for z in range(len(totals)):
        totals[z] = FLOOR
    for column in range(len(expected)):
        counts = expected[column]
        for z in range(len(totals)):
            totals[z] += counts[z]
    for z in range(len(totals)):
        totals[z] = 1 / totals[z]
    for column in range(len(expected)):
        counts = expected[column]
        for z in range(len(totals)):
            counts[z] = max(np.float32(counts[z] * totals[z]), np.float32(FLOOR))
