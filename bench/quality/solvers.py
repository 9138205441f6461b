"""The solvers that bench/quality/compare.py can run. Each gives a trace: (seconds, cost) for each new best."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import manychain
from bench.common import ROOT, build_textbook, write_dat
from manychain.studies import repeated_runs

Trace = list[tuple[float, int]]


class Task(NamedTuple):
    name: str
    problem: manychain.QAP
    best_known: int
    seconds: float
    seed: int
    cores: int


def parse_solver(text: str, folder: Path) -> tuple[str, Callable[[Task], Trace]]:
    """manychain[,KEYWORD=VALUE...], faq, 2opt, textbook, or LABEL:COMMAND."""
    label, _, command = text.partition(":")
    if text in ("faq", "2opt"):
        command = (
            shlex.join([sys.executable, str(ROOT / "bench" / "quality" / "scipy_peer.py"), text])
            + " {file} {seconds} {seed}"
        )
    elif text == "textbook":
        command = shlex.quote(str(build_textbook(folder))) + " {file} {seconds} {seed}"
    if command:
        return label, partial(run_command, command, folder)
    name, *settings = text.split(",")
    if name != "manychain":
        raise SystemExit(f"unknown solver {text}")
    pairs = (setting.split("=") for setting in settings)
    return text, partial(
        run_manychain, {key: int(value) if value.isdigit() else value for key, value in pairs}
    )


def run_manychain(settings: dict[str, Any], task: Task) -> Trace:
    """The target only saves waiting: the search does not see it, and nothing is better known."""
    options = {
        "backend": "cpu",
        "threads": task.cores,
        "prove": False,  # the peers are searches too
        "target": task.best_known,
        **settings,
    }
    problem = disguise(task.problem, options.pop("disguise", None), task.seed)
    factor = 1000 if settings.get("disguise") == "scaled" else 1
    options["target"] *= factor
    (result,) = repeated_runs(problem, [task.seed], time=task.seconds, **options)
    earlier = [(seconds, int(cost) // factor) for seconds, cost, *_ in result.history if cost > result.cost]
    return [
        *earlier,
        (result.found_seconds, recount(problem, result.permutation) // factor),
    ]


def disguise(problem: manychain.QAP, how: str | None, seed: int) -> manychain.QAP:
    """The same problem in another dress, which should make no difference."""
    flow, distance = problem.flow, problem.distance
    if how == "shuffled":
        rng = np.random.default_rng(seed)
        items, places = rng.permutation(len(flow)), rng.permutation(len(flow))
        return manychain.QAP(flow[np.ix_(items, items)], distance[np.ix_(places, places)])
    return manychain.QAP(
        *{None: (flow, distance), "exchanged": (distance, flow), "scaled": (flow * 1000, distance)}[how]
    )


def run_command(command: str, folder: Path, task: Task) -> Trace:
    """One copy for each core, with seeds of their own. Each prints "seconds p0 p1 ..." for each new best."""
    file = write_dat(task.problem, folder / "problem.dat")
    with ExitStack() as stack:
        outputs = [stack.enter_context(tempfile.TemporaryFile("w+")) for _ in range(task.cores)]
        copies = []
        for core, output in enumerate(outputs):
            fields = {
                "file": file,
                "name": task.name,
                "seconds": task.seconds,
                "seed": task.seed * task.cores + core,
            }
            copies.append(
                subprocess.Popen([word.format(**fields) for word in shlex.split(command)], stdout=output)
            )
        if any([copy.wait() for copy in copies]):
            raise SystemExit(f"{command} failed on {task.name}")
        lines = []
        for output in outputs:
            output.seek(0)
            lines += [line.split() for line in output if line.endswith("\n")]
    trace: Trace = []
    for seconds, *places in sorted(lines, key=lambda line: float(line[0])):
        cost = recount(task.problem, [int(place) for place in places])
        if float(seconds) <= task.seconds and (not trace or cost < trace[-1][1]):
            trace.append((float(seconds), cost))
    return trace


def recount(problem: manychain.QAP, places: list[int]) -> int:
    """No solver's word is taken for its cost, nor manychain's own way of counting."""
    if sorted(places) != list(range(problem.n_items)):
        raise SystemExit(f"not a permutation: {places}")
    return int((problem.flow * problem.distance[np.ix_(places, places)]).sum())
