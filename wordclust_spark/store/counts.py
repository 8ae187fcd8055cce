"""Opening stored counts."""

from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.location import Location
from wordclust_spark.store.drafts import readable
from wordclust_spark.store.inventory import current_if_inventory
from wordclust_spark.store.manifest import kind_of, read_manifest

COUNTS = "counts"


def open_counts(folder: Location) -> Counts:
    """A folder of counts, or the output of `run` or an inventory, which hold one."""
    folder = current_if_inventory(readable(folder))
    if kind_of(folder) not in (None, COUNTS) and (folder / COUNTS).exists():
        folder = folder / COUNTS
    return Counts(folder, read_manifest(folder, COUNTS, "wordclust count"))
