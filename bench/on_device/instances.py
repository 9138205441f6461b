"""The instances that are measured. All are built in or drawn, since a lent machine has no network."""

from functools import cache

import numpy as np

import manychain
from manychain.chains.draws import host_words


@cache
def instance(name: str) -> manychain.QAP:
    return DRAWN[name]() if name in DRAWN else manychain.load(name)


def _on_a_grid() -> manychain.QAP:
    """Small flows between the cells of a grid, as in QAPLIB's sko and tho families."""
    weights, chances = host_words(1, 0, 2, 100, 100)
    flow = np.tril((1 + weights % 10) * (chances % 10 < 7), -1)
    return manychain.QAP(flow + flow.T, manychain.Grid(10, 10).rows(0, 100))


def _skewed() -> manychain.QAP:
    """A few heavy flows among many light ones, which need 16-bit entries, as in QAPLIB's tai*b family."""
    flow = 2 ** (host_words(2, 0, 150, 150) % 16) // 64
    points = host_words(2, 1, 150, 2) % 300
    return manychain.QAP(flow, abs(points[:, None] - points).sum(axis=2))


DRAWN = {"grid100": _on_a_grid, "skewed150": _skewed}
