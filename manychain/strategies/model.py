"""The strategy for a `Model`: the travelling salesman problem, or a problem that the user has written."""

from manychain.methods.annealers import Annealer
from manychain.problems.model import Model
from manychain.strategies.request import Request
from manychain.strategies.strategy import Kernels, Route, Strategy


class Models(Strategy):
    name = "the search of a model"
    problem_type = Model
    kernel = "model"

    def unfit(self, problem: Model, request: Request) -> str | None:
        if isinstance(request.method, Annealer):
            return None
        return f"algorithm {request.method.name} takes only a QAP; for this problem use auto, sa, hsa or rsa"

    def route(self, problem: Model, request: Request) -> Route:
        users_model = None if problem.is_built_in else problem
        kernels = Kernels(self.kernel, self.name, problem, users_model=users_model)
        return Route(self.name, request.method, kernels)
