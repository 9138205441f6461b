"""Save a run between two rounds, and take it up again. Its whole state is its plan and a few arrays.

A *round* is a slice of the search, a fraction of a second long. The *request* is what the user asked for, and
the *plan* is what was then settled, such as the number of chains (manychain/search/planning/plan.py). A
*format* is a version of the file (file.py). A result's `repeat` is the options that give it again.
"""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.instances.files import require_writable
from manychain.problems.errors import InputError, Notify
from manychain.search.checkpoints.earlier import (
    restore_chains,
    unsaved_result,
)
from manychain.search.checkpoints.file import Saved, read_checkpoint, refusal, write_checkpoint
from manychain.search.checkpoints.fingerprint import fingerprint
from manychain.search.planning.plan import Plan
from manychain.search.run import Run
from manychain.strategies.request import Request

SAVE_SECONDS = 3.0  # the usual time between two saves


class NoCheckpoint:
    """The checkpoint of a search that is not saved. Its methods do nothing, and `Checkpoint` overrides them."""

    plan: Plan | None = None  # the plan of the search that is resumed
    leader: list[int] | None = None  # the best solution of the saved chains
    reported: list[int] | None = None  # the last result, which may be better than any chain's
    # This tells whether the saved method is named `auto`. Up to format 3, `auto` keeps its name even with SA's
    # settings.
    is_of_auto = False
    # This tells whether only the file leads to the result, and no fresh run, as after a change of `steps`.
    is_unique = False

    def resumed(self, request: Request, seed_was_given: bool) -> Request:
        return request

    def restore(self, run: Run, request: Request, plan: Plan) -> None:
        pass

    def save_if_due(self, run: Run) -> None:
        pass

    def finish(self, run: Run, reported: list[int] | None = None) -> None:
        pass

    def flags(self) -> list[str]:
        return []


class Checkpoint(NoCheckpoint):
    """A file in which a search is saved as it goes, and from which it resumes if the file exists."""

    def __init__(self, path: str | PathLike[str], problem: Any, notify: Notify) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"the checkpoint must be a path, not {path!r}")
        self.path, self._notify, self._fingerprint = Path(path), notify, fingerprint(problem)
        self._problem = problem
        require_writable(self.path)
        self._saved = read_checkpoint(self.path) if self.path.exists() else None
        # The method is stored as its flags, which begin with "--algorithm" and its name.
        self.is_of_auto = self._saved is not None and self._saved.facts["method"][1] == "auto"
        self._due, self._pause, self._failing = 0.0, SAVE_SECONDS / 16, False

    def resumed(self, request: Request, seed_was_given: bool) -> Request:
        """Return the request with all that the saved search had settled. Refuse the file of another search."""
        if self._saved is None:
            return request
        facts = self._saved.facts
        if facts["problem"] != self._fingerprint:
            raise refusal(self.path, "is of another problem")
        if facts["method"] != request.method.flags():
            raise refusal(self.path, f"is of another method ({' '.join(facts['method'])})")
        if seed_was_given and facts["seed"] != request.seed:
            raise refusal(self.path, f"has the seed {facts['seed']}, not {request.seed}")
        if request.record and not facts.get("record"):
            raise refusal(self.path, "was saved without record, so it has no trace to go on with")
        self.plan, self.leader = _plan_of(self._saved), facts["solution"]
        self.reported = facts.get("reported") or unsaved_result(self._problem, self._saved)
        # "rebudgeted" is the file's name for `is_unique`.
        self.is_unique = facts["rebudgeted"] or facts["steps"] != request.steps
        self._notify(
            f"resuming {facts['chains']} chains with seed {facts['seed']} after {facts['seconds']:.1f} s"
        )
        return replace(
            request,
            seed=facts["seed"],
            start=facts["start"],
            record=facts.get("record", False),
            chains=self.plan.chains,
            plan=self.plan.steps,
            revision=self.plan.revision,
            start_steps=self.plan.start_steps,
            cut_short=self.plan.cut_short,
        )

    def restore(self, run: Run, request: Request, plan: Plan) -> None:
        """Tie this checkpoint to `run`, and put any saved chains, history and seconds into that."""
        self._request, self.plan = request, plan
        if self._saved is None:
            return
        self.is_unique |= not restore_chains(run.search, self._saved, self._notify)
        run.scores.update()
        run.history = [tuple(row) for row in self._saved.facts["history"]]
        if run.scores.has_begun:  # Formats 1 and 2 lack `found_seconds`, so their history must tell it.
            first_seen = (seconds for seconds, cost, *_ in run.history if cost == run.scores.cost)
            earliest = min(first_seen, default=self._saved.facts["seconds"])
            run.found_seconds = self._saved.facts.get("found_seconds", earliest)
            run.found_cost = run.scores.cost
        run.clock.set(self._saved.facts["seconds"])
        self._saved = None

    def save_if_due(self, run: Run) -> None:
        """Save the run if enough time has passed since the last save.

        Saves are frequent at first, so that even a run that is soon killed gets somewhere. They take at most
        about a twentieth of the time.
        """
        if (began := perf_counter()) >= self._due:
            run.settle()  # brings all chains to rest
            self.save(run)
            self._pause = min(2 * self._pause, SAVE_SECONDS)
            self._due = perf_counter() + max(self._pause, 20 * (perf_counter() - began))

    def finish(self, run: Run, reported: list[int] | None = None) -> None:
        """Save the run at its end, with the solution that was `reported`, unless its state is unfit to save."""
        if run.is_whole and run.scores.has_begun:  # A run is whole unless a round broke off.
            self.reported = reported or self.reported
            self.save(run)

    def flags(self) -> list[str]:
        """Return the flags that `repeat` must add where only this file gives the result again."""
        return ["--checkpoint", str(self.path)] if self.is_unique else []

    def save(self, run: Run) -> None:
        """Write the run to the file. A failure gives a notice, but does not end the search."""
        request, plan, search = self._request, self.plan, run.search
        assert plan is not None
        facts = {
            "problem": self._fingerprint,
            "method": request.method.flags(),
            "seed": request.seed,
            "steps": request.steps,
            "start": request.start,
            "record": request.record,
            "sample_bits": search.program.sample_bits,
            "settings": plan.settings,
            "strategy": plan.strategy,
            "revision": plan.revision,
            "chains": plan.chains,
            "plan": plan.steps,
            "width": plan.parallelism,
            "start_steps": plan.start_steps,
            "cut_short": plan.cut_short,
            "rebudgeted": self.is_unique,
            "solution": run.scores.solution,
            "reported": self.reported,
            "seconds": run.clock.read(),
            "found_seconds": run.found_seconds,
            "history": run.history,
        }
        arrays = {"segments": search.program.segments, "runs": search.program.runs, **search.state()}
        if plan.start is not None:
            arrays["computed_start"] = np.array(plan.start, np.int32)
        try:
            write_checkpoint(self.path, Saved(facts, arrays))
            self._failing = False
        except InputError as error:
            if not self._failing:
                self._notify(f"{error}; any earlier checkpoint is kept")
            self._failing = True


def open_checkpoint(path: str | PathLike[str] | None, problem: Any, notify: Notify) -> NoCheckpoint:
    return NoCheckpoint() if path is None else Checkpoint(path, problem, notify)


def _plan_of(saved: Saved) -> Plan:
    """Return the saved plan, with defaults for the fields that an earlier format lacks.

    The parallelism is stored as "width", which up to format 2 is a single number.
    """
    facts, start = saved.facts, saved.arrays.get("computed_start")
    width = facts.get("width")
    return Plan(
        strategy=facts.get("strategy"),
        revision=facts.get("revision"),
        chains=facts["chains"],
        steps=facts["plan"],
        parallelism=None if width is None else Parallelism(*np.atleast_1d(width).tolist()),
        start_steps=facts.get("start_steps"),
        cut_short=facts.get("cut_short"),
        settings=facts.get("settings", {}),
        start=None if start is None else tuple(start.tolist()),
    )
