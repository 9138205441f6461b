"""The strategy for a Floor. Its chains run under any annealer, or under the floor's own default method.

A *strategy* says whether it suits a problem and a `Request`, which holds the user's options. Its `Route` is the
method and the kernels that will search. A *window* is a rectangle within a roomy floor, to which all rooms keep.
"""

import numpy as np

from manychain.methods.annealers import Annealer, Auto
from manychain.problems.floors.floor import Floor
from manychain.problems.floors.packing import window_for
from manychain.strategies.floor.form import FloorForm
from manychain.strategies.floor.method import WINDOWED_REVISION, FloorAuto, WindowedFloorAuto
from manychain.strategies.request import Request
from manychain.strategies.strategy import Kernels, Route, Strategy


class Floors(Strategy):
    name = "the search of a floor"
    problem_type = Floor
    kernel = "model"

    def unfit(self, problem: Floor, request: Request) -> str | None:
        if isinstance(request.method, Annealer):
            return None
        return f"algorithm {request.method.name} takes no Floor; use auto, sa, hsa or rsa"

    def route(self, problem: Floor, request: Request) -> Route:
        window, method = _window(problem, request), request.method
        if method == Auto():
            method = WindowedFloorAuto() if window else FloorAuto()
        kernels = Kernels(self.kernel, self.name, FloorForm(problem, window))
        caveat = None
        if not problem.least_sides.any() and len(problem.pinned) != len(problem.departments):
            caveat = (
                "no department has a max_aspect or a min_side, so the cheapest layout will be of thin strips"
            )
        return Route(self.name, method, kernels, caveat=caveat)


def _window(floor: Floor, request: Request) -> tuple[int, ...]:
    """Return the window to search, or () for the whole floor.

    On a roomy floor, chains without a window would hardly bring all rooms together.
    """
    if request.start is not None:
        return floor.ground.window_of(np.array(request.start))
    # A run that is repeated has a window only if its `revision`, the version of its method, had one.
    is_new = request.plan is None and request.stop_at is None
    may_narrow = request.method == Auto() and (is_new or request.revision == WINDOWED_REVISION)
    if not may_narrow or floor.pinned or floor.flow.min() < 0:
        return ()
    # The window must reach the fixed points that have flows.
    anchors = [
        point for item, point in floor.points.items() if floor.flow[item].any() or floor.flow[:, item].any()
    ]
    return window_for(floor.ground, np.array(anchors))
