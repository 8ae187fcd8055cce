"""Opening compressed files and archives, told by their first bytes, within the limits."""

import functools
import io
import itertools
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, NamedTuple

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.sources import clutter, compression
from wordclust_spark.corpus.sources.discovery import Source
from wordclust_spark.errors import UserError

HEAD_BYTES = 1024
SMALL_BYTES = 1 << 16
UNPACKED_BYTES = 1 << 18  # At a time.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_LFS = re.compile(rb"version https://(git-lfs|hawser)\.github\.com/spec/v1\s+oid ")
_ANNEX = re.compile(rb"(/annex|(\.\./)*\.git/annex)/objects/\S+\s*\Z")
_POINTERS = {_LFS: ("Git LFS", "git lfs pull"), _ANNEX: ("git-annex", "git annex get")}


class EnoughRead(Exception):
    """A sample has taken all the bytes that it may."""


@dataclass
class Budget:
    """Counts the bytes that a source unpacks to. It guards against decompression bombs."""

    source: Source
    enough: float = float("inf")  # Past so many bytes, a sample ends with EnoughRead.
    spent: int = 0

    @property
    def is_sample(self) -> bool:
        return self.enough < float("inf")

    def check(self, size: int) -> None:
        """Raise UserError if the source may not unpack to so many bytes."""
        if size > max(limits.EXPANSION_GRACE_BYTES, self.source.size * limits.EXPANSION_RATIO):
            raise UserError(
                f"{self.source.name} expands to more than {limits.EXPANSION_RATIO:,} times its "
                "size. If it really is a corpus, unpack it first."
            )

    def spend(self, size: int) -> None:
        if self.spent > self.enough:
            raise EnoughRead
        self.spent += size
        self.check(self.spent)


class Member(NamedTuple):
    """A file with all packing taken off."""

    name: str
    stream: IO[bytes]
    head: bytes  # Its first HEAD_BYTES, which the stream still holds too.
    budget: Budget
    packed: bool = False  # Whether it came out of an archive or a compressed file.
    decompressed: bool = False  # Whether the codec that its name tells has been undone.

    @property
    def opener(self) -> compression.Opener | None:
        return compression.opener_of(self.name, self.head, by_suffix=not self.decompressed)

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)


class _ArchivedFile(NamedTuple):
    """A file of an archive."""

    path: str
    size: int
    stream: IO[bytes]


@functools.lru_cache(maxsize=8)  # Each file is asked several times.
def suffix_of(path: str) -> str:
    """The lower-case extension below any compression's: "csv" for a.CSV.gz."""
    name = compression.SUFFIX.sub("", path.rpartition("/")[2])
    return name.rpartition(".")[2].lower() if "." in name else ""


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the errors of a damaged or unreadable file into a message that names it."""
    try:
        yield
    except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
        raise UserError(f"Cannot read {name}: {error.strerror or error}.") from None
    except _DAMAGE as error:
        is_from_java = str(error).startswith(("java.", "org."))
        if isinstance(error, OSError) and (error.errno or is_from_java):
            raise  # A failing disk or network is no fault of the file, and Spark may retry.
        raise UserError(f"{name} is truncated or damaged ({error}). Fetch it again.") from None


@contextmanager
def seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The stream itself if it can seek, or else a temporary copy of it."""
    if stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


@contextmanager
def opened(source: Source, budget: Budget | None = None) -> Iterator[Member]:
    """The source as it is, with any packing still on."""
    with reading(source.name), source.location.open() as stream:
        start = stream.read(SMALL_BYTES if source.size < SMALL_BYTES else HEAD_BYTES)
        # Each call to the system lets another thread in, which costs more than a small file's text.
        is_whole = len(start) == source.size < SMALL_BYTES
        content = io.BufferedReader(io.BytesIO(start)) if is_whole else stream
        content.seek(0)
        yield Member(source.name, content, start[:HEAD_BYTES], budget or Budget(source))


def members(
    source: Source, notes: Notes, exclude: Sequence[str] = (), budget: Budget | None = None
) -> Iterator[Member]:
    """The files inside a source. Each stream must be read before the next is taken."""
    with opened(source, budget) as outer:
        yield from _unpack(outer, notes, exclude, depth=0)


def is_packed(member: Member) -> bool:
    return member.opener is not None or _is_zip(member) or _is_tar(member)


def _is_zip(member: Member) -> bool:
    return member.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _is_tar(member: Member) -> bool:
    return member.head[257:265] in (b"ustar\x0000", b"ustar  \x00")


def _unpack(member: Member, notes: Notes, exclude: Sequence[str], depth: int) -> Iterator[Member]:
    """Take off compression and archives recursively, and yield the plain files inside."""
    if not is_packed(member):
        _refuse_pointer(member)
        yield member
        return
    if depth >= limits.ARCHIVE_DEPTH:
        raise UserError(
            f"{member.name} is packed over {limits.ARCHIVE_DEPTH} levels deep. Unpack it first."
        )
    if opener := member.opener:
        plain = _unpacked(member.name, opener(member.stream), member.budget)
        inner = iter([plain._replace(decompressed=True)])
    else:
        entries = _zip_entries(member) if _is_zip(member) else _tar_entries(member, notes)
        inner = _data_in(member, entries, notes, exclude)
    for unpacked in inner:
        yield from _unpack(unpacked, notes, exclude, depth + 1)


def _unpacked(name: str, stream: IO[bytes], budget: Budget) -> Member:
    """A member whose bytes are charged to the budget as they are read."""

    def read(size: int = UNPACKED_BYTES) -> bytes:
        with reading(name):
            content = stream.read(size)
        budget.spend(len(content))
        return content

    head = read(HEAD_BYTES)
    chunks = itertools.chain([head], iter(read, b""))
    return Member(name, compression.as_stream(chunks), head, budget, packed=True)


def _refuse_pointer(member: Member) -> None:
    for pattern, (tool, command) in _POINTERS.items():
        if pattern.match(member.head):
            raise UserError(
                f"{member.name} is only a {tool} pointer to the real file. Fetch that with "
                f"`{command}`, or leave it out with --exclude."
            )


def _data_in(
    archive: Member, entries: Iterator[_ArchivedFile], notes: Notes, exclude: Sequence[str]
) -> Iterator[Member]:
    """The entries of an archive, without those that a folder would pass over.

    Cards and the like wait in a temporary file, since only the end shows whether there is data.
    """
    tallies: list[clutter.Tally] = []
    waiting: dict[int, range] = {}  # By the number of the tally, its bytes in the spool.
    with tempfile.SpooledTemporaryFile(UNPACKED_BYTES) as spool:
        for entry in entries:
            names = [name for name in entry.path.split("/") if name not in ("", ".", "..")]
            paths = itertools.accumulate(names, lambda above, name: f"{above}/{name}")
            reasons = (clutter.never_read(f"{archive.name}/{path}", exclude) for path in paths)
            if reason := next(filter(None, reasons), None):
                notes.pass_over(reason, entry.path)
                continue
            kind = clutter.kind_of(entry.path)
            member = _unpacked(f"{archive.name}/{entry.path}", entry.stream, archive.budget)
            if kind is None:
                yield member
            elif kind in clutter.MAY_BE_TEXT:
                start = spool.tell()
                shutil.copyfileobj(member.stream, spool)
                waiting[len(tallies)] = range(start, spool.tell())
            tallies.append(clutter.Tally(entry.path, entry.size, kind))
        for number, is_read in enumerate(clutter.without_clutter(tallies, notes)):
            if is_read and number in waiting:
                stream = compression.as_stream(_read_span(spool, waiting[number]))
                yield _unpacked(f"{archive.name}/{tallies[number].name}", stream, archive.budget)


def _read_span(stream: IO[bytes], span: range) -> Iterator[bytes]:
    stream.seek(span.start)
    for start in span[::UNPACKED_BYTES]:
        yield stream.read(min(UNPACKED_BYTES, span.stop - start))


def _zip_entries(member: Member) -> Iterator[_ArchivedFile]:
    """The files of a zip archive. Office documents are zip archives too, and are refused."""
    with seekable(member.stream) as stream, zipfile.ZipFile(stream) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise UserError(
                f"{member.name} is an office document. Save it as text or CSV first, or leave it "
                "out with --exclude."
            )
        for entry in archive.infolist():
            if not entry.is_dir():
                try:
                    content = archive.open(entry)
                except RuntimeError as error:  # A password, or a method that Python lacks.
                    raise UserError(f"{member.name}: {error}. Unpack it first.") from None
                yield _ArchivedFile(entry.filename, entry.file_size, content)


def _tar_entries(member: Member, notes: Notes) -> Iterator[_ArchivedFile]:
    if not member.packed:  # The entries that are skipped must count against a sample's bytes.
        member = _unpacked(member.name, member.stream, member.budget)
    with tarfile.open(fileobj=member.stream, mode="r|") as archive:
        for entry in archive:
            if entry.issym() or entry.islnk():
                notes.pass_over("links in archives", entry.name)
            elif entry.isfile():
                yield _ArchivedFile(entry.name, entry.size, archive.extractfile(entry))  # type: ignore[arg-type]
