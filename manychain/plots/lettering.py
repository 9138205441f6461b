"""Fit names into rooms. Text is measured with the font that draws it, so that no label leaves its room."""

import textwrap
import warnings
from functools import lru_cache
from typing import NamedTuple

from manychain.display.terminal import printable

LARGEST_TYPE, SMALLEST_TYPE = 11.0, 5.5  # font sizes, in points
LINE_HEIGHT = 1.25  # the height of a line, as a multiple of the font size
PADDING = 0.6  # the space to the left and right of the text together, as a multiple of the font size
WIDER_ON_SCREEN = 1.08  # Hinting, or a browser's own font, can widen a line by this factor.
LINE_LENGTHS = 40, 24, 16, 11, 7  # the numbers of characters at which a name may be wrapped
LONGEST_NAME = 60  # in characters
TURNING_GAIN = 1.5  # Text is turned on its side only if that makes it more than this many times as large.


class Lettering(NamedTuple):
    """Lines of text, with their font size in points and their angle in degrees, which is 0 or 90."""

    lines: list[str]
    size: float
    angle: int = 0

    @property
    def text(self) -> str:
        """The lines as one string, escaped so that matplotlib does not read them as a formula."""
        return "\n".join(self.lines).replace("$", r"\$")

    @property
    def extent(self) -> tuple[float, float]:
        """The width and height that the text takes, with its padding, in points."""
        across = self.size * (max(map(_length, self.lines), default=0) + PADDING)
        down = self.size * (len(self.lines) * LINE_HEIGHT + PADDING / 2) * bool(self.lines)
        return (down, across) if self.angle else (across, down)


def fitted(names: list[str], width: float, height: float, largest: float = LARGEST_TYPE) -> Lettering:
    """Return the largest lettering of the names that fits `width` by `height` points, up to the size `largest`.

    Names are cut short only if the smallest type does not fit. If even that fails, several names give way to
    their number, and in the end the lettering has no lines.
    """
    names = [printable(name, None) for name in names]
    for longest in range(min(LONGEST_NAME, max(map(len, names), default=0)), 0, -1):
        shown = [shortened(name, longest) for name in names]
        wrappings = [shown, *(wrapped(shown[0], length) for length in LINE_LENGTHS if len(shown) == 1)]
        choices = []
        for lettering in (Lettering(lines, 1, angle) for angle in (0, 90) for lines in wrappings):
            size = min(largest, width / lettering.extent[0], height / lettering.extent[1])
            choices += [lettering._replace(size=size)] if size >= SMALLEST_TYPE else []
        if choices:
            return max(choices, key=lambda each: each.size / (TURNING_GAIN if each.angle else 1))
    if len(names) > 1:
        return fitted([f"{len(names)} items"], width, height, largest)
    return Lettering([], SMALLEST_TYPE)


def shortened(name: str, longest: int) -> str:
    name = printable(name, None)
    return name if len(name) <= longest else name[: max(1, longest - 1)].rstrip() + "…"


def wrapped(name: str, length: int) -> list[str]:
    return textwrap.wrap(name, length, break_long_words=False) or [name]


@lru_cache(maxsize=4096)
def _length(line: str) -> float:
    """Return the width of a line, as a multiple of its font size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A letter that the font lacks is measured as its box.
        width = text_to_path.get_text_width_height_descent(line, FontProperties(size=100), ismath=False)[0]
    return WIDER_ON_SCREEN * width / 100
