"""Co-occurrence tables with a known structure."""

import math

import numpy as np
import pyarrow.parquet as pq


def planted_rows(shape, samples=20_000, values=5):
    """Each combination of classes has its own probability. A value's letter is its class."""
    random = np.random.default_rng(0)
    weights = random.permutation(np.geomspace(1, 60, math.prod(shape)))
    cells = np.unravel_index(random.choice(len(weights), samples, p=weights / weights.sum()), shape)
    return [
        tuple(f"{'abcde'[k]}{random.integers(values)}" for k in cell)
        for cell in zip(*cells, strict=True)
    ]


def write_table(path, rows, separator="\t", header=()):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in [*header, *rows]))
    return path


def read_partitions(folder):
    columns = {}
    for row in pq.read_table(folder / "clusters.parquet").to_pylist():
        columns.setdefault(row["column"], {})[row["value"]] = row["class"]
    return list(columns.values())
