"""The labels of a picture, as they are drawn: none overlaps another, and none leaves the picture."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from cases import planted_floor
from matplotlib.backends.backend_agg import FigureCanvasAgg

import manychain
from manychain.search.outcome.reporting import as_given

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SHOP = EXAMPLES / "machine-shop"
WORDS = [
    "Heat treatment",
    "and",
    "final assembly",
    "Wareneingangskontrolle",
    "WWW",
    "line 2",
    "of small parts",
]


def drawn_labels(figure):
    """Check the labels, and return their texts."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    texts = [
        text for axes in figure.axes for text in (*axes.texts, axes.title) if text.get_text()
    ] + figure.texts
    boxes = [text.get_window_extent(renderer) for text in texts]
    for text, box in zip(texts, boxes, strict=True):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
    for (one, first), (other, second) in combinations(zip(texts, boxes, strict=True), 2):
        assert not first.padded(-0.5).overlaps(second.padded(-0.5)), (one, other)
    return [" ".join(text.get_text().split()) for text in texts]


@pytest.mark.parametrize("seed", range(8))
def test_floors_with_long_names_and_crowded_docks(seed):
    random, (floor, rooms) = np.random.default_rng(seed), planted_floor(seed, most=30)
    count, docks = (
        len(rooms),
        [(0, 1), (0, 1.5), (0, 2), (floor.width, floor.height), (9, 0), (10, 0), (20, 20)],
    )
    names = [f"{item} " + " ".join(random.choice(WORDS, 1 + item % 4)) for item in range(count + len(docks))]
    floor = manychain.Floor(
        random.integers(0, 9, (len(names),) * 2),
        floor.areas,
        floor.width,
        floor.height,
        points=dict(zip(names[count:], docks, strict=True)),
        current=dict(zip(names, rooms, strict=False)) if seed % 2 else None,
        items=names,
    )
    labels = drawn_labels(as_given(floor, floor.plain_solution()).plot(title="Hall 7", unit="metres a week"))
    assert {name.split()[0] for name in names} <= {label.split()[0].rstrip("…") for label in labels}
    assert any("Hall 7" in label for label in labels) and any("metres a week" in label for label in labels)


def test_the_examples():
    floor = manychain.load_floor(
        SHOP / "routings.csv", SHOP / "areas.csv", 48, 30, max_aspect=3, current=SHOP / "rooms.csv"
    )
    assert set(floor.items) <= set(drawn_labels(manychain.solve(floor, steps=20_000, seed=1).plot()))
    for files in [
        (SHOP / "routings.csv", SHOP / "plan.csv"),
        (EXAMPLES / "workshop/trips.csv", EXAMPLES / "workshop/bays.csv"),
    ]:
        problem = manychain.load_tables(*files)
        assert {*problem.items, *problem.places} <= set(
            drawn_labels(as_given(problem, problem.plain_solution()).plot())
        )


def test_a_bay_keeps_its_name_under_a_long_one():
    bays = manychain.load_tables(SHOP / "routings.csv", SHOP / "plan.csv")
    names = [f"{item} and {WORDS[number % 7]}" for number, item in enumerate(bays.items)]
    today = bays.plain_solution()
    problem = manychain.QAP(
        bays.flow, bays.distance, items=names, places=bays.places, coordinates=bays.coordinates, current=today
    )
    labels = drawn_labels(as_given(problem, today[::-1]).plot())
    assert all(labels.count(place) == 2 for place in bays.places)
