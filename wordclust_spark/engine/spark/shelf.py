"""In local mode, large blocks go from task to task through files, and Spark moves their addresses.

All tasks then share a disk. Through the JVM each byte would be copied about six times.
"""

import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from pyspark import RDD, SparkContext

from wordclust_spark.engine.spark.session import is_embedded
from wordclust_spark.engine.spill import Pieces, Spilled

LEAST_BYTES = 1 << 14


class Shelf:
    """A folder for one cache or shuffle, which is removed when nothing refers to it."""

    def __init__(self, context: SparkContext) -> None:
        # Spark would encrypt its own temporary files, but not these.
        self.is_used = is_embedded(context) and not context._encryption_enabled
        self.folder = os.path.join(context._temp_dir, uuid.uuid4().hex)  # In spark.local.dir.
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def put(self, rdd: RDD) -> RDD:
        """The (key, value) pairs, with an address in place of each large value."""
        return rdd.mapPartitions(partial(_shelve, self.folder)) if self.is_used else rdd

    def get(self, rdd: RDD) -> RDD:
        """The pairs as they were before `put`."""
        return rdd.map(_fetch) if self.is_used else rdd

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


class _Address(NamedTuple):
    path: str
    place: Spilled


def _fetch(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    key, value = pair
    if not isinstance(value, _Address):
        return pair
    with open(value.path, "rb", buffering=0) as file:
        return key, value.place.load(file)


def _shelve(folder: str, pairs: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    """Write the large values into a file of this attempt's own."""
    with ExitStack() as stack:
        file: Any = None
        for key, value in pairs:
            pieces = Pieces(value)
            if sum(pieces.sizes) < LEAST_BYTES:
                yield key, value
                continue
            if file is None:
                os.makedirs(folder, exist_ok=True)
                file = stack.enter_context(tempfile.NamedTemporaryFile(dir=folder, delete=False))
            yield key, _Address(file.name, pieces.append_to(file))
