"""What all plots share. They draw on a figure of their own, and leave matplotlib's global state alone."""

import io
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.commands.shared.outputs import write
from manychain.display.terminal import printable
from manychain.instances import require_writable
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
        raise InputError("--plot needs matplotlib: run `pip install matplotlib`") from None
    require_writable(path)


def new_figure(title: str, width: float = 7, height: float = 5) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    figure.suptitle(plain(title), usetex=False)
    return figure


def new_axes(figure: "Figure", *position: Any, **labels: str) -> Any:
    """Axes in the house style. `labels` are such as xlabel and ylabel."""
    axes = figure.add_subplot(*position, axisbelow=True, **{key: plain(text) for key, text in labels.items()})
    axes.grid(color=FAINT_COLOUR, alpha=0.4, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def as_floats(values: Any) -> np.ndarray:
    try:
        return np.array(values, float)
    except OverflowError:
        raise OSError("cannot plot numbers beyond the range of floating point") from None


def plain(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's text, such that matplotlib draws it as it is and not as a formula."""
    text = printable(text, None)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def save_figure(figure: "Figure", path: Path) -> None:
    from matplotlib import rc_context

    picture = io.BytesIO()
    # An SVG keeps its text as text, so that it can be searched and the viewer finds a font for any script.
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the letter is drawn as a box
        figure.savefig(picture, format=path.suffix.lower()[1:])
    write(path, picture.getvalue())
