"""The strategy that searches for the Pareto front of a QAP with several objectives."""

from manychain.problems.multi_qap import MultiQAP
from manychain.strategies.front.form import FrontForm, dense_forms
from manychain.strategies.front.method import FrontMethod
from manychain.strategies.front.weights import weighting
from manychain.strategies.request import Request
from manychain.strategies.strategy import Kernels, Route, Strategy

MOST_PLACES = 1024  # With more places, building the tables of deltas would hold up Ctrl-C.


class Fronts(Strategy):
    name = "pareto"
    problem_type = MultiQAP
    kernel = "front"

    def unfit(self, problem: MultiQAP, request: Request) -> str | None:
        if problem.n_places > MOST_PLACES:
            return f"pareto takes at most {MOST_PLACES} places, not {problem.n_places}"
        return None

    def route(self, problem: MultiQAP, request: Request) -> Route:
        assert isinstance(request.method, FrontMethod)
        objectives = dense_forms(problem)
        form = FrontForm(objectives, weighting(request.method.scheme, objectives))
        return Route(self.name, request.method, Kernels(self.kernel, self.name, form))
