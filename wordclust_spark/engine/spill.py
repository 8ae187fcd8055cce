"""Values in a temporary file, whose arrays are written from and read into their own memory."""

import os
import pickle
from typing import Any, BinaryIO, NamedTuple

import numpy as np


class Spilled(NamedTuple):
    """Where a value lies in a file."""

    start: int
    sizes: list[int]  # Of its pickle, and then of each array.

    def load(self, file: BinaryIO) -> Any:
        """Read the value. Any number of threads may do so at once."""
        pieces = [np.empty(size, np.uint8).data for size in self.sizes]
        position = self.start
        for piece in pieces:
            while len(piece):
                bytes_read = os.preadv(file.fileno(), [piece], position)
                if not bytes_read:
                    raise OSError(f"The temporary file {file.name} was cut short.")
                position += bytes_read
                piece = piece[bytes_read:]
        return pickle.loads(pieces[0], buffers=pieces[1:])


class Pieces:
    """A value as its pickle and its arrays, none of which is copied."""

    def __init__(self, value: Any) -> None:
        arrays: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        self.views = [memoryview(pickled)] + [array.raw() for array in arrays]
        self.sizes = [view.nbytes for view in self.views]

    def loaded(self) -> list[Any]:
        """The value, alone in a list. It shares these arrays."""
        return [pickle.loads(self.views[0], buffers=self.views[1:])]

    def append_to(self, file: BinaryIO) -> Spilled:
        start = file.tell()
        file.writelines(self.views)
        file.flush()
        return Spilled(start, self.sizes)
