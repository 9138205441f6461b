"""The sets of places that breeding treats as a whole, drawn once for a search.

A *region* is a set of places in which a child keeps the items of its first parent. A *trade* exchanges the items
of two equally large clusters, which are groups of places that lie alike to all others (see clusters.py).
"""

import numpy as np

from manychain.chains.draws import host_words
from manychain.strategies.dense.auto.clusters import Cluster, peers
from manychain.strategies.dense.integers.form import DenseForm

REGIONS = 256  # the number of regions, which are drawn beforehand since each takes a sort
TRADES = 1024  # the number of trades
SMALLEST_REGION = 9  # the smallest cluster that serves as a region; an anneal can rearrange a smaller one


def draw_regions(form: DenseForm, clusters: list[Cluster], seed: int) -> np.ndarray:
    """Return the regions, as rows of booleans over the places.

    Each is the half of the places that lies nearest to a random one. If there are large clusters, those are the
    regions instead.
    """
    if large := [each for each in clusters if SMALLEST_REGION <= len(each) <= form.size // 2]:
        return np.array([np.isin(np.arange(form.size), each) for each in large])
    rows, words = np.arange(REGIONS)[:, None], host_words(seed, 0, REGIONS, form.size + 1)
    pivots, tie_breakers = words[:, 0] % form.size, words[:, 1:]
    nearest = np.lexsort((tie_breakers, form.distance[0][pivots]))[:, : form.size // 2]
    regions = np.zeros((REGIONS, form.size), np.bool_)
    regions[rows, nearest] = True
    return regions


def draw_trades(size: int, clusters: list[Cluster], seed: int) -> np.ndarray:
    """Return the trades, as permutations of the places that each exchange two clusters. Without clusters, none.

    Clusters are classed by the power of two of their size, and each class is drawn equally often.
    """
    by_scale: dict[int, list[tuple[Cluster, Cluster]]] = {}
    for a in clusters:
        for b in peers(a, clusters, slack=0):
            by_scale.setdefault(len(a).bit_length(), []).append((a, b))
    scales = list(by_scale.values())
    trades = np.tile(np.arange(size, dtype=np.int32), (TRADES if scales else 0, 1))
    for trade, (scale, pair) in zip(trades, host_words(seed, 1, len(trades), 2).tolist(), strict=True):
        pairs = scales[scale % len(scales)]
        a, b = pairs[pair % len(pairs)]
        trade[[*a, *b]] = [*b, *a]
    return trades
