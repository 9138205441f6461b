"""The method `auto` for a sparse form. Its search is `Levels`, in `cycles/search.py`.

A *method* chooses temperatures and restarts; `manychain/methods/method.py` describes the interface. A *form* is a
problem as the annealing chains see it. A *pilot* is a short trial that measures their speed. A *revision* numbers
a version of the search, so that a saved state can be told from one of another version. A *level* is the problem
at one degree of coarsening (`chain/level.py`).
"""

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

# The dense and the sparse search number their revisions in one series, so a number names one of the two.
SPARSE_REVISION = 6
# By default all chains together hold at most this many items, since each keeps its own coarse levels.
MOST_ITEMS = 2**22


@dataclass(frozen=True, kw_only=True)
class SparseAuto(Auto):
    calibrates: ClassVar[bool] = False
    has_independent_chains: ClassVar[bool] = False
    pilot_share: ClassVar[float] = 0.01  # above the default, since the first sweeps wait for memory

    @property
    def revision(self) -> int:
        return SPARSE_REVISION

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """Return one chain for each CPU thread, or one for a whole GPU, since few long chains do best.

        The back end runs `width` chains at once, and needs `crowd` to stay full. On a CPU the two are equal.
        """
        return max(1, min(width if crowd == width else 1, MOST_ITEMS // form.size))

    def least_plan(self, form: Form) -> int:
        return FOREVER

    def begin(self, setting: Setting) -> Search:
        assert isinstance(setting.form, SparseForm)
        return Levels(setting.form, setting)

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """Return chains at one fixed temperature, which suffices since a step's time hardly depends on it.

        They start from `settled`, the best state of the pilot before, if there was one.
        """
        form = setting.form
        assert isinstance(form, SparseForm)
        program = assemble([hold(1.0)], [FOREVER], size=0, seed=setting.seed)
        level = form.level._replace(
            is_finest=False,  # so that any state can be the best, which the next pilot starts from
            local=local_of(form.level, tuning_for(form)),
            # Without a high price on overloads, all items would gather at one place.
            room=form.level.room._replace(pressure=np.array([HEAVIEST])),
        )
        return replace(setting, start=settled).independent(program._replace(level=level))

    def compile(self, form: Form) -> None:
        assert isinstance(form, SparseForm)
        compile_cycles(form.level)
