"""A search on a GPU and many cores, replayed on this machine under a model's clock. Nothing here runs on a GPU.

Back ends give the same bits, so the CPU can run the very launches that the real host code makes. Only the time is
modelled:

- The host's threads run one after another. Each has a core of its own, as fast as this machine's.
- A launch's chains take the cycles of gpu/cupy/cost_model.py, in whichever kernel ends them soonest.
- Its blocks wait for a free multiprocessor, and hold it until their last chain ends.
- Each copy and each launch also keeps its thread waiting for a while.
"""

import heapq
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ALL_COMPLETED, Future
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from manychain.backends.side_by_side import SideBySide
from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import Program, assemble, hold
from manychain.chains.state import Chains
from manychain.cpu.backend import cpu_backend
from manychain.cpu.walk import walk_backend
from manychain.gpu.cupy.backend import CupyBackend
from manychain.gpu.cupy.cost_model import LONE_CREW, cycles_of
from manychain.gpu.cupy.layouts import Layout, choose_layouts, walk_layout
from manychain.gpu.cupy.seam import DeviceLimits
from manychain.search.run import Run
from manychain.strategies.dense.integers.form import DenseForm

BYTES_A_SECOND, SECONDS_A_CALL = 6e9, 2e-5  # of a copy between host and device; of any call into CUDA
TIMED_MODULES = ("backends.side_by_side", "search.clock", "search.pilots", "search.rounds")
THREADED_MODULES = ("backends.side_by_side", "search.executor")


class Machine(NamedTuple):
    limits: DeviceLimits
    cycles_a_second: float
    cores: int


MACHINES = {
    "rtx3060": Machine(DeviceLimits("RTX 3060", 86, 28, 99 * 1024, 100 * 1024, 1536, 2**33), 1.78e9, 4),
    "h100": Machine(DeviceLimits("H100", 90, 132, 227 * 1024, 228 * 1024, 2048, 2**36), 1.755e9, 16),
}


class Model:
    """The clock of whichever thread is being replayed, and the account of the device."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.now, self._read_at = machine, 0.0, time.thread_time()
        self.free_at = np.zeros(machine.limits.multiprocessors)  # for each multiprocessor
        self.is_dividing = False  # whether the CPU is running its part of a call to the device
        self.host_seconds, self._serves_device = 0.0, True
        self.open_account()

    def open_account(self) -> None:
        self.opened_at = self.read()
        self.useful_seconds = 0.0  # that the chains would have taken on a device that is always full
        self.host_seconds = 0.0  # of processors, outside the CPU's own searches
        self.launches = 0

    def read(self) -> float:
        spent = time.thread_time() - self._read_at
        self._read_at += spent
        self.now += spent
        self.host_seconds += spent * self._serves_device
        return self.now

    @contextmanager
    def sped_up(self, factor: float) -> Iterator[None]:
        """Count what happens within as so many times faster, and not as the host's work for the device."""
        began, host_seconds = self.read(), self.host_seconds
        yield
        self.now, self.host_seconds = began + (self.read() - began) / factor, host_seconds

    def thread(self, *_: Any, **__: Any) -> Any:
        """Return a stand-in for a pool of one thread. It runs a task at once, and notes when that would end."""
        free_at = 0.0

        def submit(task: Callable[..., Any], *arguments: Any) -> Future[Any]:
            nonlocal free_at
            submitted, host_seconds, launches = self.read(), self.host_seconds, self.launches
            self.now, future = max(submitted, free_at), Future[Any]()
            served, self._serves_device = self._serves_device, True
            future.set_result(task(*arguments))
            future.end = free_at = self.read()
            self.now, self._serves_device = submitted, served
            future.has_launched = self.launches > launches
            self.host_seconds = self.host_seconds if future.has_launched else host_seconds
            return future

        return SimpleNamespace(submit=submit, shutdown=lambda: None)

    def wait(self, futures: Iterable[Any], return_when: str = ALL_COMPLETED) -> Any:
        ends = [future.end for future in futures]
        self.now = max(self.read(), (max if return_when == ALL_COMPLETED else min)(ends, default=0.0))
        done = {future for future in futures if future.end <= self.now}
        if return_when != ALL_COMPLETED:  # The main thread now takes in the news of these rounds.
            self._serves_device = any(future.has_launched for future in done)
        return SimpleNamespace(done=done)

    def occupy(self, launched: float, cycles: np.ndarray, useful_cycles: float) -> float:
        """Give each of these loads to the multiprocessor that is free first, and return when the last ends."""
        end = launched
        for seconds in cycles / self.machine.cycles_a_second:
            first = self.free_at.argmin()
            self.free_at[first] = max(self.free_at[first], launched) + seconds
            end = max(end, self.free_at[first])
        self.useful_seconds += useful_cycles / self.machine.cycles_a_second / len(self.free_at)
        self.launches += 1
        return float(end)


class ReplayedDevice:
    """A device of gpu/cupy/seam.py whose buffers are arrays, and whose kernels are the CPU's."""

    def __init__(self, model: Model, form: DenseForm, layouts: list[Layout], cpu: Backend) -> None:
        self._model, self._form, self._layouts, self._cpu = model, form, layouts, cpu

    def limits(self) -> DeviceLimits:
        return self._model.machine.limits

    def allocate(self, size: int) -> np.ndarray:
        return np.empty(size, np.uint8)

    def upload(self, array: np.ndarray) -> np.ndarray:
        self._model.now += SECONDS_A_CALL + array.nbytes / BYTES_A_SECOND
        self._model.host_seconds += SECONDS_A_CALL
        return array.copy()

    def download(self, buffer: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return self.upload(buffer).reshape(-1).view(dtype)

    def compile(self, source: str, entry: str, defines: Mapping[str, int | str], shared_bytes: int) -> None:
        pass

    def launch(
        self, kernel: None, blocks: int, threads: int, shared_bytes: int, arguments: Sequence[Any]
    ) -> None:
        launched = self._model.read()
        with self._model.sped_up(np.inf):
            program, chains, queue, work_limit = self._unpacked(arguments)
            before = chains.records.take(queue)
            self._cpu.advance(program, chains, queue, work_limit)
            steps, accepted, starts = (
                chains.records[name][queue] - before[name] for name in ("step", "accepted", "starts")
            )
            counts = np.stack([steps // program.move_steps, accepted, np.maximum(1, starts)], axis=1)
            timings = [self._cycles(each, counts, blocks, program.random_order) for each in self._layouts]
            end = self._model.occupy(launched, *min(timings, key=lambda timing: timing[0].sum()))
        self._model.now = end

    def _unpacked(self, arguments: Sequence[Any]) -> tuple[Program, Chains, np.ndarray, int]:
        """Return what the arguments of `advance_chains` in gpu/kernels/chain.cu stand for."""
        segments, runs, neg_log, _, seed, random_order, *numbers = arguments[4:16]
        names = "patience", "accept_work", "restart_work", "sample_bits", "span", "move_steps"
        program = assemble(
            [hold(1)], [1], size=self._form.size, seed=int(seed), random_order=bool(random_order)
        )
        program = program._replace(
            segments=segments, runs=runs, neg_log=neg_log, **dict(zip(names, map(int, numbers), strict=True))
        )
        records, current, best, samples, memory, _, queue, *_, work_limit, _, _ = arguments[16:]
        samples = samples if samples.ndim == 2 else np.zeros((len(records), 0), np.int64)
        memory = memory if memory.ndim == 2 else np.zeros((len(records), 0), np.int32)
        chains = Chains(
            records, current, best.view(np.int32)[: current.size].reshape(current.shape), samples, memory
        )
        return program, chains, queue.astype(np.int64), int(work_limit)

    def _cycles(
        self, layout: Layout, counts: np.ndarray, blocks: int, random_order: bool
    ) -> tuple[np.ndarray, float]:
        """Return the cycles of each multiprocessor that a launch takes, and their sum had all been full.

        `counts` has each chain's steps, acceptances and starts.
        """
        room = layout.width // self.limits().multiprocessors
        of_chains = counts @ cycles_of(self._form, layout, room, random_order)
        used = -(-min(len(counts), layout.width) // room)
        if layout is self._layouts[0]:
            used = max(used, blocks * self.limits().multiprocessors // layout.blocks)
        crews = [(0.0, number) for number in range(used * room)]
        for cycles in of_chains.tolist():
            heapq.heapreplace(crews, (crews[0][0] + cycles, crews[0][1]))
        loads = np.array([load for load, _ in sorted(crews, key=lambda crew: crew[1])]).reshape(room, used)
        sharing = np.maximum(np.arange(room, 0, -1), LONE_CREW * room)  # the crews that still run
        return sharing @ np.diff(np.sort(loads, axis=0), axis=0, prepend=0), float(of_chains.sum())


class ManyCores(Backend):
    """A CPU back end on one real thread, which counts as all the cores where a call is for all of them."""

    def __init__(self, model: Model, backend: Backend, threads: int) -> None:
        self._model, self._backend = model, backend
        self.take_after(backend)
        self.width = threads

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        with self._model.sped_up(min(self.width, len(group)) if self._model.is_dividing else 1):
            self._backend.advance(program, chains, group, work_limit)


@contextmanager
def replaying(machine: Machine, with_device: bool = True) -> Iterator[Model]:
    """Within this, a search runs on the replayed machine, if it is given `threads=machine.cores`."""
    model, divide, begin = Model(machine), SideBySide._divide, Run.until_stopped

    def anneals(form: DenseForm, threads: int) -> Backend:
        layouts = choose_layouts(form, machine.limits)
        return CupyBackend(
            ReplayedDevice(model, form, layouts, cpu_backend(form, usable_cores())), form, layouts
        )

    def walks(form: DenseForm, threads: int) -> Backend:
        if (layout := walk_layout(form, machine.limits)) is None:
            return ManyCores(model, walk_backend(form, 1), threads)
        return CupyBackend(
            ReplayedDevice(model, form, [layout], walk_backend(form, usable_cores())), form, [layout]
        )

    def dividing(*arguments: Any) -> None:
        with patch.object(model, "is_dividing", True):
            divide(*arguments)

    def searching(*arguments: Any) -> str:
        model.open_account()
        return begin(*arguments)

    replacements: dict[str, Any] = {
        "gpu.driver.cuda_version": lambda: (13, 0) if with_device else None,
        "gpu.cupy.backend.cupy_backend": anneals,
        "gpu.cupy.backend.walk_backend": walks,
        "cpu.backend.cpu_backend": lambda form, threads: ManyCores(model, cpu_backend(form, 1), threads),
        "cpu.walk.walk_backend": lambda form, threads: ManyCores(model, walk_backend(form, 1), threads),
        "backends.choice.would_wait": lambda _: False,
        "backends.side_by_side.SideBySide._divide": dividing,
        "search.run.Run.until_stopped": searching,
        "search.planning.machine.usable_cores": lambda: machine.cores,
        "search.planning.machine.cuda_version": lambda: (13, 0) if with_device else None,
        "search.interrupts.Interrupts.wait_for": lambda _, task, *__, **___: task(),
    }
    replacements |= {f"{module}.perf_counter": model.read for module in TIMED_MODULES}
    for module in THREADED_MODULES:
        replacements |= {f"{module}.ThreadPoolExecutor": model.thread, f"{module}.wait": model.wait}
    with ExitStack() as stack:
        for name, replacement in replacements.items():
            stack.enter_context(patch(f"manychain.{name}", replacement))
        yield model
