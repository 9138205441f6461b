"""Greedy search with noise (Legriel, Cotton and Maler)."""

from dataclasses import dataclass
from typing import ClassVar

from manychain.chains.acceptance import COLDEST, DRAWS
from manychain.chains.greedy_moves import move_work, table_work
from manychain.chains.program import assemble, hold
from manychain.methods.method import Setting
from manychain.methods.restarts import Restarting, Restarts
from manychain.methods.search import Search
from manychain.problems.checks import finite_number
from manychain.problems.errors import InputError

UNIT_PER_ITEM = 256  # moves; shorter units reached fewer best known costs on QAPLIB


@dataclass(frozen=True, kw_only=True)
class Greedy(Restarting):
    """Each step makes the best swap, even uphill, or with probability `noise` a random one. For QAPs only."""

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
        return UNIT_PER_ITEM * setting.landscape.size

    def begin(self, setting: Setting) -> Search:
        size, runs = setting.landscape.size, self.runs(setting)
        schedules = [hold(COLDEST)] * len(runs.lengths)  # no move reads the temperature
        program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=setting.seed)
        program = program._replace(
            noise=round(self.noise * DRAWS), accept_work=move_work(size), restart_work=table_work(size)
        )
        return setting.independent(program)
