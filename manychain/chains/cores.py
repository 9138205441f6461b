"""How many cores this process can keep busy."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


def usable_cores() -> int:
    """Return how many cores the process may run on, or fewer if a container's CPU quota pays for fewer."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(visible, cpu_quota()))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the tightest CPU quota of this process's Linux control groups, in cores, or else infinity."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return math.inf
    quotas = [math.inf]
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        # The quota of every group above applies too. A container may see its own group as the topmost.
        group = PurePosixPath(path.lstrip("/"))
        for each in group, *group.parents:
            quotas.append(
                _quota_of(root / "sys/fs/cgroup" / controllers / each, is_version_1=bool(controllers))
            )
    return min(quotas)


def _quota_of(group: Path, is_version_1: bool) -> float:
    """Return one control group's CPU quota in cores, or infinity if it has none.

    A group without a quota has no such files, or holds "max" or −1 in place of its microseconds.
    """
    names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if is_version_1 else ["cpu.max"]
    with suppress(OSError, ValueError):
        allowed, period = (int(word) for name in names for word in (group / name).read_text().split())
        if allowed > 0:
            return allowed / period
    return math.inf
