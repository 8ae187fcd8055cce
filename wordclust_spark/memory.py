"""Refusing work that cannot fit in memory, before it starts."""

import os
from pathlib import Path

from wordclust_spark.errors import UserError

CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> int:
    """Bytes of memory on this machine, or in this container if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in map(Path, CGROUP_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def require_memory(needed: float, work: str, cure: str) -> None:
    if needed > (limit := memory_limit()):
        raise UserError(
            f"{work} needs about {needed / 2**30:,.1f} GB of memory, and this machine has "
            f"{limit / 2**30:,.1f} GB. {cure}"
        )
