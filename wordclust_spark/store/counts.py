"""Opening stored counts."""

from typing import cast

from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.schemas import CountsManifest, Provenance
from wordclust_spark.errors import UserError
from wordclust_spark.files.location import Location
from wordclust_spark.store.drafts import Draft
from wordclust_spark.store.inventory import current_if_inventory
from wordclust_spark.store.manifest import kind_of, read_manifest
from wordclust_spark.store.targets import readable

COUNTS = "counts"


def open_counts(folder: Location) -> Counts:
    """A folder of counts, or the output of `run` or an inventory, which hold one."""
    folder = current_if_inventory(readable(folder))
    if kind_of(folder) not in (None, COUNTS) and (folder / COUNTS).exists():
        folder = folder / COUNTS
    return Counts(folder, cast(CountsManifest, read_manifest(folder, COUNTS, "wordclust count")))


def inherit_folder(draft: Draft, kind: str, fingerprint: str) -> Provenance | None:
    """Take over the subfolder `kind` from a run that died, if it is whole and has this input."""
    for abandoned in draft.abandoned():
        try:
            manifest = cast(Provenance, read_manifest(abandoned / kind, kind, "wordclust count"))
        except UserError:
            continue
        if manifest["input"]["fingerprint"] == fingerprint:
            (abandoned / kind).move_to(draft.folder / kind)
            return manifest
    return None


def inherit_counts(draft: Draft, fingerprint: str) -> Counts | None:
    """Take over the counts of a run that died, if they are whole and have this input."""
    manifest = inherit_folder(draft, COUNTS, fingerprint)
    return Counts(draft.folder / COUNTS, cast(CountsManifest, manifest)) if manifest else None
