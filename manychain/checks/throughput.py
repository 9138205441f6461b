"""Measure proposals a second for `manychain bench`.

A measurement times either a real search, or chains that are *held* at the one temperature at which a given
share of their proposals is accepted.

A chain is *cold* if that share is small, and *hot* if it is large. The *form* is the problem as chains see
it: in integers, and minimised. Its `moves` are the neighbours of a state, and that many steps make a *sweep*.
"""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from time import perf_counter

import numpy as np

from manychain.backends.choice import available_backends, open_backend
from manychain.chains.backend import BACKENDS, GPU_BACKENDS, Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks.verification import random_qap
from manychain.methods.annealers import SA
from manychain.methods.search import Search
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import BackendError, InputError, Notify, ignore
from manychain.problems.form import Form
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.problem import Problem
from manychain.search.pilots import lazy_thermometer
from manychain.search.rounds import Pacer
from manychain.search.solve import solve
from manychain.strategies.choose import choose
from manychain.strategies.registry import METHODS
from manychain.strategies.request import MAX_CHAINS, MAX_STATE_ENTRIES, MAX_THREADS, Request

# These are the default percentages of proposals accepted. An anneal does its useful work at about the first.
COLD_WARM_AND_HOT = 0.5, 5.0, 40.0
SIZES = 30, 50, 100  # the default numbers of items of the random problems
GPU_CHAINS = [256, 4096, 16384]  # the default numbers of chains where a GPU is timed
SWEPT_CHAINS = [1, 4, 16, 64, 512, 4096]  # the default numbers of chains for a plot
REPEATS = 3

# A timer takes a back end's name and a number of chains. It returns proposals a second, and the share accepted.
Timer = Callable[[str, int], tuple[float, float]]


@dataclass(frozen=True)
class Throughput:
    """One row of `manychain bench`: the speed of one back end, for one problem, search and number of chains."""

    backend: str
    size: int
    chains: int
    accepted_percent: float
    proposals_per_second: float  # the median of `repeats`
    ratio_to_cpu: float
    instance: str
    search: str  # an algorithm's name, or the acceptance that the temperature was held at
    repeats: list[float]  # the proposals a second of each repeat


def measure(
    backends: list[str] | None = None,
    sizes: Sequence[int] = (),
    chains: Sequence[int] | None = None,
    seconds: float = 0.5,
    threads: int | None = None,
    on_notice: Notify | None = None,
    *,
    problems: Sequence[Problem] = (),
    algorithms: Sequence[str] = (),
    accepted: Sequence[float] | None = None,
    sweeps_chains: bool = False,
) -> Iterator[Throughput]:
    """Yield the speeds of the CPU and the other back ends, on `problems` and on dense random ones of `sizes`.

    Each of `algorithms` is timed, and a held temperature for each percentage in `accepted`. `seconds` is the
    time of each search, or of all repeats at one temperature together. With `sweeps_chains`, the default
    numbers of chains include SWEPT_CHAINS, for a plot.
    """
    notify = cache(on_notice or ignore)
    others = [one_of(name, "back end", BACKENDS) for name in backends or available_backends(notify)]
    names = list(dict.fromkeys(["cpu", *others]))
    threads = usable_cores() if threads is None else whole_number(threads, "threads", 1, MAX_THREADS)
    sizes = [whole_number(size, "a size", 5, MAX_SIZE) for size in sizes or (() if problems else SIZES)]
    most = min(MAX_CHAINS, MAX_STATE_ENTRIES // max([*sizes, *(each.size for each in problems)]))
    counts = [whole_number(count, "chains", 1, most) for count in chains or []]
    if not counts:
        on_gpu = GPU_CHAINS if set(names) & set(GPU_BACKENDS) else []
        counts = sorted({*on_gpu, *(SWEPT_CHAINS if sweeps_chains else [])}) or [threads]
    if finite_number(seconds, "time") <= 0:
        raise InputError(f"time must be more than 0 seconds, not {seconds}")
    algorithms = [one_of(name, "algorithm", METHODS) for name in algorithms]
    accepted = accepted or (() if algorithms else COLD_WARM_AND_HOT)
    if not all(0 < percent < 100 for percent in accepted):
        raise InputError("accepted takes percentages between 0 and 100, such as 0.5,5,40")

    @contextmanager
    def unless_it_fails(name: str) -> Iterator[None]:
        """Leave out a back end that fails, with a notice, unless it is the CPU or was asked for by name."""
        try:
            yield
        except BackendError as error:
            if backends or name == "cpu":
                raise
            notify(f"leaving out {name}: {error}")

    for problem in [*problems, *(random_qap(size, 99, size) for size in sizes)]:
        timers: dict[str, Timer] = {
            name: partial(_time_search, problem, name, seconds, threads) for name in algorithms
        }
        timers |= _held_timers(problem, accepted, seconds / REPEATS, threads, notify)
        for search, timer in timers.items():
            for count in counts:
                medians = []
                for name in names:
                    with unless_it_fails(name):
                        rates, shares = zip(*(timer(name, count) for _ in range(REPEATS)), strict=True)
                        medians.append(median := statistics.median(rates))
                        figures = 100 * statistics.mean(shares), median, median / medians[0]
                        instance = problem.name or "random"
                        yield Throughput(name, problem.size, count, *figures, instance, search, list(rates))


def _time_search(
    problem: Problem, algorithm: str, seconds: float, threads: int, backend: str, chains: int
) -> tuple[float, float]:
    """Run a real search, and return its proposals a second and the share of them that it accepted."""
    result = solve(
        problem,
        time=seconds,
        algorithm=algorithm,
        chains=chains,
        backend=backend,
        threads=threads,
        prove=False,
    )
    if not result.proposals:
        raise InputError(f"{algorithm} solves {problem.name} without a search, so there is nothing to time")
    return result.proposals / result.search_seconds, result.accepted / result.proposals


def _held_timers(
    problem: Problem, percentages: Sequence[float], seconds: float, threads: int, notify: Notify
) -> dict[str, Timer]:
    """Return a timer for each percentage, by its label. All back ends get the same temperature and state."""
    if not percentages:
        return {}
    request = Request(method=SA())
    kernels = choose(problem, request, ignore).route(problem, request).kernels
    if not kernels.form.moves:
        raise InputError(f"{problem.name} has only one solution, so there is nothing to time")
    opened = cache(lambda name: open_backend(name, kernels, threads, notify))
    settled = cache(lambda percent: settle(opened("cpu"), kernels.form, percent / 100))

    def time(percent: float, name: str, chains: int) -> tuple[float, float]:
        temperature, state = settled(percent)
        return speed(opened(name), kernels.form, temperature, state, chains, seconds)

    return {f"held at {percent:g}%": partial(time, percent) for percent in percentages}


def settle(backend: Backend, qap: Form, share: float, rounds: int = 80) -> tuple[float, np.ndarray]:
    """Return a temperature at which about this share of proposals is accepted, and a state typical of it.

    One chain runs for a number of rounds. After each, the temperature is corrected, by less each time.

        T ← T · exp(gain · clip(ln(wanted acceptances / (acceptances + 1)), −1, 1))

    The gain starts at 0.5, and falls by a tenth each round to 0.02.
    """
    # A round is sized for 250 acceptances, and for 40 sweeps if it is cold, but for at most 10⁸ / n steps.
    steps = min(max(int(250 / share), 40 * qap.moves if share < 0.1 else 0), 10**8 // qap.size)
    # The chain begins at four times the temperature that calibration gives, and cools from there.
    temperature, state = 4 * lazy_thermometer(qap, backend)().temperature(share), None
    for turn in range(rounds):
        search = _held(qap, temperature, state, 1, steps, seed=turn)
        backend.advance(search.program, search.chains, np.arange(1), FOREVER)
        state = search.chains.current[0]
        error = math.log(share * steps / (search.chains.records["accepted"][0] + 1))
        temperature *= math.exp(max(-1, min(1, error)) * max(0.02, 0.5 * 0.9**turn))
    assert state is not None
    return temperature, state


def speed(
    backend: Backend, qap: Form, temperature: float, state: np.ndarray, chains: int, seconds: float
) -> tuple[float, float]:
    """Return the proposals a second, and the share accepted, of chains held at `temperature` from `state`.

    They are timed for `seconds`, after warming up for a quarter of that.
    """
    search = _held(qap, temperature, state, chains, FOREVER, seed=0)
    records, marks = search.chains.records, []
    due = perf_counter() + seconds / 4
    for _ in Pacer(backend, qap.effort).rounds(search):
        if (now := perf_counter()) >= due:
            marks.append((now, int(records["step"].sum()), int(records["accepted"].sum())))
            due = now + seconds
            if len(marks) == 2:
                break
    took, proposals, accepted = (last - first for first, last in zip(*marks, strict=True))
    return proposals / took, accepted / proposals


class _InTurns(Search):
    """A search whose chains take turns, so that all are timed though none ever ends."""

    may_batch = True

    def turn(self, teams: np.ndarray, done: int) -> int:
        """Return the least work of a turn, which is that of some thousand sweeps."""
        return 1000 * self.chains.current.shape[1] ** 2


def _held(
    form: Form, temperature: float, state: np.ndarray | None, chains: int, goal: int, seed: int
) -> Search:
    """Return a search whose chains make `goal` steps at one temperature, from `state` or else at random."""
    program = assemble([hold(temperature)], [FOREVER], size=form.size, seed=seed)
    return _InTurns(program, new_chains(chains, form.size, goal, state))
