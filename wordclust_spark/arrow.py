"""Arrow arrays to and from NumPy arrays and Python strings.

pyarrow's own converters import pandas, which takes longer than counting a small corpus. These
go through the buffers instead.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wordclust_spark.arrays import Array, hash_rows, offsets

Strings: TypeAlias = pa.LargeStringArray
_NUMPY_TYPES = {pa.from_numpy_dtype(name): name for name in ("i4", "i8", "u8", "f4", "f8", "u1")}


def strings(texts: Sequence[str]) -> Strings:
    """Python strings as an Arrow array."""
    encoded = [text.encode() for text in texts]
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    content = b"".join(encoded)
    return Strings.from_buffers(len(texts), pa.py_buffer(offsets(lengths)), pa.py_buffer(content))


def from_numpy(values: Array, valid: Array | None = None) -> pa.Array:
    """Numbers as an Arrow array, null where `valid` is false."""
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def combine_chunks(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column as one contiguous array, with its chunks joined."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def to_numpy(column: pa.Array | pa.ChunkedArray) -> Array:
    """A writable copy of a numeric or boolean column without nulls."""
    if pa.types.is_boolean(column.type):
        return to_numpy(column.cast(pa.uint8())).view(bool)
    dtype = _NUMPY_TYPES[column.type]
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    views = [np.zeros(0, dtype)]  # A column may have no chunks.
    for chunk in chunks:
        if len(chunk):
            _validity, data = chunk.buffers()
            values = np.frombuffer(data, dtype, count=chunk.offset + len(chunk))
            views.append(values[chunk.offset :])
    return np.concatenate(views)


def table(columns: Mapping[str, Array | pa.Array]) -> pa.Table:
    """An Arrow table from named NumPy or Arrow columns."""
    arrays = [
        from_numpy(column) if isinstance(column, np.ndarray) else column
        for column in columns.values()
    ]
    return pa.Table.from_batches([pa.RecordBatch.from_arrays(arrays, names=list(columns))])


def concatenate(parts: Sequence[Strings]) -> Strings:
    return pa.concat_arrays(parts)


def take(texts: Strings, positions: Array) -> Strings:
    return texts.take(from_numpy(positions.astype(np.int64)))


def dictionary_encode(texts: Strings | pa.ChunkedArray) -> tuple[Strings, Array]:
    """The distinct strings in order of appearance, and each string's position among them."""
    encoded = pc.dictionary_encode(combine_chunks(texts))
    return encoded.dictionary, to_numpy(encoded.indices)


def positions_in(texts: Strings, choices: Strings) -> Array:
    """Each string's first position among the choices, or -1."""
    positions = pc.index_in(texts, value_set=choices)
    return np.where(to_numpy(positions.is_valid()), to_numpy(positions), -1).astype(np.int32)


def utf8_of(texts: Strings) -> tuple[Array, Array]:
    """Read-only views of the bytes, and of the (strings + 1,) bounds of the strings in them."""
    if len(texts) == 0:
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, pointers, data = texts.buffers()
    bounds = np.frombuffer(pointers, np.int64, texts.offset + len(texts) + 1)[texts.offset :]
    return np.frombuffer(data or b"", np.uint8), bounds


def hash_strings(texts: Strings) -> Array:
    """A 64-bit hash of each string that is the same in every process."""
    return hash_rows(*utf8_of(texts))
