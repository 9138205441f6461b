"""Solve a small problem of each kind, and recount its cost. CI runs this on the oldest NumPy and numba."""

import numpy as np

import manychain

flow, distance = np.random.default_rng(0).integers(10, size=(2, 8, 8))
for problem, options in [
    (manychain.QAP(flow, distance, together=[(0, 1, 8)]), {"algorithm": "hsa"}),
    (manychain.QAP(flow, distance, current=range(8)), {"max_moves": 3}),
    (manychain.QAP(flow, distance[:3, :3], sizes=np.linspace(0.1, 0.8, 8), capacity=1.5), {}),
    (manychain.TSP(distance + distance.T), {}),
]:
    result = manychain.solve(problem, steps=2000, chains=2, seed=1, **options)
    assert result.cost == problem.cost(result.permutation)
print(f"each kind of problem is solved on NumPy {np.__version__}")
