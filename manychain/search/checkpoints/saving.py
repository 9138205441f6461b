"""Save a run between two rounds, and take it up again. Its whole state is a few arrays."""

from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from manychain.instances.files import require_writable
from manychain.methods.auto.islands import Islands
from manychain.methods.auto.method import REVISION
from manychain.methods.registry import method_flags
from manychain.methods.search import SECOND_RUN, State
from manychain.problems.errors import InputError, Notify
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.checkpoints.file import Saved, read_checkpoint, refusal, write_checkpoint
from manychain.search.checkpoints.fingerprint import fingerprint
from manychain.search.options import Options
from manychain.search.run import Run

SAVE_SECONDS = 3.0
SETTLED = ("seed", "chains", "plan", "start", "width")  # the options that a checkpoint fixes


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
            setattr(options, name, facts.get(name))
        options.revision = facts.get("revision", REVISION)  # `restore` has its own notice for another
        options.is_resumed = True
        self.rebudgeted = facts["rebudgeted"] or facts["steps"] != options.steps
        self.notify(
            f"resuming {facts['chains']} chains with seed {facts['seed']} after {facts['seconds']:.1f} s"
        )

    def restore(self, run: Run) -> None:
        if self.saved is None:
            return
        facts, arrays = self.saved
        search = run.search
        if "islands.states" in arrays:
            assert isinstance(search, Islands)
            self.notify(
                "an earlier version of auto wrote this checkpoint; its solutions go on, with other bits"
            )
            search.adopt(arrays)
            self.rebudgeted = True
        else:
            # The saved program, since the chains point into it.
            search.program = search.program._replace(segments=arrays["segments"], runs=arrays["runs"])
            search.restore(arrays if "epoch" not in facts else _from_format_1(facts, arrays))
            np.minimum(search.levels, search.due(np.arange(len(search.levels))), out=search.levels)
        run.standings.update()
        run.history = [tuple(row) for row in facts["history"]]
        run.clock.set(facts["seconds"])
        self.saved = None

    def save_if_due(self, run: Run) -> None:
        """Often at first, so that even a run that is soon killed gets somewhere."""
        if (began := perf_counter()) >= self._due:
            run.settle()
            self.save(run)
            self._pause = min(2 * self._pause, SAVE_SECONDS)
            self._due = perf_counter() + max(self._pause, 20 * (perf_counter() - began))

    def finish(self, run: Run) -> list[str]:
        """Returns the flags that `repeat` needs, where only the file gives this result again."""
        if run.is_whole and run.standings.has_begun:
            self.save(run)
        return ["--checkpoint", str(self.path)] if self.rebudgeted else []

    def save(self, run: Run) -> None:
        """A failure is reported, but ends no search."""
        options, search = run.options, run.search
        facts = {
            "problem": self.fingerprint,
            "method": method_flags(options.method),
            **{name: getattr(options, name) for name in (*SETTLED, "steps")},
            "rebudgeted": self.rebudgeted,
            "solution": run.standings.landscape.decode(run.standings.leader),
            "revision": options.revision,
            "seconds": run.clock.read(),
            "history": run.history,
        }
        arrays = {"segments": search.program.segments, "runs": search.program.runs, **search.state()}
        try:
            write_checkpoint(self.path, Saved(facts, arrays))
            self._failing = False
        except InputError as error:
            if not self._failing:
                self.notify(f"{error}; any earlier checkpoint is kept")
            self._failing = True


def _from_format_1(facts: dict[str, Any], arrays: State) -> State:
    """Independent chains. That format counted their work anew after the first run."""
    base = SECOND_RUN if facts["epoch"] else 0
    arrays["records"]["work"] += base
    levels = np.minimum(arrays["levels"], SECOND_RUN) + base
    return arrays | {"levels": levels, "sizes": np.ones_like(levels)}
