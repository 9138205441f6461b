"""Methods that make the best swap at each step, even uphill: greedy search with noise, and the tabu walk.

Their chains are *walks*, which keep a table of the deltas of all swaps. A *move* is a swap that is made. After
each move, a tabu walk bans both items from the places that they left. The *span* is the most moves that such a
ban lasts.

A swap's *delta* is what it would add to the cost. The *form* is the problem in integers (integers/form.py), and a
*program* is a method written as data for the kernels (manychain/chains/program.py). A *device* is a GPU.
*Luby's unit* is the length of the shortest run between restarts, and `ample_unit` gives its default.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from manychain.chains.acceptance import COLDEST, DRAWS
from manychain.chains.bans import FIELD_BITS, SPAN_UNIT
from manychain.chains.greedy_moves import move_work, table_work
from manychain.chains.program import Program, assemble, hold
from manychain.methods.method import Setting
from manychain.methods.restarts import Restarting, Restarts, Runs
from manychain.methods.search import Search
from manychain.problems.checks import finite_number
from manychain.problems.errors import InputError
from manychain.strategies.dense.integers.form import DenseForm, count_paired, delta_bound

LARGEST_WALK = 2**FIELD_BITS  # the largest n that a ban can name; a larger table would also delay Ctrl-C
MOST_SPAN = 1024
GREEDY_UNIT_PER_ITEM = 256  # moves in Luby's unit; shorter units reach fewer best known costs on QAPLIB
TABU_UNIT_PER_PAIR = 40  # moves in Luby's unit, for each pair of items
LARGEST_ON_A_DEVICE = 208  # the largest n of a tabu walk on a GPU
DEVICE_DELTA_BITS = 21  # the most bits in the size of a delta there


def usual_span(size: int) -> float:
    """Return the span that does best on uniform random problems. A longer one acts as a higher temperature."""
    return 3.5 + size / 32


def walk_program(runs: Runs, size: int, seed: int, noise: float = 0.0, span: float = 0.0) -> Program:
    """Return the program of a greedy search with this `noise`, or of a tabu walk with this `span`."""
    schedules = [hold(COLDEST)] * len(runs.lengths)  # no move reads the temperature
    program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=seed)
    return program._replace(
        noise=round(noise * DRAWS),
        span=round(span * SPAN_UNIT),
        accept_work=move_work(size),
        restart_work=table_work(size),
    )


def suits_a_device(form: DenseForm) -> bool:
    """Return whether a GPU can keep a tabu walk's table in registers, and update it with products of bytes."""
    flow, distance, counts = form.flow, form.distance, np.bincount(form.kinds)
    # The kernel takes one symmetric layer, which is a flow matrix with its distance matrix.
    if form.size > LARGEST_ON_A_DEVICE or len(flow) > 1 or count_paired(flow, distance):
        return False
    # `counts` are the sizes of the sets of interchangeable items, so this is twice the number of useful swaps.
    # A GPU's walk holds 32 bans at a time.
    if form.size**2 - int(counts @ counts) <= 64:  # of at most 32 swaps, the bans could leave none
        return False
    # The difference of any two entries must fit a signed byte.
    if flow.dtype != np.int16 or max(np.ptp(flow), np.ptp(distance)) > 127:
        return False
    return (
        delta_bound(*(each.astype(np.int64) for each in (flow, distance, form.linear))) < 2**DEVICE_DELTA_BITS
    )


@dataclass(frozen=True, kw_only=True)
class Greedy(Restarting):
    """Greedy search with noise (Legriel, Cotton and Maler). Pass it to `solve` as `algorithm`.

    Each step makes the best of all swaps, even uphill, or by chance a random one. It takes up to 1024 items.

    Args:
        noise: The probability that a step makes a random swap, from 0 to 1.
        restarts: The lengths of runs. "luby" is Luby's sequence 1, 1, 2, 1, 1, 2, 4, … times `luby_unit`. A
            number or a list gives steps, which runs take in turn. "none" is one run without end.
        luby_unit: The steps of the shortest run under "luby". By default it is 256·n, but at most a quarter of a
            chain's budget.

    >>> from manychain import QAP, Greedy, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=Greedy(noise=0.2), steps=100, seed=1).cost
    26
    """

    name: ClassVar[str] = "greedy"
    kernel: ClassVar[str] = "greedy"
    calibrates: ClassVar[bool] = False
    noise: float = 0.4
    restarts: Restarts = "luby"
    luby_unit: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= finite_number(self.noise, "noise") <= 1:
            raise InputError(f"noise is a probability, from 0 to 1, not {self.noise}")
        object.__setattr__(self, "noise", float(self.noise))

    def ample_unit(self, setting: Setting) -> int:
        return GREEDY_UNIT_PER_ITEM * setting.form.size

    def begin(self, setting: Setting) -> Search:
        size = setting.form.size
        return setting.independent(walk_program(self.runs(setting), size, setting.seed, noise=self.noise))


@dataclass(frozen=True, kw_only=True)
class Tabu(Restarting):
    """A tabu walk: a steepest descent with a short memory. Pass it to `solve` as `algorithm`.

    Each step makes the best swap, even uphill, that takes no item back to a place that it has just left. It takes
    up to 1024 items.

    Args:
        span: The most steps for which an item may not return, from 1 to 1024. Each ban is drawn evenly from 1 to
            `span`. The default, 3.5 + n/32, suits problems without structure; others need a longer span.
        restarts: The lengths of runs. "luby" is Luby's sequence 1, 1, 2, 1, 1, 2, 4, … times `luby_unit`. A
            number or a list gives steps, which runs take in turn. "none" is one run without end.
        luby_unit: The steps of the shortest run under "luby". By default it is 40 for each pair of items, but at
            most a quarter of a chain's budget.

    >>> from manychain import QAP, Tabu, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=Tabu(span=2), steps=100, seed=1).cost
    26
    """

    name: ClassVar[str] = "tabu"
    kernel: ClassVar[str] = "tabu"
    calibrates: ClassVar[bool] = False
    span: float | None = None
    restarts: Restarts = "luby"
    luby_unit: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.span is not None:
            if not 1 <= finite_number(self.span, "span") <= MOST_SPAN:
                raise InputError(f"span is a number of moves, from 1 to {MOST_SPAN}, not {self.span}")
            object.__setattr__(self, "span", float(self.span))

    @property
    def has_given_temperatures(self) -> bool:
        """Whether the span is given. It stands for the temperature, whose default a release may change."""
        return self.span is not None

    def ample_unit(self, setting: Setting) -> int:
        return TABU_UNIT_PER_PAIR * setting.form.moves

    def settings(self, setting: Setting) -> dict[str, Any]:
        return super().settings(setting) | {"span": self.span or usual_span(setting.form.size)}

    def begin(self, setting: Setting) -> Search:
        size = setting.form.size
        span = self.span or usual_span(size)
        return setting.independent(walk_program(self.runs(setting), size, setting.seed, span=span))
