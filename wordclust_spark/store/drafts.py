"""Writing an output folder so that it is complete or absent.

Work goes to a hidden draft beside the target, and one rename publishes it. A draft that a crash
leaves behind holds the checkpoints from which the same command resumes.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from wordclust_spark import __version__
from wordclust_spark.engine.location import Location
from wordclust_spark.errors import RefusedError, UserError
from wordclust_spark.store.manifest import (
    MANIFEST,
    PREFIX,
    REPORT,
    Manifest,
    file_sizes,
    load_manifest,
    seal,
)


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Draft:
    target: Location
    kind: str

    @property
    def root(self) -> Location:
        return self.target.parent / f".{self.target.name}.draft"

    @property
    def folder(self) -> Location:
        """What will become the target."""
        return self.root / "output"

    @property
    def displaced(self) -> Location:
        """The earlier output, during the moment in which it is replaced."""
        return self.root / "displaced"

    def work(self, name: str, *key: Any) -> Location:
        """A place that a later run finds again only if it has the same key."""
        return self.root / "work" / f"{name}-{digest(__version__, *key)[:16]}"

    def publish(self, content: Manifest) -> Manifest:
        manifest = seal(self.folder, self.kind, content)
        if self.target.exists():
            _check_replaceable(self.target, self.kind)  # It may have changed while we worked.
            self.target.move_to(self.displaced)
        try:
            self.folder.move_to(self.target)
        finally:
            self.restore()
        return manifest

    def restore(self) -> None:
        if self.displaced.exists() and not self.target.exists():
            self.displaced.move_to(self.target)


def readable(target: Location) -> Location:
    """The target or, if a crash came between the two renames, the output that it was replacing."""
    displaced = Draft(target, "").displaced
    return displaced if not target.exists() and displaced.exists() else target


@contextmanager
def holding(lock: Location, target: Location) -> Iterator[None]:
    """Hold the lock that guards `target`, which also shows early that it can be written."""
    with ExitStack() as held:
        try:
            lock.parent.make_folder()
            held.enter_context(lock.lock())
        except OSError as error:
            cause = error.strerror or error
            raise UserError(f"Cannot write to {target}: {cause}. Choose another place.") from None
        yield


@contextmanager
def drafting(
    target: Location, kind: str, overwrite: bool, inputs: Sequence[Location] = ()
) -> Iterator[Draft]:
    """Refuses at once if the target is taken. `inputs` must not be lost by replacing it."""
    draft = Draft(target.resolved(), kind)
    with holding(draft.target.parent / f".{draft.target.name}.lock", target):
        draft.restore()
        _check_target(draft.target, kind, overwrite, inputs)
        draft.displaced.remove()
        draft.folder.remove()
        draft.folder.make_folder()
        try:
            yield draft
        except (UserError, RefusedError):
            draft.root.remove()
            raise
        draft.root.remove()


def _check_target(target: Location, kind: str, overwrite: bool, inputs: Sequence[Location]) -> None:
    if not target.exists() or (target.is_folder() and not target.children()):
        return
    for source in inputs:
        if target.holds(source):
            raise UserError(
                f"The input {source} lies in the output {target}. Choose another --out."
            )
    _check_replaceable(target, kind)
    if not overwrite:
        raise UserError(f"{target} already exists. Add --overwrite, or choose another --out.")


def _check_replaceable(target: Location, kind: str) -> None:
    if target.is_folder() and not target.children():
        return
    manifest = load_manifest(target)
    if manifest is None or manifest["format"] != PREFIX + kind:
        raise UserError(
            f"{target} already exists and is not a wordclust {kind} folder, so not even "
            "--overwrite replaces it. Choose another --out."
        )
    if "version" in manifest:
        raise UserError(
            f"{target} is a version in an inventory, which never changes. Choose another --out."
        )
    ours = {*manifest.get("files", ()), MANIFEST, REPORT}
    hidden = [
        e.location.name for e in target.children() if e.is_folder and e.location.name[0] == "."
    ]
    if foreign := [*hidden, *sorted(set(file_sizes(target)) - ours)]:
        raise UserError(
            f"{target} already exists and holds files that wordclust did not write, such as "
            f"{foreign[0]}, so not even --overwrite replaces it. Move them, or change --out."
        )
