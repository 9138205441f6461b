"""Print lines and format numbers. Control codes in a user's text are escaped, so no terminal acts on them."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TextIO

JSON_FORMAT = 1  # the version of the commands' JSON output


def say(line: str = "") -> None:
    """Print a line of the answer on standard output."""
    print(printable(line, sys.stdout), flush=True)


def notice(line: str) -> None:
    """Print a line on standard error. A failure is ignored, so that the work goes on if nobody reads it."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(line, sys.stderr), file=sys.stderr, flush=True)


def say_json(values: dict[str, Any]) -> None:
    print(json.dumps({"format": JSON_FORMAT, **values}), flush=True)


def say_row(cells: Sequence[object], layout: Sequence[str]) -> None:
    """Print one row of a table, as soon as it is known. `layout` has a format such as "<10" for each column."""
    say("  ".join(format(str(cell), spec) for cell, spec in zip(cells, layout, strict=True)).rstrip())


def printable(text: str, stream: TextIO | None) -> str:
    """Return `text` with control codes, and whatever `stream` cannot encode, written as escapes."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def flush_or_discard() -> None:
    """Flush both standard streams, and point one that fails at the null device, lest Python complain on exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def rounded(count: float) -> str:
    """Format a count to three significant figures, such as 41.7 M."""
    for prefix in "", " k", " M", " G", " T":
        if count < 999.5:
            return f"{count:.3g}{prefix}"
        count /= 1000
    return f"{count:.3g} P"


def cost_text(cost: int | float) -> str:
    """Format a whole cost in full, and a decimal one without the noise of binary fractions in its last digits."""
    return str(cost) if isinstance(cost, int) else f"{cost + 0.0:.{12 if abs(cost) < 1e9 else 15}g}"


def amount_text(amount: int | float) -> str:
    """Format an amount for easy reading: thousands with separators, and a float below 1000 to four figures."""
    if isinstance(amount, int):
        return f"{amount:,}"
    return f"{amount:,.0f}" if 1000 <= abs(amount) < 1e15 else f"{amount + 0.0:.4g}"


def with_unit(amount: int | float, unit: str | None) -> str:
    return f"{amount_text(amount)} {unit}" if unit else amount_text(amount)


def percent(gap: float) -> str:
    """Format a gap in percent, so that it shows as zero only if it is zero."""
    return f"{gap:.3f}%" if gap == 0 or 0.001 <= abs(gap) < 1e4 else f"{gap:.1e}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table_lines(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Return the lines of a table whose first `left` columns are aligned left, and the others right."""
    cells = [[printable(cell, None) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    layout = [f"{'<' if column < left else '>'}{width}" for column, width in enumerate(widths)]
    return ["  ".join(map(format, row, layout)).rstrip() for row in cells]
