"""`auto`, for a problem in its sparse form."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from manychain.chains.program import FOREVER, assemble, hold
from manychain.methods.annealers import Auto
from manychain.methods.method import Setting
from manychain.methods.search import Search
from manychain.problems.form import Form
from manychain.strategies.sparse.chain.rules import HEAVIEST
from manychain.strategies.sparse.cycles.annealing import local_of
from manychain.strategies.sparse.cycles.compiling import compile_cycles
from manychain.strategies.sparse.cycles.search import Levels
from manychain.strategies.sparse.cycles.tuning import tuning_for
from manychain.strategies.sparse.form.form import SparseForm

SPARSE_REVISION = 6  # `auto` counts the revisions of both its searches together, so each names one search
MOST_ITEMS = 2**22  # of the default chains together; each keeps a coarsened copy of the problem


@dataclass(frozen=True, kw_only=True)
class SparseAuto(Auto):
    calibrates: ClassVar[bool] = False
    has_independent_chains: ClassVar[bool] = False
    pilot_share: ClassVar[float] = 0.01  # the first sweeps of a large graph wait for memory

    @property
    def revision(self) -> int:
        return SPARSE_REVISION

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """Few long chains beat many short ones, so a GPU gets no more than a core would."""
        return max(1, min(width if crowd == width else 1, MOST_ITEMS // form.size))

    def least_plan(self, form: Form) -> int:
        return FOREVER

    def begin(self, setting: Setting) -> Search:
        assert isinstance(setting.form, SparseForm)
        return Levels(setting.form, setting)

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """A step's time hardly depends on the temperature."""
        qap = setting.form
        assert isinstance(qap, SparseForm)
        program = assemble([hold(1.0)], [FOREVER], size=0, seed=setting.seed)
        level = qap.level._replace(
            is_finest=False,  # any state may then settle
            local=local_of(qap.level, tuning_for(qap)),
            room=qap.level.room._replace(pressure=np.array([HEAVIEST])),  # else all would gather at one place
        )
        return replace(setting, start=settled).independent(program._replace(level=level))

    def compile(self, form: Form) -> None:
        assert isinstance(form, SparseForm)
        compile_cycles(form.level)
