"""A result in a few labelled lines: wrapped on a terminal, and one line a label in a pipe."""

import shlex
import sys
import textwrap

from rich.console import Console
from rich.text import Text

from manychain.commands.terminal import counted, is_terminal, percent, printable, rounded, say
from manychain.problems.landscape import Problem
from manychain.problems.tsp import TSP
from manychain.search.result import Result, gap_percent

LABEL_WIDTH = 12


def result_rows(problem: Problem, result: Result) -> dict[str, str]:
    work = f"{rounded(result.proposals)} proposals in {result.search_seconds:.2f} s"
    if result.proposals and result.search_seconds > 0:
        work += f" ({rounded(result.proposals / result.search_seconds)}/s)"
        work += f", {100 * result.accepted / result.proposals:.2f}% accepted"
    details = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in result.details.items())
    return {
        **cost_rows(problem, result.cost, result.best_known),
        "search": f"{result.algorithm} on {result.backend}, {counted(result.chains, 'chain')}, "
        f"seed {result.seed}",
        "work": work,
        "stopped by": result.stopped_by,
        **({"details": details} if details else {}),
        "tour" if isinstance(problem, TSP) else "assignment": " ".join(map(str, result.permutation)),
        "repeat": shlex.join(result.repeat),
    }


def cost_rows(problem: Problem, cost: int | float, best_known: int | None) -> dict[str, str]:
    facts = [problem.name] if problem.name else []
    facts += problem.facts()
    if problem.maximize:
        facts.append("maximised")
    rows = {"instance": ", ".join(facts), "cost": str(cost)}
    if best_known is not None:
        rows["best known"] = str(best_known)
    if (gap := gap_percent(cost, best_known)) is not None:
        rows["gap"] = percent(gap)
    return rows


def say_rows(rows: dict[str, str]) -> None:
    for label, value in rows.items():
        if is_terminal(sys.stdout):
            _say_styled(label, printable(value, sys.stdout))
        else:
            say(f"{label:<{LABEL_WIDTH}}{value}")


def _say_styled(label: str, value: str) -> None:
    console = Console()
    if label != "repeat":  # which is for copying, so it stays one line
        lines = textwrap.wrap(value, max(1, console.width - LABEL_WIDTH), break_long_words=False)
        value = ("\n" + " " * LABEL_WIDTH).join(lines)
    row = Text.assemble((f"{label:<{LABEL_WIDTH}}", "cyan"), (value, "bold" if label == "cost" else ""))
    console.print(row, soft_wrap=True)
