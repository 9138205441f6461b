"""A large dense problem opens with the search of its sparse sketch."""

import numpy as np
import pytest
from cases import bits, repeated

import manychain
from manychain import QAP, Grid
from manychain.strategies.dense.sketch import sketch_of

SIZE = 600


@pytest.fixture(scope="module")
def series():
    """Correlations of both signs, and the hidden order of the series."""
    rng = np.random.default_rng(0)
    order = rng.permutation(SIZE)
    peaks = np.exp(-(((order[:, None] / SIZE - np.linspace(0, 1, 60)) / 0.12) ** 2))
    return QAP(np.corrcoef(peaks + rng.normal(0, 0.25, peaks.shape)), Grid(SIZE)), order


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_seriation_ends_under_the_hidden_order(series, seed):
    problem, order = series
    result = manychain.solve(problem, steps=2_000_000, chains=2, seed=seed)
    assert "--start-steps" in result.repeat
    assert result.cost == pytest.approx(problem.cost(result.permutation))
    assert result.cost < problem.cost(order)


def test_a_timed_run_repeats_with_its_opening(series):
    timed = manychain.solve(series[0], time=1, seed=1)
    assert bits(repeated(series[0], timed)) == bits(timed)


def test_a_finished_checkpoint_gives_the_same_result(series, tmp_path):
    options = {"steps": 200_000, "chains": 2, "seed": 1}
    whole = manychain.solve(series[0], **options)
    for _ in "written", "resumed":
        assert bits(manychain.solve(series[0], checkpoint=tmp_path / "saved", **options)) == bits(whole)


def test_independent_entries_have_no_shape_to_sketch():
    flow = np.random.default_rng(0).integers(100, size=(SIZE, SIZE))
    assert sketch_of(QAP(flow, Grid(SIZE))) is None
