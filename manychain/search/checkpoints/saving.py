"""Save a run between two rounds, and take it up again. Its whole state is a few arrays."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from manychain.chains.state import Chains
from manychain.instances.files import require_writable
from manychain.methods.registry import method_flags
from manychain.problems.errors import InputError, Notify
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.checkpoints.file import Saved, read_checkpoint, refusal, write_checkpoint
from manychain.search.options import Options
from manychain.search.result import Result
from manychain.search.rounds import Position
from manychain.search.run import Run

SAVE_SECONDS = 3.0
SETTLED = ("seed", "chains", "plan", "start")  # the options that a checkpoint fixes


class Checkpoint:
    def __init__(self, path: str | PathLike[str], problem: QAP | Model, notify: Notify) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"the checkpoint must be a path, not {path!r}")
        self.path, self.notify, self.fingerprint = Path(path), notify, fingerprint(problem)
        require_writable(self.path)
        self.saved = read_checkpoint(self.path) if self.path.exists() else None
        self.rebudgeted = False  # whether the steps have ever changed, after which no fresh run is the same
        self._due, self._pause, self._failing = 0.0, SAVE_SECONDS / 16, False

    def settle(self, options: Options, seed_was_given: bool) -> None:
        """Refuse the checkpoint of another search, or take over its options."""
        if self.saved is None:
            return
        facts = self.saved.facts
        if facts["problem"] != self.fingerprint:
            raise refusal(self.path, "is of another problem")
        if facts["method"] != method_flags(options.method):
            raise refusal(self.path, f"is of another method ({' '.join(facts['method'])})")
        if seed_was_given and facts["seed"] != options.seed:
            raise refusal(self.path, f"has the seed {facts['seed']}, not {options.seed}")
        for name in SETTLED:
            setattr(options, name, facts[name])
        self.rebudgeted = facts["rebudgeted"] or facts["steps"] != options.steps
        self.notify(
            f"resuming {facts['chains']} chains with seed {facts['seed']} after {facts['seconds']:.1f} s"
        )

    def restore(self, run: Run) -> None:
        if self.saved is None:
            return
        facts, arrays = self.saved
        search, standings = run.search, run.standings
        # The saved program, since the chains point into it.
        search.program = search.program._replace(segments=arrays["segments"], runs=arrays["runs"])
        search.chains = Chains(*(arrays[name] for name in Chains._fields))
        goals = search.chains.records["goal"]
        np.minimum(goals, search.steps, out=goals)
        for key, holder, name in _remembered(run):
            setattr(holder, name, arrays[key] if arrays[key].ndim else arrays[key].item())
        standings.best = int(standings.costs.min())
        run.position = Position(facts["epoch"], arrays["levels"])
        run.history = [tuple(row) for row in facts["history"]]
        run.began = perf_counter() - facts["seconds"]
        self.saved = None

    def save_if_due(self, run: Run) -> None:
        """Often at first, so that even a run that is soon killed gets somewhere."""
        if (began := perf_counter()) >= self._due:
            self.save(run)
            self._pause = min(2 * self._pause, SAVE_SECONDS)
            self._due = perf_counter() + max(self._pause, 20 * (perf_counter() - began))

    def finish(self, run: Run, result: Result) -> Result:
        if run.is_whole and run.standings.has_begun:
            self.save(run)
        if self.rebudgeted:  # only the file gives this result again
            return replace(result, repeat=[*result.repeat, "--checkpoint", str(self.path)])
        return result

    def save(self, run: Run) -> None:
        """A failure is reported, but ends no search."""
        options, search = run.options, run.search
        facts = {
            "problem": self.fingerprint,
            "method": method_flags(options.method),
            **{name: getattr(options, name) for name in (*SETTLED, "steps")},
            "rebudgeted": self.rebudgeted,
            "solution": run.standings.landscape.decode(run.standings.states[run.standings.costs.argmin()]),
            "epoch": run.position.epoch,
            "seconds": run.seconds,
            "history": run.history,
        }
        arrays = {
            "segments": search.program.segments,
            "runs": search.program.runs,
            "levels": run.position.levels,
            **search.chains._asdict(),
            **{key: np.asarray(getattr(holder, name)) for key, holder, name in _remembered(run)},
        }
        try:
            write_checkpoint(self.path, Saved(facts, arrays))
            self._failing = False
        except InputError as error:
            if not self._failing:
                self.notify(f"{error}; any earlier checkpoint is kept")
            self._failing = True


def _remembered(run: Run) -> Iterator[tuple[str, Any, str]]:
    """The key, the holder and the attribute of each array that the standings and the method keep."""
    for name in "costs", "states":
        yield f"standings.{name}", run.standings, name
    for part, holder in run.search.memory().items():
        for field in fields(holder):
            yield f"{part}.{field.name}", holder, field.name


def fingerprint(problem: QAP | Model) -> str:
    """Of the numbers that make the problem. A model's functions count by name: bytecode varies with Python."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, tuple):
            for each in part:
                add(each)
        elif isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data)
        else:
            digest.update(str(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    if isinstance(problem, QAP):
        add((problem.flow, problem.distance, problem.linear, sorted(problem.fixed.items()), problem.maximize))
    else:
        add(
            (problem.size, problem.data, tuple(getattr(each, "__name__", each) for each in problem.functions))
        )
    return digest.hexdigest()
