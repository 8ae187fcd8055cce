"""Opening stored counts."""

from wordclust_spark.counts.dataset import Counts
from wordclust_spark.errors import UserError
from wordclust_spark.files.location import Location
from wordclust_spark.store.drafts import Draft
from wordclust_spark.store.inventory import current_if_inventory
from wordclust_spark.store.manifest import Manifest, kind_of, read_manifest
from wordclust_spark.store.targets import readable

COUNTS = "counts"


def open_counts(folder: Location) -> Counts:
    """A folder of counts, or the output of `run` or an inventory, which hold one."""
    folder = current_if_inventory(readable(folder))
    if kind_of(folder) not in (None, COUNTS) and (folder / COUNTS).exists():
        folder = folder / COUNTS
    return Counts(folder, read_manifest(folder, COUNTS, "wordclust count"))


def inherit_folder(draft: Draft, kind: str, fingerprint: str) -> Manifest | None:
    """Take over the subfolder `kind` from a run that died, if it is whole and has this input."""
    for abandoned in draft.abandoned():
        try:
            manifest = read_manifest(abandoned / kind, kind, "wordclust count")
        except UserError:
            continue
        if manifest["input"]["fingerprint"] == fingerprint:
            (abandoned / kind).move_to(draft.folder / kind)
            return manifest
    return None


def inherit_counts(draft: Draft, fingerprint: str) -> Counts | None:
    manifest = inherit_folder(draft, COUNTS, fingerprint)
    return Counts(draft.folder / COUNTS, manifest) if manifest else None
