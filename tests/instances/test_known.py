import csv

import numpy as np
import pytest

from manychain.instances import BUILT_IN, best_known, catalogue, load
from manychain.problems.qap import QAP


def test_built_ins_equal_the_files(data):
    assert len(BUILT_IN) == 15
    for name in BUILT_IN:
        problem = load(name)
        numbers = [problem.n_items, *problem.flow.flat, *problem.distance.flat]
        assert numbers == list(map(int, (data / "qaplib" / f"{name}.dat").read_text().split()))
        assert problem.name == name


def test_built_ins_are_recognised_without_files():
    costs = {name: best_known(load(name)) for name in BUILT_IN}
    assert None not in costs.values()
    assert (costs["tai12a"], costs["tai50a"], costs["tai256c"]) == (224416, 4938796, 44759294)


@pytest.mark.parametrize("collection", ["qaplib", "hard"])
def test_catalogue_agrees_with_the_files(data, collection):
    entries = {entry.name: entry for entry in catalogue() if entry.collection == collection}
    assert set(entries) == {path.stem for path in (data / collection).glob("*.dat")}
    for row in csv.DictReader((data / collection / "best_known.csv").read_text().splitlines()):
        entry, problem = entries[row["name"]], load(data / collection / f"{row['name']}.dat")
        assert entry.n == problem.n_items
        assert (
            entry.best_known == best_known(problem) == (int(row["best_known"]) if row["best_known"] else None)
        )
        assert entry.proven_optimal == (row["proven_optimal"] == "yes")


def test_only_the_content_counts():
    known = load("tai12a")
    flow, distance = known.flow, known.distance
    assert best_known(QAP(flow.tolist(), distance, name="mine")) == 224416
    assert best_known(QAP(distance, flow)) == 224416
    changed = flow.copy()
    changed[11, 10] += 1
    for other in (
        QAP(changed, distance, name="tai12a"),
        QAP(flow + 0.25, distance),
        QAP(flow.astype(object) + 2**64, distance),
        QAP(flow[:10, :10], distance),
        QAP(flow, distance, fixed={0: 1}),
        QAP(flow, distance, maximize=True),
        QAP(flow, distance, linear=np.eye(12)),
    ):
        assert best_known(other) is None
