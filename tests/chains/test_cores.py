import math
import os

import pytest

from manychain.chains import cores
from manychain.methods.annealers import Auto
from manychain.strategies.request import Request

V1 = "5:memory:/docker/ab\n4:cpu,cpuacct:/docker/ab\n3:cpuset:/docker/ab\n"


def version_1(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/pod/job\n", {"pod/cpu.max": "200000 100000\n", "pod/job/cpu.max": "max 100000\n"}, 2),
        ("0::/pod/job\n", {"pod/cpu.max": "800000 100000\n", "pod/job/cpu.max": "30000 10000\n"}, 3),
        ("0::/job\n", {"other/cpu.max": "100000 100000\n"}, math.inf),
        (V1, version_1("50000\n"), 0.5),
        (V1, version_1("-1\n"), math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_quota_is_read_from_the_control_groups(membership, files, quota, tmp_path):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": membership} if membership else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (1, 1), (2.5, 3), (64, 32), (math.inf, 32)])
def test_the_default_threads_follow_the_quota(quota, threads, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert Request(method=Auto()).threads == threads
