"""Draw the manual's pictures into docs/pictures/. It needs the extra `plot`, and about 10 s.

python -m bench.pictures
"""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import manychain
from bench.common import ROOT

DOTS_PER_INCH = 80
COLOURS = 128  # a palette keeps the files small


def layout() -> Figure:
    """The README's workshop."""
    workshop = ROOT / "examples" / "workshop"
    problem = manychain.load_tables(
        workshop / "trips.csv", workshop / "bays.csv", metric="manhattan", fixed={"Receiving": "Dock"}
    )
    return manychain.solve(problem, time=1, seed=1).plot()


def search() -> Figure:
    return manychain.solve(manychain.load("tai50a"), time=5, seed=1).plot()


def front() -> Figure:
    """The example of docs/guides/several-objectives.md."""
    trips, cables, distance = np.random.default_rng(1).integers(0, 100, (3, 15, 15))
    return manychain.pareto([trips, cables], distance, time=1, seed=1).plot()


def save(figure: Figure, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DOTS_PER_INCH)
    Image.open(drawn).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    folder = ROOT / "docs" / "pictures"
    folder.mkdir(exist_ok=True)
    for draw in layout, search, front:
        path = folder / f"{draw.__name__}.png"
        save(draw(), path)
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
