"""What can be seen of the CUDA kernel without a GPU, and the speed that this suggests. Nothing here is timed.

python bench/gpu_kernels.py     needs ".[cuda13]" and the package nvidia-cuda-nvdisasm
"""

import io
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import ROOT, print_header, print_row
from cuda.core import Program, ProgramOptions
from cuda.pathfinder import find_nvidia_binary_utility

import manychain
from manychain.gpu.cupy_backend import SOURCES, kernel_source
from manychain.gpu.device import Limits
from manychain.gpu.layouts import DEPTH, Layout, all_layouts, choose_layout, row_vectors, window_steps
from manychain.problems.integer_qap import IntegerQAP, integer_form

RTX_3060 = Limits("RTX 3060", 86, 28, 99 * 1024, 100 * 1024, 1536, 11 * 2**30)
ACCEPTED = 0.005

# The estimate's assumptions.
HERTZ = 1.78e9
INSTRUCTIONS_A_CYCLE = 3  # of a multiprocessor: it issues 4, but each of the two integer pipes takes only 2
CYCLES_AN_INSTRUCTION = 3  # of one warp, whose next instruction often needs the last
SHARED_CYCLES, GLOBAL_CYCLES, BARRIER_CYCLES = 30, 250, 30  # every global load is taken to come from L2

# Where an instruction counts: under the first of these functions that it was inlined through.
PARTS = ("build", "restart", "draw_window", "scan", "apply_swap", "settle", "run_stretch", "advance")


class Instruction(NamedTuple):
    text: str
    part: str
    loop: int  # how many instructions the innermost loop around it has


class Stage(NamedTuple):
    """One warp's way through a piece of the kernel."""

    name: str
    times: float  # for each accepted move
    instructions: float
    barriers: int
    wavefronts: float  # cycles of the shared memory and L1, bank conflicts included
    unconflicted: float  # the same, were there no conflicts
    waiting: float  # cycles for loads that depend on each other


def problem(n: int, largest: int, symmetric: bool = True) -> IntegerQAP:
    matrices = np.random.default_rng(n).integers(0, largest + 1, (2, n, n))
    upper = np.triu(matrices, 1)
    lower = upper.transpose(0, 2, 1) if symmetric else np.tril(matrices, -1)
    return integer_form(manychain.QAP(*(upper + lower)))


def compiled(layout: Layout) -> tuple[bytes, str]:
    macros = [(name, str(value)) for name, value in layout.defines.items()]
    options = ProgramOptions(
        arch="sm_86", std="c++17", define_macro=macros, lineinfo=True, ptxas_options="-v"
    )
    log = io.StringIO()
    return bytes(Program(kernel_source(), "c++", options).compile("cubin", logs=log).code), log.getvalue()


def functions_by_line() -> dict[tuple[str, int], str]:
    functions, function = {}, ""
    for name in SOURCES:
        for number, line in enumerate((ROOT / "gpu" / "kernels" / name).read_text().splitlines(), 1):
            if found := re.search(r"(?:__forceinline__|__global__).*?(\w+)\(", line):
                function = found[1]
            functions[name, number] = function
    return functions


def disassembled(cubin: bytes) -> list[Instruction]:
    tool = find_nvidia_binary_utility("nvdisasm")
    if tool is None:
        raise SystemExit("nvdisasm is missing; run `pip install nvidia-cuda-nvdisasm`")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "kernel.cubin").write_bytes(cubin)
        listing = subprocess.run([tool, "-c", "-gi", path], capture_output=True, text=True, check=True).stdout
    functions, labels, loops, found, stack, part = functions_by_line(), {}, [], [], set(), ""
    for line in listing.splitlines():
        if label := re.match(r"(\.L\w+):", line):
            labels[label[1]] = len(found)
        elif place := re.search(r'## File ".*?(\w+\.cuh?)", line (\d+)', line):
            stack.add(functions.get((place[1], int(place[2]))))
        elif code := re.match(r"\s+/\*\w+\*/\s+(.*);", line):
            part = next((name for name in PARTS if name in stack), "") if stack else part
            stack = set()
            found.append((code[1], part))
            if (target := re.search(r"BRA.*\((\.L\w+)\)", code[1])) and target[1] in labels:
                loops.append(range(labels[target[1]], len(found)))
    return [
        Instruction(text, part, min((len(loop) for loop in loops if index in loop), default=0))
        for index, (text, part) in enumerate(found)
    ]


def wavefronts(addresses: np.ndarray, size: int) -> tuple[int, int]:
    """The cycles of one warp's access to shared memory, and what they would be without bank conflicts."""
    cycles = least = 0
    for lanes in np.array_split(addresses, max(1, size // 4)):  # 16-byte accesses go a quarter warp at a time
        words = np.unique((lanes[:, None] + np.arange(0, size, 4)) // 4)
        cycles, least = cycles + np.bincount(words % 32).max(), least + 1
    return cycles, least


def traffic(qap: IntegerQAP, threads: int) -> dict[str, np.ndarray]:
    """Mean wavefronts of a warp, from the kernel's addresses for random permutations and 32-bit cells."""
    n, vectors, rng, lanes = qap.size, row_vectors(qap), np.random.default_rng(0), np.arange(32)
    rows, columns = np.tril_indices(n, -1)
    samples: dict[str, list[np.ndarray]] = {"scan": [], "apply_swap": [], "settle": []}

    def v_of(place: np.ndarray) -> np.ndarray:
        return 16 * (place % 4 * vectors + place // 4)

    for _ in range(200):
        p, slots = rng.permutation(n), (rng.integers(len(rows)) + lanes) % len(rows)
        r, s, thread = rows[slots], columns[slots], 32 * rng.integers(threads // 32) + lanes
        scan = [(4 * lanes, 4), (2 * lanes, 2), (2 * r, 2), (2 * s, 2)]
        scan += [(16 * vectors * item + 4 * p[other], 4) for item in (r, s) for other in (r, s)]
        scan += [(2 * (n * r + s), 2), (2 * (n * p[r] + p[s]), 2)]  # the matrices, through L1
        scan += [(16 * r, 16), (16 * s, 16), (v_of(p[r]), 16), (v_of(p[s]), 16)]
        accesses = {
            "scan": scan,
            "apply_swap": [(2 * lanes, 2)] * 4 + [(16 * lanes, 4), (v_of(lanes), 4)],
            "settle": [(16 * (thread // vectors), 16), (16 * thread, 16), (16 * thread, 16)],
        }
        for name, each in accesses.items():
            samples[name].append(np.sum([wavefronts(*access) for access in each], axis=0))
    return {name: np.mean(each, axis=0) for name, each in samples.items()}


def stages(qap: IntegerQAP, layout: Layout) -> list[Stage]:
    code = disassembled(compiled(layout)[0])
    counts, memory = Counter(line.part for line in code), traffic(qap, layout.threads)
    scan_loop = next(line.loop for line in code if "BAR.RED" in line.text)
    stores = [line.loop for line in code if line.part == "settle" and "STS.128" in line.text]
    row = min(stores) / stores.count(min(stores))  # the update loop is unrolled
    rows = -(-qap.size // (layout.threads // row_vectors(qap)))

    # Acceptances are taken to fall independently. A stretch ends at one, or at the end of the window.
    window, accepts = (
        window_steps(layout.threads),
        np.flatnonzero(np.random.default_rng(0).random(10**7) < ACCEPTED),
    )
    lengths = np.diff(np.union1d(accepts + 1, np.arange(0, 10**7, window)))
    passes, stretches = np.ceil(lengths / layout.threads).sum() / len(accepts), len(lengths) / len(accepts)
    around_scan = counts["run_stretch"] + max(0, counts["scan"] - scan_loop)
    around_rows = counts["settle"] - row * len(stores)
    return [
        Stage("scan loop", passes, scan_loop, 1, *memory["scan"], 2 * SHARED_CYCLES + GLOBAL_CYCLES),
        Stage("count and keep the best", stretches, around_scan, 0, 4, 4, 2 * SHARED_CYCLES),
        Stage(
            "apply a swap", 1, counts["apply_swap"], 1, *memory["apply_swap"], 2 * GLOBAL_CYCLES
        ),  # and −ln u
        Stage("update loop, a row", rows / DEPTH, row, 0, *memory["settle"], SHARED_CYCLES),
        Stage("around the update", 1 / DEPTH, around_rows, 1, 16, 16, SHARED_CYCLES),
        Stage(
            "rules, and draw a window",
            1 / ACCEPTED / window,
            counts["draw_window"] + counts["advance"],
            1,
            20,
            12,
            0,
        ),
    ]


def ceilings(layout: Layout, parts: list[Stage]) -> dict[str, float]:
    """Proposals a second that each resource allows."""
    warps, blocks = layout.threads // 32, layout.defines["BLOCKS_PER_MULTIPROCESSOR"]
    instructions = sum(stage.times * stage.instructions for stage in parts)
    waiting = sum(stage.times * (stage.waiting + stage.barriers * BARRIER_CYCLES) for stage in parts)
    cycles = {
        "issue": warps * instructions / INSTRUCTIONS_A_CYCLE,
        "shared memory": warps * sum(stage.times * stage.wavefronts for stage in parts),
        "latency": (instructions * CYCLES_AN_INSTRUCTION + waiting) / blocks,
    }
    return {name: RTX_3060.multiprocessors * HERTZ / ACCEPTED / each for name, each in cycles.items()}


def print_resources() -> None:
    print_header(
        "n",
        "layers",
        "delta bits",
        "layout",
        "registers",
        "spilled bytes",
        "shared bytes",
        "chains at once",
        "occupancy",
    )
    for arguments in [
        (30, 9),
        (50, 99),
        (100, 4),
        (100, 99),
        (100, 10**6, False),
        (150, 99),
        (256, 99),
        (1000, 99),
    ]:
        qap = problem(*arguments)
        layout = choose_layout(qap, RTX_3060)
        log = compiled(layout)[1]
        registers, spills = (
            re.findall(rf"(\d+) {what}", log)[0] for what in ("registers", "bytes spill stores")
        )
        threads = layout.threads * layout.defines["BLOCKS_PER_MULTIPROCESSOR"]
        occupancy = f"{threads / RTX_3060.threads_per_multiprocessor:.0%}"
        shape = [qap.size, len(qap.flow), layout.defines["DELTA_BITS"], layout]
        print_row([*shape, registers, spills, layout.shared_bytes, layout.resident_blocks, occupancy])


def print_estimate() -> None:
    qap = problem(100, 99)
    parts = {
        str(layout): (layout, stages(qap, layout))
        for layout in all_layouts(qap, RTX_3060)
        if layout.table == "shared"
    }
    chosen = choose_layout(qap, RTX_3060)
    print(f"\nn = 100, 32-bit deltas, {ACCEPTED:.1%} accepted, {chosen}; for one warp:\n")
    print_header(
        "stage", "times an acceptance", "instructions", "barriers", "memory cycles", "without bank conflicts"
    )
    for stage in parts[str(chosen)][1]:
        print_row([stage.name, f"{stage.times:.2f}", *(f"{figure:.0f}" for figure in stage[2:6])])
    print(f"\nESTIMATE, not a measurement: proposals a second on an {RTX_3060.name}\n")
    print_header("layout", "limit by issue", "by shared memory", "by latency", "estimate: the least")
    for name, (layout, each) in parts.items():
        rates = list(ceilings(layout, each).values())
        print_row([name, *(f"{rate:.1e}" for rate in [*rates, min(rates)])])


if __name__ == "__main__":
    print_resources()
    print_estimate()
