"""Draw the manual's pictures into docs/pictures/. It needs the extras `plot` and `graphs`, and about 20 s.

python -m bench.pictures
"""

import io
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import manychain
from bench.common import ROOT

SHOP = ROOT / "examples" / "machine-shop"
DOTS_PER_INCH = 95
COLOURS = 128  # a palette keeps the files small


def moves() -> Figure:
    """The README's example."""
    files = {"flow": SHOP / "routings.csv", "distance": SHOP / "plan.csv", "current": SHOP / "today.csv"}
    problem = manychain.load_tables(**files, metric="walk", cell_size=5, fixed={"Dock": "Gate"})
    return manychain.solve(problem, max_moves=6, time=1, seed=1).plot()


def floor() -> Figure:
    """The hall of docs/guides/floor.md."""
    files = SHOP / "routings.csv", SHOP / "areas.csv"
    hall = manychain.load_floor(*files, 48, 30, max_aspect=3, current=SHOP / "rooms.csv")
    return manychain.solve(hall, time=3, seed=1).plot("Hall 7", "metres a week")


def layout() -> Figure:
    """The workshop of docs/guides/layout.md."""
    workshop = ROOT / "examples" / "workshop"
    problem = manychain.load_tables(
        workshop / "trips.csv", workshop / "bays.csv", metric="manhattan", fixed={"Receiving": "Dock"}
    )
    return manychain.solve(problem, time=1, seed=1).plot()


def search() -> Figure:
    return manychain.solve(manychain.load("tai50a"), time=5, seed=1).plot()


def chains() -> Figure:
    """The README's run of HSA."""
    options = {"algorithm": "hsa", "chains": 4096, "backend": "cpu", "record": True}
    return manychain.solve(manychain.load("tai100a"), time=3, seed=1, **options).plot()


def study() -> Figure:
    """The study of docs/guides/annealers.md."""
    methods = [f"{name} restarts={rule}" for name in ("sa", "hsa", "rsa") for rule in ("luby", "none")]
    return manychain.study(["tai20a"], methods, runs=5, chains=64, steps=20_000).plot()


def front() -> Figure:
    """The example of docs/guides/several-objectives.md."""
    trips, cables, distance = np.random.default_rng(1).integers(0, 100, (3, 15, 15))
    return manychain.pareto([trips, cables], distance, time=1, seed=1).plot()


def matching() -> Figure:
    files = (ROOT / "examples" / "graphs" / name for name in ("colleagues.txt", "accounts.txt"))
    return manychain.match_graphs(*map(nx.read_edgelist, files), time=1, seed=1).plot()


def mapping() -> Figure:
    machine = manychain.Hierarchy([4, 2, 2], [1, 10, 100])
    problem = manychain.load_tables(ROOT / "examples" / "graphs" / "traffic.csv", machine)
    return manychain.solve(problem, time=1, seed=1).plot()


def ordering() -> Figure:
    """The shuffled band of docs/guides/ordering.md."""
    shuffle = np.random.default_rng(1).permutation(40)
    band = np.isin(abs(np.subtract.outer(shuffle, shuffle)), [1, 2])
    return manychain.solve(manychain.QAP(band, manychain.Grid(40)), time=1, seed=1).plot()


def save(figure: Figure, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DOTS_PER_INCH)
    Image.open(drawn).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    folder = ROOT / "docs" / "pictures"
    folder.mkdir(exist_ok=True)
    for draw in moves, floor, layout, search, chains, study, front, matching, mapping, ordering:
        path = folder / f"{draw.__name__}.png"
        save(draw(), path)
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
