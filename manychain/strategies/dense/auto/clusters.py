"""Find *clusters*: groups of places that have nearly the same distances to all other places.

Single swaps cannot move the items of one cluster to another, so the default method exchanges them as a whole, in
a *trade*. Two places are the more *unlike*, the more their rows of distances differ. A cluster's *peers* are the
clusters of its size that share no place with it.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from manychain.strategies.dense.integers.form import DenseForm

LARGEST = 1000  # the most places among which to look; comparing all their rows takes O(n³)
GAP = Fraction(13, 10)  # how many times as unlike a place the next outsider must be as any of its group
COVER = 0.85  # the least share of the places in clusters; a few chance ones are left to the anneals
SAMPLED_PLACES = 24  # the places of a large problem that are tried first, before all are compared
COUPLED = 4  # how many times as much as usual the distances between two clusters vary, if they are a couple

Cluster = tuple[int, ...]


def find_clusters(form: DenseForm) -> list[Cluster]:
    """Return the clusters, which may lie within each other, or an empty list unless they cover most places.

    Only clusters of three or more places count, and only those that have a peer.
    """
    if not 2 < form.size <= LARGEST:
        return []
    distance = form.distance[0].astype(np.int64)
    # Entries are cut to 40 bits, so that sums of rows cannot overflow.
    distance >>= max(0, int(abs(distance).max()).bit_length() - 40)
    if abs(distance).max() < 2**14:  # narrow rows are compared several times as fast
        distance = distance.astype(np.int16)
    # A large problem is given up early unless half of a sample of its places find a group.
    sample = range(0, form.size, 1 + form.size // SAMPLED_PLACES)
    if (
        form.is_large
        and sum(any(len(each) > 2 for each in _groups(distance, k)) for k in sample) < len(sample) / 2
    ):
        return []
    found = sorted(_alike(distance), key=lambda each: (-len(each), each))
    if not _cover_most(found, form.size):
        return []
    # Sort each cluster's places by the clusters that hold them. Its inner clusters then lie together, so that in
    # a trade they mostly land on inner clusters of the other.
    nesting = [[number for number, each in enumerate(found) if place in each] for place in range(form.size)]
    clusters = [tuple(sorted(each, key=nesting.__getitem__)) for each in found]
    # Two clusters that are each other's mate form a couple. If half are in couples, the couples are the clusters.
    mates = {each: _mate(distance, each, clusters) for each in clusters}
    couples = {a: b for a, b in mates.items() if mates.get(b) == a}
    if 2 * len(couples) >= len(clusters):
        clusters = [a + b for a, b in couples.items() if (len(a), a) > (len(b), b)]
    clusters = [each for each in clusters if len(each) > 2 and peers(each, clusters, slack=0)]
    return clusters if _cover_most(clusters, form.size) else []


def peers(cluster: Cluster, clusters: list[Cluster], slack: int) -> list[Cluster]:
    """Return the clusters that share no place with this one, and differ from it in size by at most `slack`."""
    places = set(cluster)
    return [each for each in clusters if abs(len(each) - len(cluster)) <= slack and places.isdisjoint(each)]


def _cover_most(clusters: list[Cluster], size: int) -> bool:
    return len({place for each in clusters for place in each}) >= COVER * size


def _alike(distance: np.ndarray) -> list[Cluster]:
    """Return the groups that most of their members find, when each place looks for its own with `_groups`."""
    votes = Counter(group for place in range(len(distance)) for group in _groups(distance, place))
    return [each for each, count in votes.items() if 2 * count > len(each)]


def _groups(distance: np.ndarray, place: int) -> list[Cluster]:
    """Return the groups of the places most like this one that end at a gap in likeness.

    For each place q, unlike[q] = Σ_{k ≠ place, q} |distance[q,k] − distance[place,k]|. With the places sorted by
    that, a group of two or more ends wherever the next is over GAP times as unlike as the last.
    """
    differences = abs(distance - distance[place])
    total = differences.sum(axis=1, dtype=np.promote_types(distance.dtype, np.int32))
    unlike = total.astype(np.int64) - differences[:, place] - differences.diagonal()
    order = np.argsort(unlike, kind="stable")
    is_gap = GAP.denominator * unlike[order[2:]] > GAP.numerator * unlike[order[1:-1]]
    return [tuple(sorted(order[: last + 2].tolist())) for last in np.flatnonzero(is_gap)]


def _mate(distance: np.ndarray, cluster: Cluster, clusters: list[Cluster]) -> Cluster:
    """Return the peer that belongs with this cluster, so that the two should move as one, or () if none does.

    The distances between the places of two clusters usually hardly vary. The mate is a peer for which they do.
    """
    varieties = []
    rows = distance[list(cluster)]
    for other in peers(cluster, clusters, slack=1):
        between = np.sort(rows[:, other], axis=None)
        varieties.append((int(abs(between - between[len(between) // 2]).sum()) / len(between), other))
    varieties.sort()
    stands_out = varieties and varieties[-1][0] > COUPLED * varieties[(len(varieties) - 1) // 2][0]
    return varieties[-1][1] if stands_out else ()
