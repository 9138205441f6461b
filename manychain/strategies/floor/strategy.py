"""Floors run on the chain loop, under any annealer or under their own `auto`."""

from manychain.methods.annealers import Annealer, Auto
from manychain.problems.floors.floor import Floor
from manychain.strategies.floor.form import FloorForm
from manychain.strategies.floor.method import FloorAuto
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
        method = FloorAuto() if request.method == Auto() else request.method
        kernels = Kernels(self.kernel, self.name, FloorForm(problem))
        slivers = (
            "no department has a max_aspect or a min_side, so the cheapest layout will be of thin strips"
        )
        return Route(self.name, method, kernels, caveat=None if problem.least_sides.any() else slivers)
