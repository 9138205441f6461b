"""The method for a front: greedy chains minimise weighted sums, and archives keep what they visit.

A *front* is the set of states that no other beats in one objective without losing in another. weights.py sets
the weights, and archive.py holds the states. docs/how-it-works.md defines methods, teams and work.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER
from manychain.chains.state import NO_COST
from manychain.methods.method import Method, Setting
from manychain.methods.search import Search, State
from manychain.problems.form import Form
from manychain.strategies.front.archive import FrontPoints, front_of, no_points
from manychain.strategies.front.backend import FrontBackend
from manychain.strategies.front.form import FrontForm
from manychain.strategies.front.weights import Scheme

# A chain's turn has the work of so many restarts, since it begins by rebuilding tables at the cost of one.
TURN_RESTARTS = 16


@dataclass(frozen=True)
class FrontMethod(Method):
    name: ClassVar[str] = "pareto"
    calibrates: ClassVar[bool] = False
    has_independent_chains: ClassVar[bool] = False
    shares_time_evenly: ClassVar[bool] = False
    is_planned: ClassVar[bool] = False
    scheme: Scheme

    def flags(self) -> list[str]:
        return self.scheme.flags()

    def settings(self, setting: Setting) -> dict[str, Any]:
        return {}

    def begin(self, setting: Setting) -> "FrontSearch":
        assert isinstance(setting.form, FrontForm)
        return FrontSearch(setting.form, self.scheme, setting)

    def compile(self, form: Form) -> None:
        front_of([no_points(1, 1)])


class FrontSearch(Search):
    """A running search for a front.

    No chain reads the points, and a front does not depend on their order. So the points of threads, workers and
    checkpoints can be merged at any time.
    """

    def __init__(self, form: FrontForm, scheme: Scheme, setting: Setting) -> None:
        super().__init__(scheme.program(form.size, len(form.objectives), setting.seed), setting.new_chains())
        self.steps = self.chains.records["goal"] = setting.steps or FOREVER
        # These points come from a checkpoint or from workers. The archives of the back ends hold all others.
        self._points = no_points(len(form.objectives), form.size)
        self._backends: set[FrontBackend] = set()

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        """A cost of 0 for each chain that has begun, and the current states. No state of a front is the best."""
        return np.where(self.chains.records["step"] > 0, 0, NO_COST), self.chains.current

    def front(self) -> FrontPoints:
        """Return the non-dominated points among all states visited so far. No chain may be running."""
        return front_of([self._points, *(points for each in self._backends for points in each.points())])

    def least_costs(self) -> list[int]:
        """Return the least cost so far in each objective by itself. Some chain must have begun."""
        rows = [self._points.costs, *(each.least_costs() for each in list(self._backends))]
        return np.concatenate(rows).min(axis=0).tolist()

    def turn(self, teams: np.ndarray, done: int) -> int:
        return TURN_RESTARTS * self.program.restart_work

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        assert isinstance(backend, FrontBackend)
        self._backends.add(backend)
        super().advance(backend, teams, work_limit, in_full)

    def state(self) -> State:
        costs, states = self.front()
        return super().state() | {"front.costs": costs, "front.states": states}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.chains.records["goal"] = self.steps
        self._points = no_points(self._points.costs.shape[1], self.chains.best.shape[1])
        self._backends = set()
        if "front.costs" in state:  # The state of teams that were taken out of a search has no points.
            self._merge(state)

    def put(self, teams: np.ndarray, state: State) -> None:
        super().put(teams, state)
        self._merge(state)

    def _merge(self, state: State) -> None:
        self._points = front_of([self._points, FrontPoints(state["front.costs"], state["front.states"])])
