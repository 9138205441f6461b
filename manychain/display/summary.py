"""A result in a few labelled lines: wrapped on a terminal, and one line a label in a pipe."""

import sys
import textwrap

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from manychain.display import labels
from manychain.display.quoting import command_line
from manychain.display.terminal import cost_text, counted, is_terminal, percent, printable, rounded, say
from manychain.problems.landscape import Problem
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP
from manychain.search.result import Result, gap_percent

LABEL_WIDTH = 12
WIDEST_ITEM_COLUMN = 36  # a longer label shifts only its own row


def say_result(problem: Problem, result: Result) -> None:
    say_assignment(problem, result.permutation)
    say_rows(result_rows(problem, result))


def say_assignment(problem: Problem, permutation: list[int]) -> None:
    """A table, where there are labels. It comes first, so that a long one cannot push the cost off the screen."""
    if not isinstance(problem, QAP) or not labels.has_labels(problem):
        return
    rows = [(printable(item, sys.stdout), place) for item, place in labels.assignment(problem, permutation)]
    width = min(WIDEST_ITEM_COLUMN, max(len("item"), *(cell_len(item) for item, _ in rows)))
    say(f"{'item':<{width}}    place")
    for index, (item, place) in enumerate(rows):
        say(f"{item}{' ' * (width - cell_len(item))} -> {place}{'  (fixed)' * (index in problem.fixed)}")
    say()


def result_rows(problem: Problem, result: Result) -> dict[str, str]:
    work = f"{rounded(result.proposals)} proposals in {result.search_seconds:.2f} s"
    if result.proposals and result.search_seconds > 0:
        work += f" ({rounded(result.proposals / result.search_seconds)}/s)"
        work += f", {100 * result.accepted / result.proposals:.2f}% accepted"
    details = ", ".join(
        f"{name.replace('_', ' ')} {cost_text(value)}" for name, value in result.details.items()
    )
    solution = {"tour" if isinstance(problem, TSP) else "assignment": " ".join(map(str, result.permutation))}
    return {
        **cost_rows(problem, result.cost, result.best_known),
        "search": f"{result.algorithm} on {result.backend}, {counted(result.chains, 'chain')}, "
        f"seed {result.seed}",
        "work": work,
        "stopped by": result.stopped_by,
        **({"details": details} if details else {}),
        **({} if labels.has_labels(problem) else solution),
        "repeat": command_line(result.repeat),
    }


def cost_rows(problem: Problem, cost: int | float, best_known: int | None) -> dict[str, str]:
    facts = [problem.name] if problem.name else []
    facts += problem.facts()
    if problem.maximize:
        facts.append("maximised")
    rows = {"instance": ", ".join(facts), "cost": cost_text(cost)}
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
