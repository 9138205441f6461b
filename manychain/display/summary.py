"""A result in a few labelled lines: wrapped on a terminal, and one line a label in a pipe."""

import sys
import textwrap
from typing import TYPE_CHECKING, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from manychain.display.quoting import command_line
from manychain.display.terminal import cost_text, counted, is_terminal, percent, printable, rounded, say
from manychain.problems.legend import Legend

if TYPE_CHECKING:
    from manychain.search.result import Result

LABEL_WIDTH = 12
WIDEST_ITEM_COLUMN = 36  # a longer label shifts only its own row
SHORT_ITEMS, SHORT_WIDTH = 20, 100


def say_result(result: "Result") -> None:
    say_assignment(result.legend, result.permutation)
    say_rows(result_rows(result))


def short_summary(result: "Result") -> str:
    """What Python prints for a result: a screenful at most."""
    rows = result_rows(result)
    del rows["repeat"]
    lines = assignment_lines(result.legend, result.permutation, None)
    if len(lines) > SHORT_ITEMS + 2:
        lines[SHORT_ITEMS + 1 : -1] = [
            f"... and {len(result.permutation) - SHORT_ITEMS:,} more in .assignment"
        ]
    for label, value in rows.items():
        lines.append(f"{label:<{LABEL_WIDTH}}{textwrap.shorten(value, SHORT_WIDTH, placeholder=' ...')}")
    return "\n".join(printable(line, None) for line in lines)


def say_assignment(legend: Legend, permutation: list[int]) -> None:
    for line in assignment_lines(legend, permutation, sys.stdout):
        say(line)


def assignment_lines(legend: Legend, permutation: list[int], stream: TextIO | None) -> list[str]:
    """A table, where there are labels. It comes first, so that a long one cannot push the cost off the screen."""
    if not legend.has_labels:
        return []
    rows = [(printable(item, stream), place) for item, place in legend.pairs(permutation)]
    width = min(WIDEST_ITEM_COLUMN, max(len("item"), *(cell_len(item) for item, _ in rows)))
    lines = [
        f"{item}{' ' * (width - cell_len(item))} -> {place}{'  (fixed)' * (index in legend.fixed)}"
        for index, (item, place) in enumerate(rows)
    ]
    return [f"{'item':<{width}}    place", *lines, ""]


def result_rows(result: "Result") -> dict[str, str]:
    work = f"{rounded(result.proposals)} proposals in {result.search_seconds:.2f} s"
    if result.proposals and result.search_seconds > 0:
        work += f" ({rounded(result.proposals / result.search_seconds)}/s)"
        work += f", {100 * result.accepted / result.proposals:.2f}% accepted"
    details = ", ".join(
        f"{name.replace('_', ' ')} {cost_text(value)}" for name, value in result.details.items()
    )
    solution = {"tour" if result.legend.is_tour else "assignment": " ".join(map(str, result.permutation))}
    return {
        **cost_rows(result.legend, result.cost, result.best_known, result.gap_percent),
        "search": f"{result.algorithm} on {result.backend}, {counted(result.chains, 'chain')}, "
        f"seed {result.seed}",
        "work": work,
        "stopped by": result.stopped_by,
        **({"details": details} if details else {}),
        **({} if result.legend.has_labels else solution),
        "repeat": command_line(result.repeat),
    }


def cost_rows(legend: Legend, cost: int | float, best_known: int | None, gap: float | None) -> dict[str, str]:
    rows = {"instance": ", ".join(filter(None, [legend.name, *legend.facts])), "cost": cost_text(cost)}
    if best_known is not None:
        rows["best known"] = str(best_known)
    if gap is not None:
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
