"""Large problems that are drawn at random, for the scripts that need no data."""

import numpy as np
from scipy import sparse, spatial

Random = np.random.Generator


def undirected(n: int, edges: np.ndarray) -> sparse.csr_array:
    edges = edges[edges[:, 0] != edges[:, 1]]
    one_way = sparse.csr_array((np.ones(len(edges), np.int64), edges.T), shape=(n, n))
    return (one_way + one_way.T).sign()


def triangulation(n: int, rng: Random) -> sparse.csr_array:
    triangles = spatial.Delaunay(rng.random((n, 2))).simplices
    return undirected(n, np.concatenate([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]))


def nearest_neighbours(n: int, rng: Random, count: int = 5) -> sparse.csr_array:
    points = rng.random((n, 2))
    near = spatial.KDTree(points).query(points, count + 1)[1][:, 1:]
    return undirected(n, np.stack([np.arange(n).repeat(count), near.ravel()], axis=1))


def power_law(n: int, rng: Random, count: int = 3) -> sparse.csr_array:
    """Each new node joins `count` earlier ones, the likelier the more edges they have."""
    ends = [0, 1]
    for node in range(2, n):
        for index in rng.integers(len(ends), size=count).tolist():
            ends += [node, ends[index]]
    return undirected(n, rng.permutation(n)[np.reshape(ends, (-1, 2))])


def noisy_copy(graph: sparse.csr_array, noise: float, rng: Random) -> tuple[sparse.csr_array, np.ndarray]:
    """Without that share of the edges, and renumbered. Also each node's partner in the copy."""
    edges, partners = np.stack(sparse.triu(graph).nonzero(), axis=1), rng.permutation(graph.shape[0])
    return undirected(graph.shape[0], partners[edges[rng.random(len(edges)) >= noise]]), partners


def colours(n: int, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """How alike each two of n random colours are, and the colours."""
    points = rng.random((n, 3))
    gaps = spatial.distance.pdist(points)
    return spatial.distance.squareform(np.exp(-((gaps / np.quantile(gaps, 0.05)) ** 2))), points


def correlations(n: int, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """Of noisy series that each peak at a hidden time, and those times."""
    times = rng.random(n)
    series = np.exp(-(((times[:, None] - np.linspace(0, 1, 60)) / 0.12) ** 2))
    return np.corrcoef(series + rng.normal(0, 0.25, series.shape)) * (1 - np.eye(n)), times
