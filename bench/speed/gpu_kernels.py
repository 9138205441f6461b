"""The CUDA kernels' registers and occupancy on an RTX 3060 and an H100. It needs a CUDA extra, and no GPU."""

import io
import re
from itertools import product

import numpy as np
from cuda.bindings import nvrtc
from cuda.core import Program, ProgramOptions

import manychain
from bench.common import print_header, print_row
from manychain.gpu.cupy.backend import kernel_source
from manychain.gpu.cupy.layouts import Layout, choose_layouts, walk_layout
from manychain.gpu.cupy.seam import DeviceLimits
from manychain.strategies.dense.integers.form import DenseForm, dense_form

RTX_3060 = DeviceLimits("RTX 3060", 86, 28, 99 * 1024, 100 * 1024, 1536, 11 * 2**30)
H100 = DeviceLimits("H100", 90, 132, 227 * 1024, 228 * 1024, 2048, 78 * 2**30)
# Size, largest entry, and whether the matrices are symmetric.
PROBLEMS = [
    (30, 9, True),
    (100, 99, True),
    (100, 9999, False),
    (150, 99, True),
    (220, 99, True),
    (256, 99, True),
    (2000, 99, True),
]


def problem(n: int, largest: int, symmetric: bool) -> DenseForm:
    matrices = np.random.default_rng(n).integers(0, largest + 1, (2, n, n))
    upper = np.triu(matrices, 1)
    lower = upper.transpose(0, 2, 1) if symmetric else np.tril(matrices, -1)
    return dense_form(manychain.QAP(*(upper + lower)))


def registers_and_spills(layout: Layout, arch: int) -> list[str]:
    macros = [(name, str(value)) for name, value in layout.defines.items()]
    # From 12.9 on NVRTC caches through the driver, and a hit prints no report.
    uncached = {"no_cache": True} if tuple(nvrtc.nvrtcVersion()[1:]) >= (12, 9) else {}
    options = ProgramOptions(
        arch=f"sm_{arch}", std="c++17", define_macro=macros, ptxas_options="-v", **uncached
    )
    log = io.StringIO()
    Program(kernel_source(layout.way), "c++", options).compile("cubin", logs=log)
    return [
        re.findall(pattern, log.getvalue())[0] for pattern in (r"Used (\d+) reg", r"(\d+) bytes spill st")
    ]


def main() -> None:
    print_header(
        "device", "n", "layers", "entry/delta bits", "layout", "registers", "spilled bytes", "shared bytes",
        "chains at once", "occupancy",
    )  # fmt: skip
    for device, qap in product([RTX_3060, H100], [problem(*each) for each in PROBLEMS]):
        for layout in filter(None, [*choose_layouts(qap, device), walk_layout(qap, device)]):
            bits = f"{layout.defines['ENTRY_BITS']}/{layout.defines['DELTA_BITS']}"
            slots = device.multiprocessors * device.threads_per_multiprocessor
            room = [layout.shared_bytes, layout.width, f"{layout.width * layout.threads / slots:.0%}"]
            compiled = registers_and_spills(layout, device.arch)
            print_row([device.name, qap.size, len(qap.flow), bits, layout, *compiled, *room])


if __name__ == "__main__":
    main()
