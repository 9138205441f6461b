"""What all plots share. They draw on a figure of their own, and leave matplotlib's global state alone."""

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
LONGEST_LABEL = 100


def require_matplotlib(asker: str) -> None:
    try:
        import_module("matplotlib.figure")
    except ImportError:
        raise InputError(f"{asker} needs matplotlib: run `pip install matplotlib`") from None


def new_figure(title: str, width: float = 7, height: float = 5) -> "Figure":
    require_matplotlib("a plot")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    if title:
        figure.suptitle(plain(title, 2 * LONGEST_LABEL), usetex=False, wrap=True)
    # A notebook shows figures by itself only once pyplot has drawn one.
    vars(figure)["_repr_png_"] = partial(picture, figure, "png")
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


@contextmanager
def ignoring_missing_letters() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, and that needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture(figure: "Figure", kind: str) -> bytes:
    from matplotlib import rc_context

    file = io.BytesIO()
    # An SVG keeps its text as text, so that it can be searched and the viewer finds a font for any script.
    with ignoring_missing_letters(), rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format=kind)
    return file.getvalue()
