"""What all plots share. They draw on a figure of their own, and leave matplotlib's global state alone."""

import io
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manychain.commands.terminal import printable
from manychain.instances import require_writable, write_atomically
from manychain.problems.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg")
MAIN_COLOUR, FAINT_COLOUR, COLOUR_MAP = "#1f6fb2", "#b8c2cc", "viridis"
LONGEST_LABEL = 100


def require_plottable(path: Path) -> None:
    """Fail before the search, and not after it."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"--plot: {str(path)!r} must end in {' or '.join(SUFFIXES)}")
    try:
        import_module("matplotlib.figure")
    except ImportError:
        raise InputError(
            '--plot needs matplotlib: run pip install ".[plot]" in a clone of manychain'
        ) from None
    require_writable(path)


def new_figure(title: str, width: float = 7, height: float = 5) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    figure.suptitle(plain(title), usetex=False)
    return figure


def new_axes(figure: "Figure", *position: int, **labels: str) -> Any:
    """Axes in the house style. `labels` are such as xlabel and ylabel."""
    axes = figure.add_subplot(*position, axisbelow=True, **{key: plain(text) for key, text in labels.items()})
    axes.grid(color=FAINT_COLOUR, alpha=0.4, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def plain(text: str) -> str:
    """A user's text, such that matplotlib draws it as it is and not as a formula."""
    text = printable(text, None)
    return (text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…").replace("$", r"\$")


def save_figure(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the letter is drawn as a box
        figure.savefig(picture, format=path.suffix.lower()[1:])
    try:
        write_atomically(path, picture.getvalue())
    except InputError as error:  # the path was good before the search, so this is no longer bad input
        raise OSError(error) from None
