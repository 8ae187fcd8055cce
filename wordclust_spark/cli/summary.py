"""Printing a command's summary on standard output, for people or as JSON."""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

from wordclust_spark.progress import Progress

# A summary with this entry tells where output went, and --quiet leaves it out.
WRITTEN = "written"
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e]")


def printable(text: str) -> str:
    """File names and words may hold escape sequences, which must not reach a terminal."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def print_summary(summary: dict[str, Any], progress: Progress, as_json: bool, quiet: bool) -> None:
    if as_json:
        print(json.dumps(summary | {"warnings": progress.warnings}, indent=2))
    elif not (quiet and WRITTEN in summary):
        text = printable("\n".join(_lines(summary)).strip("\n"))
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    width = max(map(len, summary), default=0)
    for name, value in summary.items():
        label = f"{name.replace('_', ' '):<{width}}  "
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield from ["", *_table(value), ""]
        elif isinstance(value, dict) and any(isinstance(inner, dict) for inner in value.values()):
            rows = [f"{key.replace('_', ' ')}: {_cell(v)}" for key, v in value.items() if _cell(v)]
            for number, row in enumerate(rows):
                yield (" " * len(label) if number else label) + row
        elif cell := _cell(value):
            yield label + cell


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        shown = ((str(key), _cell(inner)) for key, inner in value.items())
        return ", ".join(
            f"{key if '/' in key else key.replace('_', ' ')} {cell}" for key, cell in shown if cell
        )
    if isinstance(value, list | tuple):
        return " ".join(map(_cell, value))
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: ""}[value]
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _table(rows: list[dict[str, Any]]) -> Iterator[str]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[name.replace("_", " ") for name in names]]
    cells += [[_cell(row.get(name)) for name in names] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row.get(name), int | float) for row in rows) for name in names]
    for line in cells:
        padded = zip(line, widths, numeric, strict=True)
        yield "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in padded).rstrip()
