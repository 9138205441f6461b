"""Decide whether a problem gets a computed start, and which.

A *start* is a solution that is computed before the search, for the chains to improve.
"""

from manychain.methods.annealers import Auto
from manychain.problems.errors import Notify
from manychain.problems.qap import QAP
from manychain.strategies.request import Request
from manychain.strategies.starts.embedding import Embedding
from manychain.strategies.starts.matching import GraphMatching
from manychain.strategies.starts.start import Start

STARTS: list[type[Start]] = [GraphMatching, Embedding]


def choose_start(problem: QAP, request: Request, notify: Notify) -> Start | None:
    """Return the first start that suits the problem, or None. Notify the user if the request rules it out."""
    start = next((each for each in (kind(problem) for kind in STARTS) if each.suits()), None)
    if start is None:
        return None
    if reason := _why_not(problem, request):
        notify(f"searching without {start.name}, which may end much worse: {reason}")
        return None
    return start


def _why_not(problem: QAP, request: Request) -> str | None:
    if request.start is not None:
        return "a start was given"
    if request.method != Auto():
        return "only auto computes one, with none of the annealers' settings"
    return "it takes no capacities" if problem.shares_places else None
