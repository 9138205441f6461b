"""Check and write the files of --output, --plot and --record. A file's suffix chooses its format."""

import csv
import io
import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from manychain.display.terminal import notice
from manychain.instances import format_sln, format_tour, require_writable, write_atomically
from manychain.pages.page import require_extra
from manychain.plots.figures import picture, require_matplotlib
from manychain.plots.result import NO_COORDINATES
from manychain.problems.errors import InputError
from manychain.problems.legend import Rectangle
from manychain.problems.problem import Problem
from manychain.search.outcome.result import Result

# This matches at the start of any cell that a spreadsheet could read as a formula, even behind apostrophes.
FORMULA = re.compile(r"(^|[;\t\r\n])(?='*[\s\"]*[=+\-@])")
RECORD_FORMAT = 1  # the version of the .npz file that --record writes
BYTE_ORDER_MARK = "\ufeff"  # Without it, Excel does not take a CSV for UTF-8.


def as_json(result: Result, further_keys: dict[str, Any] | None = None) -> str:
    return json.dumps(result.to_dict() | (further_keys or {})) + "\n"


def as_npz(result: Result) -> bytes:
    """Return the columns of both recorded tables, and the result as JSON text, in one NumPy archive."""
    columns = (result.chain_records or {}) | (result.trace or {})
    # Costs beyond 64 bits are Python's integers, which NumPy would store as a pickle.
    arrays: dict[str, Any] = {
        name: each.astype(float) if each.dtype == object else each for name, each in columns.items()
    }
    np.savez(archive := io.BytesIO(), format=RECORD_FORMAT, result=as_json(result), **arrays)
    return archive.getvalue()


def as_csv(result: Result) -> str:
    """Return the solution as CSV that is safe to open in a spreadsheet."""
    text = io.StringIO()
    minimal, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_ALL)
    for labels, numbers in _csv_rows(result):
        has_other_delimiter = any(mark in label for label in labels for mark in ";\t")
        (quoted if has_other_delimiter else minimal).writerow([*map(guarded, labels), *numbers])
    return BYTE_ORDER_MARK + text.getvalue()


def _csv_rows(result: Result) -> list[tuple[Sequence[str], Sequence[float]]]:
    """Return the header and a row for each item, each split into its cells of text and its numbers."""
    legend = result.legend
    if result.rectangles is None:
        return [(labels, ()) for labels in [("item", "place"), *legend.pairs(result.permutation)]]
    rooms = [([str(item)], room) for item, room in legend.named(result.permutation)]
    return [(("item", *Rectangle._fields), ()), *rooms]


def guarded(label: str) -> str:
    """Return the label with an apostrophe wherever a spreadsheet could take what follows for a formula.

    manychain's reader takes the apostrophe off again. A spreadsheet that parts cells by semicolons or tabs does
    so even within quotes, so a cell may begin after any of those.
    """
    return FORMULA.sub(r"\1'", label)


FORMATS: dict[str, Callable[[Result], str]] = {
    ".json": as_json,
    ".sln": lambda result: format_sln(result.cost, result.permutation),
    ".csv": as_csv,
    ".tour": lambda result: format_tour(result.cost, result.permutation),
    ".html": lambda result: result.report().html,
}


def require_fit(problem: Problem, outputs: Iterable[Path], plots: Collection[Path]) -> None:
    """Refuse a format that cannot hold a solution of this problem, and warn if its layout cannot be drawn."""
    suffixes = {path.suffix.lower() for path in outputs}
    if unfit := suffixes & set(problem.unfit_formats):
        raise InputError(f"--output: {problem.unfit_formats[min(unfit)]}")
    if (plots or ".html" in suffixes) and problem.legend().lacks_coordinates:
        notice(f"the places have {NO_COORDINATES}")


def require_plottable(path: Path) -> None:
    require_savable(path, (".png", ".svg"), "--plot")
    require_matplotlib("--plot")


def require_savable(path: Path, suffixes: Collection[str] = FORMATS, flag: str = "--output") -> None:
    """Refuse a path whose suffix is wrong, which cannot be written, or whose format needs a missing package.

    This is called before the search, so that no search is wasted.
    """
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {str(path)!r} must end in {' or '.join(suffixes)}")
    require_writable(path)
    if path.suffix.lower() == ".html":
        require_extra()


def require_apart(outputs: Iterable[Path], inputs: Collection[str | PathLike[str]]) -> None:
    """Refuse to write over an input, under whatever name or link."""
    for path in outputs:
        for source in inputs:
            with suppress(OSError):  # samefile fails where either path is not a file.
                if os.path.realpath(path) == os.path.realpath(source) or os.path.samefile(path, source):
                    raise InputError(f"{str(path)!r} is an input of this run; save under another name")


def save(result: Result, further_keys: dict[str, Any], path: Path) -> None:
    """Write the result in the format of the path's suffix. Only a JSON file gets the `further_keys`."""
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return write(path, as_npz(result))
    text = as_json(result, further_keys) if suffix == ".json" else FORMATS[suffix](result)
    write(path, text.encode(errors="backslashreplace"))


def save_figure(figure: Any, path: Path) -> None:
    write(path, picture(figure, path.suffix.lower()[1:]))


def save_each(
    outputs: list[Path], save_one: Callable[[Path], None], plots: list[Path], draw: Callable[[], Any]
) -> None:
    """Write each of `outputs` with `save_one`, and the figure from `draw` to each of `plots`.

    A file that cannot be written does not stop the others. One OSError at the end names all that failed.
    """

    def save_plot(path: Path) -> None:
        save_figure(draw(), path)

    failures = []
    for paths, save_to in (outputs, save_one), (plots, save_plot):
        for path in paths:
            try:
                save_to(path)
            except OSError as error:
                failures.append(str(error))
    if failures:
        raise OSError("; ".join(failures))


def write(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except InputError as error:
        # The path was good before the search, so this is a failure and not bad input.
        raise OSError(error) from None
