"""The schemes of Legriel, Cotton and Maler, which set each run's length and its weights on the objectives.

A *net* is an even grid of weight vectors that each sum to 1. An objective's *spread* is how much its cost varies
between random permutations. A *run* is a chain's steps from one restart to the next. *Work* measures progress,
in a unit that is the same on every machine.

tests/strategies/front/test_pareto.py checks the lengths and the fronts.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import COLDEST, DRAWS
from manychain.chains.compiling import inline
from manychain.chains.draws import HOST_STREAM, STREAMS, host_words, random_word
from manychain.chains.program import Program, assemble, hold
from manychain.methods.method import as_flags
from manychain.methods.restarts import Runs, luby_runs
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import InputError
from manychain.strategies.dense.integers.form import DenseForm, delta_bound

SCHEMES = ["lr", "ld", "constant"]
DEFAULT_NOISE = 0.35  # the chance that a move is random and not greedy
DEFAULT_EPSILON = 0.1  # the spacing of a net
LARGEST_NET = 2**16  # the most weight vectors in a net
MOST_RUNS = 2**20  # the most runs in a program, after which it begins again
SAMPLES = 64  # the most random permutations from which a spread is estimated


class Weighting(NamedTuple):
    """How a run combines the deltas of the objectives into one number, which fits 63 bits.

    That number is Σ_k max(1, weight_k·gains[k] >> 16)·(delta_k >> shifts[k]).
    """

    net: np.ndarray  # rows of 16-bit weights, taken in turn; without rows, each run draws its own
    gains: np.ndarray  # a factor for each objective, in inverse proportion to its spread
    shifts: np.ndarray  # the bits dropped from each objective's deltas, so that they fit 31 bits


@dataclass
class Scheme:
    """A choice of the runs' lengths and weights.

    `lr` takes its lengths from Luby's sequence, with random weights. `ld` runs each of those lengths with every
    weight vector of a net whose spacing is `epsilon`. `constant` has one length, with random weights. `run_steps`
    is the unit of Luby's sequence, or that one length. `noise` is the chance that a move is random.
    """

    name: str = "lr"
    run_steps: int | None = None
    epsilon: float | None = None
    noise: float | None = None

    def __post_init__(self) -> None:
        one_of(self.name, "strategy", SCHEMES)
        if self.run_steps is not None:
            self.run_steps = whole_number(self.run_steps, "the steps of a run", 1, 2**56)
        if self.noise is not None and not 0 <= finite_number(self.noise, "noise") <= 1:
            raise InputError(f"noise must be from 0 to 1, not {self.noise}")
        if self.epsilon is not None and self.name != "ld":
            raise InputError(f"epsilon is the spacing of ld's net, and makes no sense with {self.name}")
        if self.epsilon is not None and not 1 / LARGEST_NET <= finite_number(self.epsilon, "epsilon") <= 1:
            raise InputError(f"epsilon must be from 1/{LARGEST_NET} to 1, not {self.epsilon}")

    def flags(self) -> list[str]:
        given = {"strategy": self.name, "run_steps": self.run_steps, "epsilon": self.epsilon}
        return as_flags({**given, "noise": self.noise})

    def net(self, objectives: int) -> np.ndarray:
        """Return the net of `ld`, or an array without rows for a scheme that draws its weights."""
        if self.name != "ld":
            return np.zeros((0, objectives), np.int64)
        return simplex_net(objectives, math.ceil(round(1 / (self.epsilon or DEFAULT_EPSILON), 9)))

    def program(self, size: int, objectives: int, seed: int) -> Program:
        if self.name == "constant":
            runs = Runs([self.run_steps or 10 * size], np.zeros(1, np.int64))
        else:
            runs = luby_runs(self.run_steps or size)
        repeats = max(1, len(self.net(objectives)))
        whole_cycle = 2 ** ((MOST_RUNS // repeats).bit_length() - 1) - 1  # Luby's cycles have 2^k − 1 runs.
        sequence = np.repeat(runs.sequence[:whole_cycle], repeats)
        schedules = [hold(COLDEST)] * len(runs.lengths)
        return assemble(schedules, runs.lengths, size=size, seed=seed, sequence=sequence)._replace(
            noise=round(DRAWS * (DEFAULT_NOISE if self.noise is None else self.noise)),
            accept_work=move_work(size, objectives),
            restart_work=restart_work(size, objectives),
        )


def move_work(size: int, objectives: int) -> int:
    """Return the work of one move, which updates a table of deltas for each objective."""
    return objectives * (size * size // 8 + 16)


def restart_work(size: int, objectives: int) -> int:
    return move_work(size, objectives) * (4 + size // 8)


@inline
def weigh_run(weighting: Weighting, program: Program, chain: Any, factors: np.ndarray) -> None:
    """Write the factor of each objective for the chain's current run into `factors`.

    Random weights are independent draws of −ln u. Those are uniform on the simplex, apart from a common factor
    that changes no move.
    """
    net, run = weighting.net, chain["run"] - 1
    for k in range(len(factors)):
        if len(net):  # Each chain begins at its own position in the net.
            # Multiplying by 2³² over the golden ratio spreads consecutive chains evenly.
            first = ((chain["index"] * 0x9E3779B9 & 0xFFFFFFFF) * len(net)) >> 32
            weight = net[(first + run) % len(net), k]
        else:
            # A draw has four words, so each four objectives share a stream.
            word = random_word(
                program.seed, chain["index"], HOST_STREAM + STREAMS * (1 + (k >> 2)), run, k & 3
            )
            weight = np.int64(program.neg_log[word & 0xFFFF])
        factors[k] = max(1, (weight * weighting.gains[k]) >> 16)


def simplex_net(objectives: int, divisions: int) -> np.ndarray:
    """Return all weight vectors that are multiples of 1/divisions and sum to 1, scaled to 16 bits."""
    slots = divisions + objectives - 1
    if (count := math.comb(slots, objectives - 1)) > LARGEST_NET:
        raise InputError(
            f"ld's net for {objectives} objectives would have {count} weights, and the limit is "
            f"{LARGEST_NET}; raise epsilon, or use lr"
        )
    # Stars and bars: each weight is the number of slots between two neighbouring bars.
    bars = np.array([(-1, *each, slots) for each in itertools.combinations(range(slots), objectives - 1)])
    return (np.diff(bars).astype(np.int64) - 1) * (DRAWS - 1) // divisions


def weighting(scheme: Scheme, forms: list[DenseForm]) -> Weighting:
    """Return a weighting that divides each objective by its spread, so that its unit does not matter."""
    size = forms[0].size
    samples = min(SAMPLES, max(8, 2**20 // size**2))  # Each sample takes O(n²) time.
    permutations = np.argsort(host_words(0, 0, samples, size), axis=1, kind="stable")
    shifts, spreads = [], []
    for form in forms:
        flow, distance, linear = (each.astype(np.int64) for each in (form.flow, form.distance, form.linear))
        shifts.append(max(0, delta_bound(flow, distance, linear).bit_length() - 31))
        # The product counts each pair of items from both sides, and so is halved.
        costs = [
            int((flow * distance[:, p[:, None], p]).sum()) // 2
            + (int(linear[np.arange(len(p)), p].sum()) if linear.size else 0)
            for p in permutations
        ]
        spreads.append(sum(abs(a - b) for a, b in itertools.combinations(costs, 2)) >> shifts[-1])
    least = min(filter(None, spreads), default=1)
    # The gains sum to at most 2³¹. An objective without spread counts as having the least.
    gains = [2**31 // len(forms) * least // (spread or least) for spread in spreads]
    return Weighting(scheme.net(len(forms)), np.array(gains, np.int64), np.array(shifts, np.int64))
