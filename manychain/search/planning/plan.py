"""The plan: all that is settled before the first round. With the request, it decides every bit.

The *bits* of a search are its exact results. A result's `repeat` is the options that give them again. A
method's *revision* is its version number, which rises whenever its results for a given seed change. The
*parallelism* is the number of searches and chains that fill the machine, and the *position* is where the
search stopped (manychain/search/position.py). An *opening* is a shorter search that gives the start.
"""

from dataclasses import dataclass, field
from typing import Any

from manychain.chains.backend import Parallelism
from manychain.methods.method import as_flags
from manychain.strategies.request import Request


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The choices that planning made for one search.

    A checkpoint stores every field. `repeat` is shorter: its revision implies the strategy, its position holds
    the parallelism, and the start is computed again.
    """

    strategy: str | None = None  # the strategy's name; None where that is not known
    revision: int | None = None  # the method's revision
    chains: int
    steps: int | None = None  # the steps that the schedule is sized for (see Method.plan); None without one
    parallelism: Parallelism | None = None
    cut_short: str | None = None  # the phases that had to hurry (see Deadlines in search/clock.py)
    start: tuple[int, ...] | None = None  # the computed start or the opening's solution, if there is one
    # The steps of each chain of the opening, or else the steps that set the budget of a computed start.
    start_steps: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # what runs, as keywords (see Method.settings)

    @classmethod
    def without_search(cls, request: Request) -> "Plan":
        """Return the plan to report where no chain runs."""
        return cls(chains=request.chains or 1, steps=request.plan, revision=request.revision)


def repeat_flags(request: Request, plan: Plan, stop_at: str | None) -> list[str]:
    """Return the flags that decide the bits of a result, or none where no flags could give it again."""
    if not request.method.is_built_in or request.starts is not None:
        return []
    settled = {
        "seed": request.seed,
        "chains": plan.chains,
        "steps": request.steps,
        "plan": plan.steps,
        "revision": plan.revision,
        "start_steps": plan.start_steps,
        "cut_short": plan.cut_short,
        "stop_at": stop_at,
        "alternatives": request.alternatives,
        "start": None if request.start is None else ",".join(map(str, request.start)),
    }
    until_all = [f"--target={request.target}", "--until-all"] if request.until_all else []
    return request.method.repeat_flags() + as_flags(settled) + until_all
