"""Glob patterns, with one meaning on every file system.

`*`, `?` and `[a-z]` match within a name, `{a,b}` gives alternatives, a backslash makes the next
character plain, and `**` stands for any number of folders. As in a shell, only a pattern that
starts with a dot matches a name that does.
"""

import fnmatch
import glob
import re
from collections.abc import Callable, Iterator

from wordclust_spark.files.location import Entry, Location

_INNERMOST_BRACES = re.compile(r"(?<!\\)\{([^{}]*)\}")

Filter = Callable[[Entry], bool]


def is_pattern(path: str) -> bool:
    return re.search(r"[*?\[{]", path) is not None


def matches(pattern: Location, wanted: Filter = lambda entry: True) -> list[Entry]:
    """The entries that the path matches, by name. No wildcard matches one that is not `wanted`."""
    # Folders that exist are taken as written, so brackets in their names are no pattern.
    root = pattern.parent
    while (start := root.entry()) is None:
        if root == root.parent:
            return []
        root = root.parent
    found = {
        entry.location.path: entry
        for alternative in _alternatives(pattern.path.removeprefix(root.path).strip("/"))
        for entry in _below(start, alternative.split("/"), wanted, ())
    }
    return [found[path] for path in sorted(found)]


def _alternatives(pattern: str) -> list[str]:
    """Braces count as plain characters too, since a name may hold them."""
    braces = _INNERMOST_BRACES.search(pattern)
    if braces is None:
        return [pattern]
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    chosen = (_alternatives(before + choice + after) for choice in braces[1].split(","))
    return [pattern, *(alternative for several in chosen for alternative in several)]


def _below(
    entry: Entry, names: list[str], wanted: Filter, ancestors: tuple[Location, ...]
) -> Iterator[Entry]:
    if not names:
        yield entry
        return
    if not entry.is_folder:
        return
    name, rest = names[0], names[1:]
    if name != "**":
        for child in _children(entry.location, name, wanted):
            yield from _below(child, rest, wanted, ())
    elif (real := entry.location.resolved()) not in ancestors:  # A link may lead back up.
        if rest:
            yield from _below(entry, rest, wanted, ())
        for child in _children(entry.location, "*", wanted):
            if child.is_folder:
                yield from _below(child, names, wanted, (*ancestors, real))
            elif not rest:
                yield child


def _children(folder: Location, pattern: str, wanted: Filter) -> list[Entry]:
    if not re.search(r"[*?\[\\]", pattern):
        named = (folder / pattern).entry()
        return [named] if named else []
    plain = re.sub(r"\\(.)", lambda escape: glob.escape(escape[1]), pattern).replace("[^", "[!")
    return [
        child
        for child in folder.children()
        if fnmatch.fnmatchcase(child.location.name, plain)
        and wanted(child)
        and (pattern.startswith(".") or not child.location.name.startswith("."))
    ]
