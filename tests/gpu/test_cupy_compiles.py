"""NVRTC compiles the kernel for each architecture, with no spills. That needs no GPU.

Every architecture compiles every pair of types with every kind of table, for a plain and a general problem.
The widths of a block take turns among those; MANYCHAIN_TEST_ALL_VARIANTS=1 compiles each at every width.
"""

import os
import re
from typing import get_args

import numpy as np
import pytest
from cases import TOPS

from manychain.gpu.cupy_backend import ENTRY, kernel_source
from manychain.gpu.cupy_device import NVRTC_OPTIONS
from manychain.gpu.device import Limits
from manychain.gpu.layouts import Table, all_layouts
from manychain.problems.integer_qap import IntegerQAP

pytestmark = pytest.mark.compiles

KIB = 1024
DEVICES = [
    Limits("T4", 75, 40, 64 * KIB, 64 * KIB, 1024, 2**33),
    Limits("A100", 80, 108, 163 * KIB, 164 * KIB, 2048, 2**33),
    Limits("RTX 3060", 86, 28, 99 * KIB, 100 * KIB, 1536, 2**33),
    Limits("L4", 89, 58, 99 * KIB, 100 * KIB, 1536, 2**33),
    Limits("H100", 90, 132, 227 * KIB, 228 * KIB, 2048, 2**33),
    Limits("RTX 5070", 120, 48, 99 * KIB, 100 * KIB, 1536, 2**33),
]
SIZES = [19, 100, 150, 256, 1100]  # between them they reach every layout
REGISTERS_PER_MULTIPROCESSOR = 65536
ALL_VARIANTS = os.environ.get("MANYCHAIN_TEST_ALL_VARIANTS") == "1"


@pytest.fixture(scope="module")
def nvrtc(lacking):
    """Compiles a text for an architecture, and returns the assembler's report."""

    def report(source, arch, defines):
        options = [*NVRTC_OPTIONS, f"-arch=sm_{arch}", "--ptxas-options=-v"]
        options += [f"-D{name}={value}" for name, value in defines.items()]
        error, program = api.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
        (error,) = api.nvrtcCompileProgram(program, len(options), [each.encode() for each in options])
        log = bytes(api.nvrtcGetProgramLogSize(program)[1])
        api.nvrtcGetProgramLog(program, log)
        api.nvrtcDestroyProgram(program)
        assert not error, log.decode()
        return log.decode()

    try:
        from cuda.bindings import nvrtc as api

        version = api.nvrtcVersion()[1:]
    except (ImportError, RuntimeError) as error:
        lacking(f'needs NVRTC, from `pip install ".[cuda13]"`: {error}')
    if version < (12, 8):
        lacking(f"needs NVRTC 12.8 or later for sm_120, not {version}")
    return report


def blank_qap(n, types, general):
    """A layout depends on shapes and types alone. A general problem has two layers, linear costs and twins."""
    entry, delta = (f"int{each}" for each in types.split("/"))
    matrix = np.zeros((1 + general, n, n), entry)
    linear = np.zeros((n, n) if general else (0, 0), delta)
    return IntegerQAP(matrix, matrix, linear, np.arange(n) // (1 + general), *[None] * 7)


def widths(device, types, table, general):
    """A layout for each width of block that has this table, at the largest size that has it."""
    found = {
        layout.threads: layout
        for n in SIZES
        for layout in all_layouts(blank_qap(n, types, general), device)
        if layout.table == table
    }
    return [found[threads] for threads in sorted(found)]


@pytest.mark.parametrize("general", [False, True], ids=["plain", "general"])
@pytest.mark.parametrize("table", get_args(Table))
@pytest.mark.parametrize("types", TOPS)
@pytest.mark.parametrize("device", DEVICES, ids=lambda device: f"sm_{device.arch}")
def test_it_compiles_without_spills_and_fits_the_device(nvrtc, device, types, table, general):
    layouts = widths(device, types, table, general)
    assert layouts
    if not ALL_VARIANTS:
        turn = DEVICES.index(device) + list(TOPS).index(types) + general
        layouts = [layouts[turn % len(layouts)]]
    for layout in layouts:
        log = nvrtc(kernel_source(), device.arch, layout.defines)
        case = f"{layout.defines}\n{log}"
        assert f"entry function '{ENTRY}' for 'sm_{device.arch}'" in log, case
        assert set(re.findall(r"(\d+) bytes (?:spill|stack frame)", log)) == {"0"}, case
        static = sum(map(int, re.findall(r"(\d+) bytes smem", log)))
        assert static + layout.shared_bytes <= device.shared_per_block, case
        threads = layout.threads * layout.resident_blocks // device.multiprocessors
        assert int(re.search(r"Used (\d+) registers", log)[1]) * threads <= REGISTERS_PER_MULTIPROCESSOR, case
