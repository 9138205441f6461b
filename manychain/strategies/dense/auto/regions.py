"""The parts of a layout that a child takes whole: regions of places for crossover, and clusters that trade."""

import numpy as np

from manychain.chains.draws import host_words
from manychain.strategies.dense.auto.clusters import Cluster, peers
from manychain.strategies.dense.integers.form import DenseForm

REGIONS = 256  # drawn once, since finding one takes a sort
TRADES = 1024
SMALLEST_REGION = 9  # an anneal would rearrange a smaller cluster by itself


def draw_regions(form: DenseForm, clusters: list[Cluster], seed: int) -> np.ndarray:
    """For each of some pivots, the half of the places that lies nearest. Large clusters take their place."""
    if large := [each for each in clusters if SMALLEST_REGION <= len(each) <= form.size // 2]:
        return np.array([np.isin(np.arange(form.size), each) for each in large])
    rows, words = np.arange(REGIONS)[:, None], host_words(seed, 0, REGIONS, form.size + 1)
    pivots, tie_breakers = words[:, 0] % form.size, words[:, 1:]
    nearest = np.lexsort((tie_breakers, form.distance[0][pivots]))[:, : form.size // 2]
    regions = np.zeros((REGIONS, form.size), np.bool_)
    regions[rows, nearest] = True
    return regions


def draw_trades(size: int, clusters: list[Cluster], seed: int) -> np.ndarray:
    """Rows that each send the places of one cluster to those of another, and back. All scales are as frequent."""
    by_scale: dict[int, list[tuple[Cluster, Cluster]]] = {}
    for a in clusters:
        for b in peers(a, clusters, slack=0):
            by_scale.setdefault(len(a).bit_length(), []).append((a, b))
    scales = list(by_scale.values())
    trades = np.tile(np.arange(size, dtype=np.int32), (TRADES * bool(scales), 1))
    for trade, (scale, pair) in zip(trades, host_words(seed, 1, len(trades), 2).tolist(), strict=True):
        pairs = scales[scale % len(scales)]
        a, b = pairs[pair % len(pairs)]
        trade[[*a, *b]] = [*b, *a]
    return trades
