"""Hash tables of UTF-8 strings: for the runs of a text, and for word lists.

A slot is two numbers. They hold a short string whole, with its length and its id, so most
comparisons need nothing else. For a longer string they hold a hash. Slots are fetched some strings
ahead, since waiting for memory would take most of the time.

Every text that these kernels read must be followed by PADDING more bytes.
"""

from typing import NamedTuple

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.corpus.tokens.byte_kernels import (
    CHUNK_BYTES,
    eight_bytes,
    lowest_bit,
    prefetch,
    space_bits,
)
from wordclust_spark.jit import as_int, kernel, step

LINE_END = -1  # Among the ids of runs.
PADDING = 2 * CHUNK_BYTES
BATCH_BYTES = 8 * CHUNK_BYTES
STRINGS_AHEAD = 16

_LINE_FEED = 10
_EXACT_BYTES = 11
_ALL_BITS = np.uint64(2**64 - 1)
_ID_BITS = np.uint64(2**32 - 1)  # The low half of a slot's second number.
_HASHED = np.uint64(0xFF << 56)  # In place of a length.
_FIBONACCI_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

Key = tuple[np.uint64, np.uint64]  # A slot's two numbers, without the id. The second is never 0.


class Packed(NamedTuple):
    """Strings as Arrow holds them."""

    content: Array  # (bytes + PADDING,) uint8
    bounds: Array  # (strings + 1,) int64


@kernel
def intern_runs(
    text: Array, slots: Array, batch: Array, runs: Packed, counts: Array, run_ids: Array
) -> tuple[int, int]:
    """Dictionary-encode the runs between ASCII spaces: equal runs get the same id.

    text: (bytes + PADDING,) uint8, padded with spaces.
    slots: (a power of two, 2) uint64, zeroed. Written.
    batch: (BATCH_BYTES, 3) uint64, scratch. Written.
    runs, counts: room for the distinct runs, and zeros for how often each occurs. Written.
    run_ids: (bytes,) int32, the id of each run in turn, and LINE_END for each line feed. Written.

    Returns the numbers of distinct runs and of ids, or -1 twice if `runs` has no room for more.
    """
    distinct = as_int(0)
    listed = np.uint64(0)  # Unsigned indices spare Numba its check for negative ones.
    start = as_int(0)
    end = len(text) - PADDING + 1
    for first_byte in range(0, end, BATCH_BYTES):
        rows = _find_spaces(text, first_byte, min(first_byte + BATCH_BYTES, end), batch)
        _make_keys(text, start, batch[:rows], slots)
        for row in range(np.uint64(rows)):
            stop = as_int(batch[row, 2])
            if stop > start:
                key = (batch[row, 0], batch[row, 1])
                slot = _find_slot(slots, key, runs, text, start, stop)
                if slots[slot, 1] == 0:
                    if distinct == len(counts) - 1:
                        return -1, -1
                    _fill_slot(slots, slot, key, distinct)
                    _append(runs, distinct, text, start, stop)
                    distinct += 1
                run_ids[listed] = slots[slot, 1] & _ID_BITS
                listed += np.uint64(1)
            run_ids[listed] = LINE_END  # Kept only at a line feed, which spares a branch.
            listed += np.uint64(text[batch[row, 2]] == _LINE_FEED)
            start = stop + 1
    for run in run_ids[:listed]:  # In the loop above, each would wait for its slot.
        counts[run] += 1  # LINE_END picks the last entry, which no run has.
    return distinct, as_int(listed)


@step
def _find_spaces(text: Array, start: int, stop: int, batch: Array) -> int:
    """List the spaces of the chunks that start in this range, in the last column of `batch`."""
    row = np.uint64(0)
    for chunk in range(start, stop, CHUNK_BYTES):
        bits = space_bits(text, chunk)
        while bits:
            batch[row, 2] = chunk + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            row += np.uint64(1)
    return as_int(row)


@step
def _make_keys(text: Array, start: int, batch: Array, slots: Array) -> None:
    """Write the key of the run before each listed space into `batch`, and fetch its slot."""
    for row in range(np.uint64(len(batch))):
        stop = as_int(batch[row, 2])
        key = _key(text, start, stop)
        batch[row, 0] = key[0]
        batch[row, 1] = key[1]
        prefetch(slots, 2 * as_int(_home(slots, key)))
        start = stop + 1


@kernel
def index_words(words: Packed, slots: Array, firsts: Array) -> None:
    """Build a hash table from each word to its first position among the words.

    `slots` comes zeroed, as in `intern_runs`. It is written, and `firsts`, shape (words,), with
    those positions.
    """
    for word in range(len(firsts)):
        slot, key = _find_string(slots, words, words, word)
        if slots[slot, 1] == 0:
            _fill_slot(slots, slot, key, word)
        firsts[word] = slots[slot, 1] & _ID_BITS


@kernel
def look_up(words: Packed, slots: Array, texts: Packed, positions: Array) -> None:
    """Look up each text in the hash table `slots`, which `index_words` has built from `words`.

    `positions`, shape (texts,), is written with each text's position among the words, or -1.
    """
    for text in range(len(positions)):
        slot, _ = _find_string(slots, words, texts, text)
        positions[text] = as_int(slots[slot, 1] & _ID_BITS) if slots[slot, 1] else -1


@kernel
def spread_words(words: Packed, group_count: int, groups: Array) -> None:
    """Write each word's group to `groups`, shape (words,), by a hash that no slot depends on."""
    for word in range(len(groups)):
        key = _key(words.content, words.bounds[word], words.bounds[word + 1])
        spread = _mixed(_mixed(key[0]) + _mixed(key[1])) >> np.uint64(32)
        groups[word] = spread * np.uint64(group_count) >> np.uint64(32)


@step
def _find_string(slots: Array, words: Packed, texts: Packed, number: int) -> tuple[np.uint64, Key]:
    """The slot and the key of one of the `texts`, which are taken in turn."""
    ahead = min(number + STRINGS_AHEAD, len(texts.bounds) - 2)
    key = _key(texts.content, texts.bounds[ahead], texts.bounds[ahead + 1])
    prefetch(slots, 2 * as_int(_home(slots, key)))
    start, stop = texts.bounds[number], texts.bounds[number + 1]
    key = _key(texts.content, start, stop)
    return _find_slot(slots, key, words, texts.content, start, stop), key


@step
def _up_to_eight_bytes(text: Array, start: int, stop: int) -> np.uint64:
    """The first eight bytes of text[start:stop], with zeros for those that it lacks."""
    # Two shifts, since one by all 64 bits is undefined.
    half_width = np.uint64(4 * min(max(stop - start, 0), 8))
    return eight_bytes(text, start) & ~((_ALL_BITS << half_width) << half_width)


@step
def _key(text: Array, start: int, stop: int) -> Key:
    """The key of text[start:stop]."""
    first = _up_to_eight_bytes(text, start, stop)
    if stop - start <= _EXACT_BYTES:
        rest = _up_to_eight_bytes(text, start + 8, stop) << np.uint64(32)
        return first, rest | (np.uint64(stop - start + 1) << np.uint64(56))
    for position in range(start + 8, stop, 8):
        first = _mixed(first) + _up_to_eight_bytes(text, position, stop)
    return first, _HASHED


@step
def _mixed(number: np.uint64) -> np.uint64:
    """Let every bit bear on the high ones. Numba leaves signed overflow undefined."""
    return (number ^ (number >> np.uint64(29))) * _FIBONACCI_MULTIPLIER


@step
def _home(slots: Array, key: Key) -> np.uint64:
    """The slot at which the search for a key begins."""
    spread = _mixed(key[0] * _FIBONACCI_MULTIPLIER + key[1]) >> np.uint64(32)
    return spread & np.uint64(len(slots) - 1)


@step
def _find_slot(
    slots: Array, key: Key, words: Packed, text: Array, start: int, stop: int
) -> np.uint64:
    """Probe linearly for text[start:stop]. Returns its slot, or the empty one where it belongs."""
    slot = _home(slots, key)
    while slots[slot, 1] != 0:
        word = slots[slot, 1] & _ID_BITS
        has_key = (slots[slot, 0] == key[0]) & (slots[slot, 1] - word == key[1])
        if has_key and (key[1] != _HASHED or _equals(words, as_int(word), text, start, stop)):
            break
        slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
    return slot


@step
def _fill_slot(slots: Array, slot: np.uint64, key: Key, word: int) -> None:
    slots[slot, 0] = key[0]
    slots[slot, 1] = key[1] | np.uint64(word)


@step
def _equals(words: Packed, word: int, text: Array, start: int, stop: int) -> bool:
    """Whether the stored word has the bytes text[start:stop]."""
    first, end = words.bounds[word], words.bounds[word + 1]
    if end - first != stop - start:
        return False
    for offset in range(0, stop - start, 8):
        stored = _up_to_eight_bytes(words.content, first + offset, end)
        if stored != _up_to_eight_bytes(text, start + offset, stop):
            return False
    return True


@step
def _append(runs: Packed, run: int, text: Array, start: int, stop: int) -> None:
    """Write text[start:stop] into `runs`, as the run after the last one."""
    first = runs.bounds[run]
    for offset in range(stop - start):
        runs.content[np.uint64(first + offset)] = text[np.uint64(start + offset)]
    runs.bounds[run + 1] = first + stop - start
