"""Methods that always make the best swap, even uphill: greedy search with noise, and the tabu walk."""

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

LARGEST_WALK = 2**FIELD_BITS  # items; beyond, building the table of all swaps would also hold up Ctrl-C
MOST_SPAN = 1024
GREEDY_UNIT_PER_ITEM = 256  # moves; shorter units reached fewer best known costs on QAPLIB
TABU_UNIT_PER_PAIR = 40  # moves
LARGEST_ON_A_DEVICE, DEVICE_DELTA_BITS = 208, 21


def usual_span(size: int) -> float:
    """Return the span that does best on uniform random problems. A longer one acts as a higher temperature."""
    return 3.5 + size / 32


def walk_program(runs: Runs, size: int, seed: int, noise: float = 0.0, span: float = 0.0) -> Program:
    schedules = [hold(COLDEST)] * len(runs.lengths)  # no move reads the temperature
    program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=seed)
    return program._replace(
        noise=round(noise * DRAWS),
        span=round(span * SPAN_UNIT),
        accept_work=move_work(size),
        restart_work=table_work(size),
    )


def suits_a_device(form: DenseForm) -> bool:
    """Whether a GPU can hold the table of a tabu walk in its registers, and update it with products of bytes."""
    flow, distance, counts = form.flow, form.distance, np.bincount(form.kinds)
    if form.size > LARGEST_ON_A_DEVICE or len(flow) > 1 or count_paired(flow, distance):
        return False
    if form.size**2 - int(counts @ counts) <= 64:  # its 32 bans could then leave no swap
        return False
    if flow.dtype != np.int16 or max(np.ptp(flow), np.ptp(distance)) > 127:
        return False
    return (
        delta_bound(*(each.astype(np.int64) for each in (flow, distance, form.linear))) < 2**DEVICE_DELTA_BITS
    )


@dataclass(frozen=True, kw_only=True)
class Greedy(Restarting):
    """Each step makes the best swap, or with probability `noise` a random one (Legriel, Cotton and Maler)."""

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
    """Each step makes the best swap that takes no item back to a place that it left within 1 to `span` moves.

    By default `span` is 3.5 + n/32, which suits problems without structure. Others need a longer one.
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
        return self.span is not None

    def ample_unit(self, setting: Setting) -> int:
        return TABU_UNIT_PER_PAIR * setting.form.moves

    def settings(self, setting: Setting) -> dict[str, Any]:
        return super().settings(setting) | {"span": self.span or usual_span(setting.form.size)}

    def begin(self, setting: Setting) -> Search:
        size = setting.form.size
        span = self.span or usual_span(size)
        return setting.independent(walk_program(self.runs(setting), size, setting.seed, span=span))
