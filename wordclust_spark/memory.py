"""What this machine or container offers, and refusing work that cannot fit before it starts."""

import functools
import math
import os
from pathlib import Path

from wordclust_spark.errors import UserError

CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Each holds a quota and its period, in one file or in two.
CGROUP_QUOTAS = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


def memory_limit() -> int:
    """Bytes of memory on this machine, or in this container if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in map(Path, CGROUP_LIMITS):
        if path.exists():
            text = path.read_text().strip()
            if text.isdigit():  # Without a limit, it reads "max".
                limits.append(int(text))
    return min(limits)


@functools.cache
def cpu_quota() -> int | None:
    """The cores that this container may keep busy, if it has a CPU limit."""
    for names in CGROUP_QUOTAS:
        if all(map(os.path.exists, names)):
            quota, period = " ".join(Path(name).read_text() for name in names).split()
            if quota.isdigit():
                return math.ceil(int(quota) / int(period))
    return None


def require_memory(needed: float, work: str, cure: str) -> None:
    """Raise UserError if `work` needs more bytes than there are. `cure` ends the message."""
    limit = memory_limit()
    if needed > limit:
        raise UserError(
            f"{work} needs about {needed / 2**30:,.1f} GB of memory, and this machine has "
            f"{limit / 2**30:,.1f} GB. {cure}"
        )
