"""Save a run between two rounds, and take it up again. Its whole state is its plan and a few arrays."""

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

SAVE_SECONDS = 3.0


class NoCheckpoint:
    """For a search that is not saved. A `Checkpoint` does something at each of these points."""

    plan: Plan | None = None  # of the search that is resumed
    leader: list[int] | None = None  # the best solution of its chains
    reported: list[int] | None = None  # its last result, which alternatives may have made better
    is_of_auto = False  # up to format 3, `auto` kept its name even when it was given SA's settings
    is_unique = False  # whether no fresh run leads to the same result, as once the steps have changed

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
    def __init__(self, path: str | PathLike[str], problem: Any, notify: Notify) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"the checkpoint must be a path, not {path!r}")
        self.path, self._notify, self._fingerprint = Path(path), notify, fingerprint(problem)
        self._problem = problem
        require_writable(self.path)
        self._saved = read_checkpoint(self.path) if self.path.exists() else None
        self.is_of_auto = self._saved is not None and self._saved.facts["method"][1] == "auto"
        self._due, self._pause, self._failing = 0.0, SAVE_SECONDS / 16, False

    def resumed(self, request: Request, seed_was_given: bool) -> Request:
        """Refuse the checkpoint of another search, or take over what it had settled."""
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
        """From here on, this checkpoint is of that run."""
        self._request, self.plan = request, plan
        if self._saved is None:
            return
        self.is_unique |= not restore_chains(run.search, self._saved, self._notify)
        run.scores.update()
        run.history = [tuple(row) for row in self._saved.facts["history"]]
        if run.scores.has_begun:  # formats 1 and 2 tell only by their history
            first_seen = (seconds for seconds, cost, *_ in run.history if cost == run.scores.cost)
            earliest = min(first_seen, default=self._saved.facts["seconds"])
            run.found_seconds = self._saved.facts.get("found_seconds", earliest)
            run.found_cost = run.scores.cost
        run.clock.set(self._saved.facts["seconds"])
        self._saved = None

    def save_if_due(self, run: Run) -> None:
        """Often at first, so that even a run that is soon killed gets somewhere."""
        if (began := perf_counter()) >= self._due:
            run.settle()
            self.save(run)
            self._pause = min(2 * self._pause, SAVE_SECONDS)
            self._due = perf_counter() + max(self._pause, 20 * (perf_counter() - began))

    def finish(self, run: Run, reported: list[int] | None = None) -> None:
        if run.is_whole and run.scores.has_begun:
            self.reported = reported or self.reported
            self.save(run)

    def flags(self) -> list[str]:
        """Those that `repeat` needs, where only the file gives this result again."""
        return ["--checkpoint", str(self.path)] if self.is_unique else []

    def save(self, run: Run) -> None:
        """A failure is reported, but ends no search."""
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
    """Earlier formats lack some of it. Up to format 2, the width was one number."""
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
