"""NVRTC compiles the kernel for each architecture, with no spills at the sizes sampled. That needs no GPU.

A variant is a pair of types, a way, and a plain or a general problem. Each is compiled for two architectures,
which take turns, as do the widths of a crew. MANYCHAIN_TEST_ALL_VARIANTS=1 compiles every combination.
"""

import os
import re
from itertools import product

import numpy as np
import pytest
from cases import TOPS, random_problem

from manychain.gpu.cupy.backend import ENTRY, kernel_source
from manychain.gpu.cupy.device import NVRTC_OPTIONS
from manychain.gpu.cupy.layouts import Way, all_layouts, walk_layout
from manychain.gpu.cupy.seam import DeviceLimits
from manychain.strategies.dense.integers.form import DenseForm, dense_form

pytestmark = pytest.mark.compiles

KIB = 1024
DEVICES = [
    DeviceLimits("T4", 75, 40, 64 * KIB, 64 * KIB, 1024, 2**33),
    DeviceLimits("A100", 80, 108, 163 * KIB, 164 * KIB, 2048, 2**33),
    DeviceLimits("RTX 3060", 86, 28, 99 * KIB, 100 * KIB, 1536, 2**33),
    DeviceLimits("L4", 89, 58, 99 * KIB, 100 * KIB, 1536, 2**33),
    DeviceLimits("H100", 90, 132, 227 * KIB, 228 * KIB, 2048, 2**33),
    DeviceLimits("RTX 5070", 120, 48, 99 * KIB, 100 * KIB, 1536, 2**33),
]
TYPES = ["8/16", "8/32", *TOPS]
SIZES = [19, 50, 100, 150, 256, 1100]  # between them they reach every layout
REGISTERS_PER_MULTIPROCESSOR = 65536
ALL_VARIANTS = os.environ.get("MANYCHAIN_TEST_ALL_VARIANTS") == "1"


@pytest.fixture(scope="module")
def nvrtc(lacking):
    """Compiles a text for an architecture, and returns the assembler's report."""

    def report(source, arch, defines):
        options = [*NVRTC_OPTIONS, f"-arch=sm_{arch}", "--ptxas-options=-v"]
        if version >= (12, 9):  # it then caches through the driver, and a hit prints no report
            options.append("--no-cache")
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
    """A layout depends on shapes, types and sizes. A general problem has two layers, linear costs and twins."""
    entry, delta = (f"int{each}" for each in types.split("/"))
    matrix = np.zeros((1 + general, n, n), np.promote_types(entry, np.int16))
    matrix[0, 0, 1] = 1 if entry == "int8" else 1000
    linear = np.zeros((n, n) if general else (0, 0), delta)
    return DenseForm(matrix, matrix, linear, np.arange(n) // (1 + general), *[None] * 7)


def widths(device, types, way, general):
    """A layout for each width of crew that has this way, at the largest size that has it."""
    found = {
        layout.threads: layout
        for n in SIZES
        for layout in all_layouts(blank_qap(n, types, general), device)
        if layout.way == way
    }
    return [found[threads] for threads in sorted(found)]


CASES = [
    pytest.param(device, types, way, general, id=f"sm_{device.arch}-{types}-{way.name.lower()}-{1 + general}")
    for turn, (types, way, general) in enumerate(
        product(TYPES, [way for way in Way if way != Way.WALK], [False, True])
    )
    for device in (DEVICES if ALL_VARIANTS else DEVICES[turn % 3 :: 3])
]


@pytest.mark.parametrize(("device", "types", "way", "general"), CASES)
def test_it_compiles_without_spills_and_fits_the_device(nvrtc, device, types, way, general):
    layouts = widths(device, types, way, general)
    assert layouts
    if not ALL_VARIANTS:
        turn = DEVICES.index(device) + TYPES.index(types) + general
        layouts = [layouts[turn % len(layouts)]]
    for layout in layouts:
        log = nvrtc(kernel_source(way), device.arch, layout.defines)
        case = f"{layout.defines}\n{log}"
        assert f"entry function '{ENTRY}' for 'sm_{device.arch}'" in log, case
        assert set(re.findall(r"(\d+) bytes (?:spill|stack frame)", log)) == {"0"}, case
        assert "warning" not in log, case
        static = sum(map(int, re.findall(r"(\d+) bytes smem", log)))
        assert static + layout.shared_bytes <= device.shared_per_block, case
        threads = layout.threads * layout.width // device.multiprocessors
        assert int(re.search(r"Used (\d+) registers", log)[1]) * threads <= REGISTERS_PER_MULTIPROCESSOR, case


@pytest.mark.parametrize(("n", "device"), list(zip([52, 100, 104, 176], DEVICES[::-1] * 4, strict=False)))
def test_a_walk_keeps_its_table_in_registers(nvrtc, n, device):
    """A table that left them would take over 600 bytes. What the books spill lies outside the loop of moves."""
    layout = walk_layout(dense_form(random_problem(n, 60, "symmetric", diagonals=False)), device)
    log = nvrtc(kernel_source(Way.WALK), device.arch, layout.defines)
    assert "warning" not in log and max(map(int, re.findall(r"(\d+) bytes stack frame", log))) < 100, log
