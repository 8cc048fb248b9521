"""How many cores this process may use."""

import math
import os
from functools import cache
from pathlib import Path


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
    return math.ceil(min(allowed, cpu_quota(Path("/sys/fs/cgroup"))))
