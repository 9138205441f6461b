"""Find *twins*: items that can always swap places at no cost, such as the padding for spare places."""

import numpy as np


def find_kinds(flow: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """Return each item's *kind*: the lowest index among itself and its twins. O(n²).

    `flow` is a stack of n × n matrices, and only their rows are compared. So an asymmetric matrix must come with
    its transpose. `linear` is n × n, or empty.
    """
    n = flow.shape[1]
    kinds = np.arange(n, dtype=np.int16)
    # The rows of two twins are equal once their own two columns are swapped. A hash of each row, which wraps
    # round at 64 bits and is corrected for that swap, finds the candidates. With the hash
    # h[i] = Σ_k flow[i,k]·w[k] and a zero diagonal, twins i and j have h[i] − h[j] = flow[i,j]·(w[j] − w[i]).
    # The multiplier and the shift only make the weights w look random.
    weights = np.arange(1, n + 1) * 0x2545F4914F6CDD1D
    weights ^= weights >> 29
    hashes = flow[0] @ weights + (linear @ weights if linear.size else 0)
    for item in range(1, n):
        meeting = flow[0, item, :item] * (weights[:item] - weights[item])
        for other in np.flatnonzero(hashes[item] - hashes[:item] == meeting).tolist():
            if _are_twins(flow, linear, item, other):
                kinds[item] = kinds[other]
                break
    return kinds


def _are_twins(flow: np.ndarray, linear: np.ndarray, item: int, other: int) -> bool:
    rows = flow[:, item].copy()
    rows[:, [item, other]] = rows[:, [other, item]]
    return np.array_equal(rows, flow[:, other]) and (
        linear.size == 0 or np.array_equal(linear[item], linear[other])
    )
