"""Arrow's strings as the arrays and hash tables that kernels take, and back."""

import numpy as np
import pyarrow as pa

from wordclust_spark import arrow
from wordclust_spark.arrays import Array
from wordclust_spark.arrow import Strings
from wordclust_spark.corpus.tokens.hash_kernels import PADDING, Packed, index_words, spread_words


def room_for(size: int, strings: int) -> Packed:
    """Space for so many bytes and strings, of which the first starts at 0."""
    return Packed(np.empty(size + PADDING, np.uint8), np.zeros(strings + 1, np.int64))


def as_strings(packed: Packed, number: int) -> Strings:
    """The first `number` strings as an Arrow array, without a copy."""
    return Strings.from_buffers(number, pa.py_buffer(packed.bounds), pa.py_buffer(packed.content))


def as_packed(texts: Strings) -> Packed:
    """Copy strings into padded arrays. Numba would compile a kernel again for read-only ones."""
    content, bounds = arrow.utf8_of(texts)
    return Packed(padded(content[bounds[0] : bounds[-1]]), bounds - bounds[0])


def padded(content: Array) -> Array:
    """A copy of UTF-8 bytes with the spaces after them that kernels may read."""
    return np.append(content, np.full(PADDING, ord(" "), np.uint8))


def groups_of(texts: Strings, groups: int) -> Array:
    """(texts,) int32: a group below `groups` for each string, which is the same in any process."""
    found = np.empty(len(texts), np.int32)
    spread_words(as_packed(texts), groups, found)
    return found


def indexed(words: Packed) -> tuple[Array, Array]:
    """A hash table of the words, and each one's first position among them."""
    firsts = np.empty(len(words.bounds) - 1, np.int32)
    slots = np.zeros((1 << (len(firsts) * 4 // 3).bit_length(), 2), np.uint64)
    index_words(words, slots, firsts)
    return slots, firsts


def dictionary_encode(texts: Strings) -> tuple[Strings, Array]:
    """As `arrow.dictionary_encode`, and several times faster where most strings are distinct."""
    _, firsts = indexed(as_packed(texts))
    is_first = firsts == np.arange(len(firsts), dtype=np.int32)
    ids = np.cumsum(is_first, dtype=np.int32) - 1
    return arrow.take(texts, np.flatnonzero(is_first)), ids.take(firsts)
