"""From the paths that a user names to the files to read."""

import hashlib
import json
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wordclust_spark.corpus.notes import Notes
from wordclust_spark.engine.base import Engine
from wordclust_spark.engine.location import Entry, LocalLocation, Location
from wordclust_spark.errors import UserError

STANDARD_INPUT = "-"
PASSED_OVER = "hidden and marker files"
_MARKERS = re.compile(
    r"\..*|_SUCCESS|_temporary|_(common_)?metadata|_(started|committed)_.*|_delta_log|__MACOSX"
    r"|Thumbs\.db|desktop\.ini"
)


class Source(NamedTuple):
    location: Location
    name: str  # What messages and manifests call it.
    size: int
    stamp: str  # Changes when the file does: its time, or for a pipe a digest of its content.


def is_passed_over(name: str) -> bool:
    return _MARKERS.fullmatch(name) is not None


def find_sources(
    engine: Engine, paths: Sequence[str], scratch: Location | None, notes: Notes
) -> list[Source]:
    """Each file once, in the order given. Pipes are copied to `scratch`, which tasks can read."""
    sources: dict[Location, Source] = {}
    for index, path in enumerate(paths):
        if path == STANDARD_INPUT or _is_pipe(path):
            if scratch is None:
                raise UserError(f"This command cannot read a pipe ({path}). Name a file instead.")
            found = [_spool(path, scratch / f"pipe-{index}")]
        else:
            entries = _entries(engine.locate(path), path, notes)
            found = [Source(e.location, str(e.location), e.size, str(e.modified)) for e in entries]
        if not found:
            raise UserError(f"{path} holds no files to read. Hidden files are passed over.")
        for source in found:
            if sources.setdefault(source.location, source) is not source:
                notes.skipped["files named twice"] += 1
    return list(sources.values())


def fingerprint(sources: Sequence[Source]) -> str:
    listed = sorted((source.name, source.size, source.stamp) for source in sources)
    return hashlib.sha256(json.dumps(listed).encode()).hexdigest()


def _entries(location: Location, path: str, notes: Notes) -> Iterator[Entry]:
    if named := location.entry():
        yield from _walk(named, notes, ())
        return
    if not re.search(r"[*?\[{]", path):
        raise UserError(f"{path} does not exist. Check the path.")
    if not (matches := location.matches()):
        raise UserError(f"No file matches {path}. Check the pattern.")
    for entry in matches:
        if is_passed_over(entry.location.name):
            notes.skipped[PASSED_OVER] += 1
        elif not (entry.is_folder and path.rstrip("/").endswith("**")):
            yield from _walk(entry, notes, ())


def _walk(entry: Entry, notes: Notes, ancestors: tuple[Location, ...]) -> Iterator[Entry]:
    if not entry.is_folder:
        yield entry
        return
    if (real := entry.location.resolved()) in ancestors:
        notes.skipped["links to a parent folder"] += 1
        return
    if _is_our_output(entry.location):
        if not ancestors:
            raise UserError(f"{entry.location} is a wordclust output, not text. Name the corpus.")
        notes.skipped["wordclust outputs"] += 1
        return
    for child in entry.location.children():
        if is_passed_over(child.location.name):
            notes.skipped[PASSED_OVER] += 1
        else:
            yield from _walk(child, notes, (*ancestors, real))


def _is_our_output(folder: Location) -> bool:
    if not (entry := (folder / "manifest.json").entry()) or entry.is_folder:
        return False
    with entry.location.open() as stream:
        return b'"format": "wordclust-' in stream.read(100)


def _is_pipe(path: str) -> bool:
    return os.path.exists(path) and stat.S_IFMT(os.stat(path).st_mode) in (
        stat.S_IFIFO,
        stat.S_IFCHR,
    )


def _spool(path: str, copy: Location) -> Source:
    with copy.create() as target:
        if path == STANDARD_INPUT:
            shutil.copyfileobj(sys.stdin.buffer, target)
        else:
            with LocalLocation(path).open() as pipe:
                shutil.copyfileobj(pipe, target)
        size = target.tell()
    with copy.open() as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
    return Source(copy, "standard input" if path == STANDARD_INPUT else path, size, digest)
