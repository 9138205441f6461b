"""What all plots share. Each is drawn on a figure of its own, and leaves matplotlib's global state alone."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.display.terminal import printable
from manychain.problems.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN_COLOUR, FAINT_COLOUR, FLOW_COLOUR, COLOUR_MAP = "#1f6fb2", "#b8c2cc", "#e07b14", "viridis"
LONGEST_LABEL = 100  # in characters


def require_matplotlib(asker: str) -> None:
    """Raise InputError if matplotlib is missing. `asker` names what needs it, for the message."""
    try:
        import_module("matplotlib.figure")
    except ImportError:
        raise InputError(f"{asker} needs matplotlib: run `pip install matplotlib`") from None


def new_figure(title: str, width: float = 7, height: float = 5) -> "Figure":
    """Return an empty figure of this size in inches, which a notebook can show."""
    require_matplotlib("a plot")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    if title:
        figure.suptitle(plain(title, 2 * LONGEST_LABEL), usetex=False, wrap=True)
    # Without this, a notebook would show the figure only once pyplot had drawn one.
    vars(figure)["_repr_png_"] = partial(picture, figure, "png")
    return figure


def new_axes(figure: "Figure", *position: Any, **labels: str) -> Any:
    """Add axes in the common style to a figure. `labels` are texts such as xlabel, ylabel and title."""
    axes = figure.add_subplot(*position, axisbelow=True, **{key: plain(text) for key, text in labels.items()})
    axes.grid(color=FAINT_COLOUR, alpha=0.4, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def as_floats(values: Any) -> np.ndarray:
    """Return the values as an array of floats. Too large an integer raises OSError, as a failed save does."""
    try:
        return np.array(values, float)
    except OverflowError:
        raise OSError("cannot plot numbers beyond the range of floating point") from None


def plain(text: str, longest: int = LONGEST_LABEL) -> str:
    """Return a user's text cut to `longest` characters, and escaped so that matplotlib sees no formula in it."""
    text = printable(text, None)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


@contextmanager
def ignoring_missing_letters() -> Iterator[None]:
    """Silence matplotlib's warning about letters that the font lacks, which it draws as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture(figure: "Figure", kind: str) -> bytes:
    """Return the content of a file that holds the figure. `kind` is "png" or "svg"."""
    from matplotlib import rc_context

    file = io.BytesIO()
    # An SVG keeps its text as text, so that it can be searched and the viewer finds a font for any script.
    with ignoring_missing_letters(), rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format=kind)
    return file.getvalue()
