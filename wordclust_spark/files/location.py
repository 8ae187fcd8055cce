"""A file or folder, on a local disk or wherever else an engine can reach."""

import errno
import fcntl
import os
import re
import shutil
import stat
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple, Protocol, Self

from wordclust_spark.errors import RefusedError

UNFINISHED = ".unfinished"
_ROOT = re.compile(r"([^/]+:(//[^/]*)?)?")  # What stands before the first slash of a path.


class Readable(Protocol):
    """A file as a task sees it: a local one, or bytes that the engine has brought."""

    def open(self) -> BinaryIO:
        """A seekable stream of the file's bytes."""


class Lock(Protocol):
    def confirm(self) -> None:
        """Raise RefusedError unless the lock is still ours. Call it just before publishing."""


class Entry(NamedTuple):
    location: "Location"
    is_folder: bool
    size: int
    modified: int  # Nanoseconds since the epoch.


@dataclass(frozen=True)
class Location(ABC):
    """An absolute path. A local one works in tasks too, and any other on the driver alone."""

    path: str

    def __str__(self) -> str:
        return self.path

    def __truediv__(self, name: str) -> Self:
        return replace(self, path=f"{self.path.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        """The root is its own parent."""
        if _ROOT.fullmatch(self.path.rstrip("/")):
            return self
        above = self.path.rpartition("/")[0]
        return replace(self, path=f"{above}/" if _ROOT.fullmatch(above) else above)

    @property
    def root(self) -> Self:
        return self if self.parent == self else self.parent.root

    @property
    def renames(self) -> bool:
        """Whether a rename is one step. An object store copies and deletes each file instead."""
        return True

    def exists(self) -> bool:
        return self.entry() is not None

    def is_folder(self) -> bool:
        return (entry := self.entry()) is not None and entry.is_folder

    def holds(self, other: "Location") -> bool:
        """Whether `other` is this location or lies below it."""
        return f"{other.resolved()}/".startswith(f"{self.resolved().path.rstrip('/')}/")

    def resolved(self) -> Self:
        """The same place without symbolic links."""
        return self

    def read_bytes(self) -> bytes:
        with self.open() as stream:
            return stream.read()

    def write_bytes(self, content: bytes | memoryview) -> None:
        with self.create() as stream:
            stream.write(content)

    @contextmanager
    def create(self) -> Iterator[BinaryIO]:
        """Write a file that appears whole when the block ends, or not at all."""
        if not self.renames:  # An object appears only when its stream is closed.
            with self.open_for_writing() as stream:
                yield stream
            return
        self.parent.make_folder()
        draft = self.parent / f".{uuid.uuid4().hex}{UNFINISHED}"
        try:
            with draft.open_for_writing() as stream:
                yield stream
            draft.move_to(self)
        except BaseException:
            draft.remove()
            raise

    def files(self) -> Iterator[Entry]:
        """Every file below this folder."""
        for entry in self.children():
            if entry.is_folder:
                yield from entry.location.files()
            else:
                yield entry

    @abstractmethod
    def entry(self) -> Entry | None: ...

    @abstractmethod
    def children(self) -> list[Entry]:
        """The folder's entries, by name."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """A seekable stream of the file's bytes."""

    @abstractmethod
    def open_for_writing(self) -> AbstractContextManager[BinaryIO]: ...

    @abstractmethod
    def make_folder(self) -> None: ...

    @abstractmethod
    def move_to(self, target: "Location") -> None:
        """Rename. A file replaces a file; a folder's target must not exist."""

    @abstractmethod
    def remove(self) -> None:
        """Delete the file or the folder with all in it, if it exists."""

    @abstractmethod
    def remove_if_empty(self) -> None:
        """Delete the folder, unless anything is in it."""

    @abstractmethod
    def lock(self) -> AbstractContextManager[Lock]:
        """Hold this file as a lock, or raise RefusedError if a living process holds it."""

    def refusal(self, holder: str) -> RefusedError:
        return RefusedError(
            f"Another run ({holder}) holds the lock {self}. Wait for it to end, then try again."
        )

    def loss(self) -> RefusedError:
        return RefusedError(
            f"This run has lost the lock {self}, so it published nothing. Run it again."
        )


def this_process() -> str:
    return f"process {os.getpid()} on {os.uname().nodename}"


@dataclass(frozen=True)
class LocalLocation(Location):
    def resolved(self) -> Self:
        return replace(self, path=os.path.realpath(self.path))

    def entry(self) -> Entry | None:
        try:
            status = os.stat(self.path)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG):
                return None
            raise
        return Entry(self, stat.S_ISDIR(status.st_mode), status.st_size, status.st_mtime_ns)

    def children(self) -> list[Entry]:
        found = (self / name for name in sorted(os.listdir(self.path)))
        # A dangling link is listed, so that reading it fails by name.
        return [child.entry() or Entry(child, False, 0, 0) for child in found]

    def open(self) -> BinaryIO:
        return open(self.path, "rb")

    @contextmanager
    def open_for_writing(self) -> Iterator[BinaryIO]:
        with open(self.path, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())

    def make_folder(self) -> None:
        os.makedirs(self.path, exist_ok=True)

    def move_to(self, target: Location) -> None:
        os.replace(self.path, target.path)

    def remove(self) -> None:
        if os.path.isdir(self.path) and not os.path.islink(self.path):
            shutil.rmtree(self.path)
        elif os.path.lexists(self.path):
            os.unlink(self.path)

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            os.rmdir(self.path)

    @contextmanager
    def lock(self) -> Iterator[Lock]:
        """The operating system drops this lock when its holder dies."""
        while True:
            with open(self.path, "a+") as held:
                held.seek(0)
                try:
                    fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise self.refusal(held.read()) from None
                if os.fstat(held.fileno()).st_nlink == 0:
                    continue  # The last holder removed the file between our open and our lock.
                held.truncate()
                held.write(this_process())
                held.flush()
                lock = _FileLock(self, held.fileno())
                try:
                    yield lock
                finally:
                    if lock.is_in_place():
                        self.remove()
                return


class _FileLock(NamedTuple):
    location: LocalLocation
    descriptor: int

    def is_in_place(self) -> bool:
        """Once someone has deleted the file, another run can lock a new one of that name."""
        try:
            return os.path.samestat(os.fstat(self.descriptor), os.stat(self.location.path))
        except FileNotFoundError:
            return False

    def confirm(self) -> None:
        if not self.is_in_place():
            raise self.location.loss()


def local_location(path: str) -> LocalLocation:
    return LocalLocation(os.path.abspath(os.path.expanduser(path)))
