"""All that was settled before the first round. With the request, it decides every bit."""

from dataclasses import dataclass, field
from typing import Any

from manychain.chains.backend import Parallelism
from manychain.methods.method import as_flags
from manychain.strategies.request import Request


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A checkpoint holds all of it. `repeat` holds it too, in fewer words.

    There the revision tells the strategy, the position tells the parallelism, and the start is computed again.
    """

    strategy: str | None = None  # its name; None where that is not known
    revision: int | None = None  # of the method
    chains: int
    steps: int | None = None  # that the schedule is sized for: see Method.plan. None without a search
    parallelism: Parallelism | None = None
    cut_short: str | None = None  # see Deadlines
    start: tuple[int, ...] | None = None  # if one was computed
    start_steps: int | None = None  # of each chain of the route's opening, or what a computed start is worth
    settings: dict[str, Any] = field(default_factory=dict)  # see Method.settings

    @classmethod
    def without_search(cls, request: Request) -> "Plan":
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
