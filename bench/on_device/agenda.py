"""The steps in their order, the most valuable first. A new kernel comes in through the cases of `verify`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from bench.on_device import checks, measurements
from bench.on_device.steps import Figures, Mode, Step
from manychain.chains.backend import GPU_BACKENDS
from manychain.checks.verification import cases

FULL_SECONDS = 540
CHECK_LIMIT, TIMED_LIMIT = 120, 45  # seconds; the first allows for compiling on a slow machine
METHODS = ["auto", "sa", "hsa", "rsa", "tabu"]

STARTS, COMPILES, VERIFY, EQUAL_BITS = "starts", "compiles", "equals the reference", "4096 chains, equal bits"
SPEED, CHOICE, IDLE = "kernels, M proposals/s", "default back end", "device in a search"
WALKS = "tabu walks, M moves/s"
GAPS, SCALING = "mean gap, %", "cores, M proposals/s"


class Scale(NamedTuple):
    instances: list[str]  # the first is the main one
    small_instance: str  # whose runs of 4096 chains the CPU repeats
    steps: int  # of each of those chains; enough that `auto` has islands
    seconds: float  # of a timed search
    seeds: int


def agenda(mode: Mode, seconds: float) -> Iterator[Step]:
    """With fewer seconds than the full time, the timed searches are shorter too."""
    scale = Scale(
        ["tai100a", "grid100", "skewed150"], "tai50a", 200_000, 2 * min(1, seconds / FULL_SECONDS), 3
    )
    if mode == Mode.REHEARSAL:
        scale = Scale(["tai12a"], "tai12a", 40, 0.1, 1)
    if mode == Mode.CPU_ONLY:
        yield from _compilations(scale, ["cpu"])
        yield from _comparisons(scale, ["cpu"])
        yield _timed(SCALING, scale.instances[0], measurements.cpu_scaling, scale.instances[0], scale.seconds)
        yield from _verification("cpu")
        return

    main = scale.instances[0]
    yield from (_check(STARTS, backend, checks.starts, backend) for backend in GPU_BACKENDS)
    yield from _compilations(scale, ["cpu", "cupy"])
    yield from _equal_bits(scale, "cupy", METHODS)
    yield from _verification("cupy")
    yield from _comparisons(scale, ["cupy", "cpu"])
    yield _timed(WALKS, main, measurements.walk_speeds, main, ["cupy", "cpu"], scale.seconds / 2)
    yield _timed(CHOICE, main, measurements.default_choice, main)
    for method, chains in ("auto", None), ("auto", 4096), ("sa", 4096):
        subject = f"{main}, {method}, {chains or 'default'} chains"
        yield _timed(IDLE, subject, measurements.idle_share, main, method, chains, scale.seconds)
    yield _timed(SCALING, main, measurements.cpu_scaling, main, scale.seconds)
    yield _check(COMPILES, f"{main} on numba-cuda", checks.compiles, main, "numba-cuda")
    yield from _verification("numba-cuda")
    yield from _equal_bits(scale._replace(steps=min(scale.steps, 2000)), "numba-cuda", METHODS[:-1])
    yield _speeds(scale, main, "numba-cuda")
    yield from _verification("cpu")


def _compilations(scale: Scale, backends: list[str]) -> Iterator[Step]:
    for name in scale.instances:
        yield from (_check(COMPILES, f"{name} on {each}", checks.compiles, name, each) for each in backends)


def _equal_bits(scale: Scale, backend: str, methods: list[str]) -> Iterator[Step]:
    """Only a timed run sizes its islands for the device, so there is one of those too."""
    runs = {method: ["--algorithm", method, "--steps", str(_steps_of(method, scale))] for method in methods}
    for subject, options in (runs | {"auto by time": ["--time", str(scale.seconds / 8)]}).items():
        name = scale.small_instance
        yield _check(
            EQUAL_BITS, f"{name} on {backend}, {subject}", checks.cpu_repeats, backend, name, options
        )


def _steps_of(method: str, scale: Scale) -> int:
    return max(20, scale.steps // 200) if method == "tabu" else scale.steps


def _verification(backend: str) -> Iterator[Step]:
    for kind in dict.fromkeys(case.kind for case in cases() if backend in case.backends):
        yield _check(VERIFY, f"{backend}, {kind}", checks.equals_reference, backend, kind)


def _comparisons(scale: Scale, backends: list[str]) -> Iterator[Step]:
    for name in scale.instances:
        yield from (_speeds(scale, name, backend) for backend in backends)
        subject = f"{name}, {scale.seconds:.2g} s, {scale.seeds} seeds"
        yield _timed(GAPS, subject, measurements.gaps, name, backends, scale.seconds, scale.seeds)


def _speeds(scale: Scale, name: str, backend: str) -> Step:
    return _timed(
        SPEED, f"{name} on {backend}", measurements.kernel_speeds, name, backend, scale.seconds / 20
    )


def _check(group: str, subject: str, action: Callable[..., Figures], *arguments: Any) -> Step:
    return Step(group, subject, partial(action, *arguments), CHECK_LIMIT)


def _timed(group: str, subject: str, action: Callable[..., Figures], *arguments: Any) -> Step:
    return Step(group, subject, partial(action, *arguments), TIMED_LIMIT, is_timed=True)
