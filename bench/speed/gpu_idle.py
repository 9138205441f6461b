"""How much of a GPU the host leaves idle. The host code is the real one; the device is a model, and no GPU's.

python -m bench.speed.gpu_idle [--speed 5e9] [--time 10] [--chains 4096] [INSTANCE ...]

The model has an RTX 3060's block slots, and takes real time. It follows the kernel's queue, pauses and
hand-overs. A chain accepts the share that its temperature suggests, and its time is that of gpu/cupy/prices.py,
scaled so that a full device makes `--speed` proposals a second at 0.5% accepted. Costs are random. A block waits
for a free multiprocessor and holds it until its last crew ends. Idle is the share of time that crews' slots are
empty, from the start of calibration.
"""

import argparse
import heapq
import threading
import time
from typing import Any
from unittest.mock import patch

import numba
import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from manychain.backends import choice
from manychain.chains.program import RUN, SEGMENT, Program
from manychain.chains.rules import count_steps, follow_program, is_running, stretch
from manychain.chains.state import CHAIN
from manychain.cpu.backend import cpu_backend
from manychain.gpu.cupy.backend import CupyBackend
from manychain.gpu.cupy.layouts import choose_layouts
from manychain.gpu.cupy.prices import TICKS, prices
from manychain.gpu.cupy.seam import Limits
from manychain.problems.integer.form import IntegerQAP, integer_form
from manychain.search.planning import lazy_thermometer

RTX_3060 = Limits("modelled RTX 3060", 86, 28, 99 * 1024, 100 * 1024, 1536, 2**33)
CALL_SECONDS, BYTES_A_SECOND = 2e-5, 6e9  # of a launch or a copy
MOST_WORK = 2**14  # of a stretch, as in kernels/rules.cuh
USUAL_SHARE = 0.005


@numba.njit(nogil=True)
def run_crews(
    program: Program,
    shares: Any,
    records: Any,
    queue: Any,
    handed_over: Any,
    meters: Any,
    limits: Any,
    crews: int,
) -> np.ndarray:
    """What `advance_chains` does to the records. Returns each crew's effort."""
    (work_limit, most_taken), effort, regret = limits, meters[0], meters[1]
    spent, regrets, tickets, taken = np.zeros(crews), np.zeros(crews), np.arange(crews), 0
    is_first, events = np.ones(crews, np.bool_), [(0.0, crew) for crew in range(min(crews, len(queue)))]
    while events:
        crew = heapq.heappop(events)[1]
        chain = records[queue[tickets[crew]]]
        has_time = spent[crew] < effort[3]
        is_paused = regrets[crew] >= regret[3] or (taken > most_taken and not is_first[crew])
        if is_paused or not has_time or not is_running(chain, work_limit):
            handed_over[tickets[crew]] = regrets[crew] >= regret[3]
            tickets[crew], regrets[crew], is_first[crew] = crews + taken, 0, True
            taken += has_time
            if has_time and tickets[crew] < len(queue):
                heapq.heappush(events, (spent[crew], crew))
            continue
        restarts = follow_program(chain, program)
        share = shares[chain["segment"]]
        affordable = min(work_limit - chain["work"], MOST_WORK) / (1 + share * program.accept_work)
        steps = max(1, min(stretch(chain, program, work_limit), int(affordable)))
        accepted = int(share * steps + np.random.random())
        count_steps(chain, steps)
        chain["accepted"] += accepted
        chain["work"] += accepted * program.accept_work
        chain["best_cost"] = min(chain["best_cost"], np.random.randint(10**6, 2 * 10**6))
        spent[crew] += steps * effort[0] + accepted * effort[1] + (restarts or is_first[crew]) * effort[2]
        regrets[crew] = max(
            0, regrets[crew] + steps * regret[0] + accepted * regret[1] + restarts * regret[2]
        )
        is_first[crew] = False
        heapq.heappush(events, (spent[crew], crew))
    return spent


@numba.njit(nogil=True)
def scramble(queue: np.ndarray, current: np.ndarray, best: np.ndarray) -> None:
    """Steering must get permutations that differ. A chain that has not begun has none."""
    n = current.shape[1]
    for row in queue:
        is_fresh, shift = current[row, 0] == current[row, 1], np.random.randint(n)
        for item in range(n):
            place = (item if is_fresh else current[row, item]) + shift
            best[row, item] = current[row, item] = place - n * (place >= n)


class ModelledDevice:
    """A gpu/cupy/seam.py `Device`."""

    def __init__(self, qap: IntegerQAP, speed: float) -> None:
        hot = choose_layouts(qap, RTX_3060)[0]
        price = prices(qap, hot, hot.width / RTX_3060.multiprocessors, False)
        cycle = RTX_3060.multiprocessors / speed / (price.step + USUAL_SHARE * price.acceptance)
        self.tick = cycle / TICKS
        self.thermometer = lazy_thermometer(qap, 1, cpu_backend(qap, 1))()
        self.busy = 0.0  # seconds of the whole device
        self._free_at = np.zeros(RTX_3060.multiprocessors)
        self._stream, self._lock = threading.local(), threading.Lock()

    def limits(self) -> Limits:
        return RTX_3060

    def allocate(self, size: int) -> np.ndarray:
        return np.zeros(size, np.uint8)

    def upload(self, array: np.ndarray) -> np.ndarray:
        self.write(buffer := self.allocate(array.nbytes), 0, array)
        return buffer

    def write(self, buffer: np.ndarray, offset: int, array: np.ndarray) -> None:
        buffer[offset : offset + array.nbytes] = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        self._wait(array.nbytes)

    def download(self, buffer: np.ndarray, dtype: np.dtype) -> np.ndarray:
        self._wait(len(buffer))
        return buffer.view(dtype).copy()

    def compile(self, source: str, entry: str, defines: dict[str, int], shared_bytes: int) -> dict[str, int]:
        return defines

    def launch(
        self, kernel: dict[str, int], blocks: int, threads: int, shared_bytes: int, arguments: Any
    ) -> None:
        called = time.perf_counter() + CALL_SECONDS
        segments, runs, neg_log, _, seed, _, patience, accept_work, restart_work, *rest = arguments[4:]
        records, current, best, queue, _, _, handed_over, meters, work_limit, most_taken, _ = rest
        program = Program(
            segments.view(SEGMENT), runs.view(RUN), neg_log, seed, False, patience, accept_work, restart_work
        )
        queue, records = queue.view(np.int32), records.view(CHAIN)
        crews, limits = blocks * kernel["CREWS"], (int(work_limit), int(most_taken))
        meters = meters.view(np.int64).reshape(2, -1)
        shares = self._shares(segments)
        seconds = self.tick * run_crews(
            program, shares, records, queue, handed_over.view(np.int32), meters, limits, crews
        )
        scramble(queue, *(rows.view(np.int32).reshape(len(records), -1) for rows in (current, best)))

        places = kernel["BLOCKS_PER_MULTIPROCESSOR"]
        by_block = seconds.reshape(-1, blocks).max(axis=0)
        by_multiprocessor = np.array([each.max() for each in np.array_split(by_block, -(-blocks // places))])
        with self._lock:
            self.busy += seconds.sum() / (kernel["CREWS"] * places * RTX_3060.multiprocessors)
            chosen = np.argsort(self._free_at)[: len(by_multiprocessor)]
            self._free_at[chosen] = np.maximum(self._free_at[chosen], called) + by_multiprocessor
            self._stream.ends = self._free_at[chosen].max()

    def _shares(self, buffer: np.ndarray) -> np.ndarray:
        if getattr(self._stream, "segments", None) is not buffer:
            segments = buffer.view(SEGMENT)
            # As many go down as up, and half of a hot chain's proposals are uphill.
            shares = self.thermometer.share(
                np.ldexp(segments["mantissa"].astype(float), 12 - segments["shift"])
            )
            self._stream.segments, self._stream.shares = buffer, shares
        return self._stream.shares

    def _wait(self, copied: int) -> None:
        ends = (
            max(time.perf_counter(), getattr(self._stream, "ends", 0.0))
            + CALL_SECONDS
            + copied / BYTES_A_SECOND
        )
        time.sleep(max(0.0, ends - time.perf_counter()))


def measure(name: str, speed: float, seconds: float, chains: int | None) -> list[object]:
    problem = manychain.load(name)
    device = ModelledDevice(integer_form(problem), speed)
    real = choice._open

    def open_one(backend: str, landscape: Any, *rest: Any, **more: Any) -> Any:
        return (
            CupyBackend(device, landscape) if backend == "cupy" else real(backend, landscape, *rest, **more)
        )

    with (
        patch.object(choice, "_open", open_one),  # the model would fail the trial and the recount
        patch("manychain.search.standings.Standings.final", lambda self: (0, [], self.costs.tolist())),
    ):
        manychain.solve(problem, backend="cupy", time=0.05)  # compiles
        device.busy = 0.0
        result = manychain.solve(problem, backend="cupy", time=seconds, chains=chains, seed=1)
    idle, rate = 1 - device.busy / result.search_seconds, result.proposals / result.search_seconds
    return [name, f"{speed:.1e}", f"{result.search_seconds:.2f}", result.chains, f"{rate:.1e}", f"{idle:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", default=["tai50a", "tai100a", "sko100a"])
    parser.add_argument("--speed", type=float, default=5e9)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--chains", type=int)
    options = parser.parse_args()
    print(f"the host is {machine()}")
    print_header("", "modelled speed", "seconds", "chains", "modelled proposals/s", "modelled idle")
    for name in options.instances:
        print_row(measure(name, options.speed, options.time, options.chains))


if __name__ == "__main__":
    main()
