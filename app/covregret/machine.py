"""The cores and the memory that this process may use, and what the system says of other processes."""

import math
import mmap
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def cpu_quota(cgroup: Path) -> float:
    """A container's limit in cores, under either version of cgroups; infinite where there is none."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = " ".join((cgroup / name).read_text() for name in files).split()
            return int(quota) / int(period) if int(quota) > 0 else math.inf
        except (OSError, ValueError):
            continue
    return math.inf


@cache
def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, cpu_quota(_CGROUP)))


def usable_megabytes() -> float:
    """The machine's memory, or its container's limit; infinite where neither is known."""
    sizes = [math.inf]
    with suppress(AttributeError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int((_CGROUP / name).read_text()))
    return min(sizes) / 2**20


def has_ended(process: int) -> bool:
    """False where the system does not say. On Windows, signal 0 is no question but Ctrl+C."""
    if sys.platform == "win32":
        return False
    try:
        os.kill(process, 0)
    except (ProcessLookupError, PermissionError):  # the second: its number has passed to another user's process
        return True
    return False


def resident_megabytes(process: int) -> float:
    """Zero where the system does not say."""
    try:
        return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * mmap.PAGESIZE / 2**20
    except OSError:
        return 0
