"""Name the machine that a figure was measured on."""

import platform
from pathlib import Path

from llvmlite import binding

from manychain.chains.cores import usable_cores
from manychain.gpu.driver import device_names


def machine() -> str:
    """Return the usable cores, the processor with its architecture as LLVM names it, and any GPUs."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text(errors="replace").splitlines() if cpuinfo.exists() else []
    names = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return ", ".join(
        [f"{usable_cores()} cores of {processor} ({binding.get_host_cpu_name()})", *device_names()]
    )
