"""The manifest: the last file written to a folder, which names its format and all its files."""

import datetime
import json
from typing import Any

from wordclust_spark import __version__
from wordclust_spark.errors import UserError
from wordclust_spark.files.location import UNFINISHED, Location

MANIFEST = "manifest.json"
FORMAT_VERSION = 2
PREFIX = "wordclust-"
REPORT = "report.html"

Manifest = dict[str, Any]


def write_json(location: Location, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    location.write_bytes(text.encode(errors="backslashreplace"))  # File names may be any bytes.


def header(kind: str) -> Manifest:
    return {
        "format": PREFIX + kind,
        "format_version": FORMAT_VERSION,
        "wordclust_version": __version__,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    }


def file_sizes(folder: Location) -> dict[str, int]:
    """By relative path, without hidden files."""
    found = {e.location.path[len(folder.path) + 1 :]: e.size for e in folder.files()}
    return {
        name: size for name, size in found.items() if not name.rpartition("/")[2].startswith(".")
    }


def seal(folder: Location, kind: str, content: Manifest) -> Manifest:
    """Write the manifest, which makes the folder readable."""
    for entry in list(folder.files()):
        if entry.location.name.endswith(UNFINISHED):  # Left by a task that was killed.
            entry.location.remove()
    own = header(kind)
    manifest = own | content | own | {"files": file_sizes(folder)}  # The header leads, and wins.
    write_json(folder / MANIFEST, manifest)
    return manifest


def list_written(folder: Location, manifest: Manifest) -> dict[str, Any]:
    """The last entries of a command's summary."""
    tops = {"".join(name.partition("/")[:2]) for name in manifest["files"]}
    below = {"folder": str(folder / manifest["folder"])} if "folder" in manifest else {}
    return {"written": str(folder)} | below | {"files": sorted({*tops, MANIFEST})}


def load_manifest(folder: Location) -> Manifest | None:
    """The manifest if the folder has one of ours, of any kind or version."""
    file = folder / MANIFEST
    if not file.exists() or file.is_folder():
        return None
    content = file.read_bytes()
    try:
        manifest = json.loads(content)
    except ValueError:
        if PREFIX.encode() in content[:100] or not content:
            raise UserError(f"{file} is truncated or damaged. Restore or rebuild it.") from None
        return None
    ours = isinstance(manifest, dict) and str(manifest.get("format")).startswith(PREFIX)
    return manifest if ours else None


def kind_of(folder: Location) -> str | None:
    manifest = load_manifest(folder)
    return manifest and manifest["format"].removeprefix(PREFIX)  # type: ignore[return-value]


def read_manifest(folder: Location, kind: str, maker: str) -> Manifest:
    """The manifest of a whole folder of this kind. `maker` is the command that writes one."""
    if not folder.exists():
        raise UserError(f"{folder} does not exist. Check the path, or make it with `{maker}`.")
    manifest = load_manifest(folder)
    if manifest is None or manifest["format"] != PREFIX + kind:
        found = f"a {manifest['format']} folder" if manifest else f"no {MANIFEST} of ours"
        raise UserError(f"{folder} is not a {kind} folder ({found}). Make one with `{maker}`.")
    version = manifest.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise UserError(
            f"{folder} has format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}. Upgrade wordclust-spark."
        )
    _check_files(folder, manifest.get("files", {}))
    return manifest


def _check_files(folder: Location, listed: dict[str, int]) -> None:
    """Folders with a manifest of their own are checked when opened, and a report is optional."""
    nested = tuple(name.removesuffix(MANIFEST) for name in listed if name.endswith(MANIFEST))
    present = file_sizes(folder) if listed else {}
    for name, size in listed.items():
        if name != REPORT and not name.startswith(nested) and present.get(name) != size:
            problem = "is missing"
            if name in present:
                problem = f"is truncated or changed ({present[name]:,} bytes, not {size:,})"
            raise UserError(f"{folder / name} {problem}. Restore or rebuild it.")
