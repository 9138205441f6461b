"""Show the versions of manychain and its libraries, the CPU and any GPUs.

Each GPU back end is tried on a tiny problem. If it fails, the cause and the
remedy are given.
"""

import platform
from argparse import Namespace
from contextlib import suppress
from importlib import metadata
from typing import Any

from manychain import __version__
from manychain.commands import DONE
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.display.terminal import notice, say_json

PACKAGES = ["numpy", "numba", "llvmlite", "rich", "numba-cuda"]
VECTOR_FEATURES = ["sse4.2", "avx2", "avx512bw", "neon", "sve"]


def add_options(parser: Parser) -> None:
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.backends.choice import why_unusable
        from manychain.chains.backend import GPU_BACKENDS
        from manychain.display.summary import say_rows
        from manychain.folders import cache_folder
        from manychain.gpu.driver import cuda_version, device_names
        from manychain.gpu.installation import cupy_builds

    versions, cpu, cuda = _versions() | cupy_builds(), _cpu(), cuda_version()
    driver = None if cuda is None else "CUDA {}.{}".format(*cuda)
    gpus = device_names()
    errors = {name: why_unusable(name, notice) for name in GPU_BACKENDS}
    backends = {name: None if error is None else str(error) for name, error in errors.items()}
    features = ", ".join(cpu["features"]) or "base instructions"
    if options.json:
        say_json(
            {
                "versions": versions,
                "cpu": cpu,
                "cache": str(cache_folder()),
                "driver": driver,
                "gpus": gpus,
                "backends": backends,
            }
        )
        return DONE
    usable = [name for name, reason in backends.items() if reason is None]
    say_rows(
        {
            "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
            "CPU": f"{cpu['name']}, {cpu['cores']} usable cores, {features}",
            "cache": str(cache_folder()),
            "GPU": ", ".join(gpus) or "none found",
            "GPU driver": driver or "none found",
            **{
                name: f"unusable: {reason}" if reason else "matches the reference"
                for name, reason in backends.items()
            },
            "default": f"{usable[0]}, or cpu where that times better on the problem" if usable else "cpu",
        }
    )
    return DONE


def _versions() -> dict[str, str]:
    versions = {"manychain": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _cpu() -> dict[str, Any]:
    """Return the CPU's name, its number of usable cores, and those of VECTOR_FEATURES that it has."""
    from llvmlite import binding

    from manychain.chains.cores import usable_cores

    features = []
    with suppress(RuntimeError):  # LLVM cannot list the features on every platform.
        present = binding.get_host_cpu_features()
        features = [name for name in VECTOR_FEATURES if present.get(name)]
    return {
        "name": f"{platform.machine()} {binding.get_host_cpu_name()}",
        "cores": usable_cores(),
        "features": features,
    }
