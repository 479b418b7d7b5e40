"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """Count those that it may run on, but no more than a container's CPU quota pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """Give the quota of each of the process's control groups, and of those above it, in whole cores."""
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)  # Version 1, or 2.
        for group in (Path(name.lstrip("/")), *Path(name.lstrip("/")).parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            with suppress(OSError, ValueError):  # With no quota, the file says "max" or -1.
                quota, period = map(int, " ".join((folder / file).read_text("utf-8") for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
