"""The strategy for a QAP whose `max_moves` is low enough to rule out some solutions."""

from collections.abc import Sequence
from typing import Any

from manychain.methods.annealers import Annealer
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP
from manychain.strategies.few_moves.form import FewMovesForm
from manychain.strategies.request import Request
from manychain.strategies.strategy import Kernels, Route, Strategy


class FewMoves(Strategy):
    name = "the search under max_moves"
    problem_type = QAP
    meets = frozenset(["max_moves"])
    kernel = "model"

    def takes(self, problem: Any) -> bool:
        return super().takes(problem) and problem.limits_moves

    def unfit(self, problem: QAP, request: Request) -> str | None:
        if not isinstance(request.method, Annealer):
            return f"algorithm {request.method.name} takes no max_moves; use auto, sa, hsa or rsa"
        if not problem.fits_matrices:
            return f"max_moves takes no sizes, and at most {MAX_SIZE} places; give a move cost instead"
        return None

    def route(self, problem: QAP, request: Request) -> Route:
        kernels = few_moves_kernels(problem, [problem.max_moves or 0])
        caveat = "under max_moves each step passes over all items, so a problem of this size needs much time"
        return Route(self.name, request.method, kernels, caveat=caveat if kernels.form.is_large else None)


def few_moves_kernels(problem: QAP, limits: Sequence[int]) -> Kernels:
    """Return kernels whose chains take these values of `max_moves` in turn. The first must be the highest."""
    return Kernels(FewMoves.kernel, FewMoves.name, FewMovesForm(problem, limits))
