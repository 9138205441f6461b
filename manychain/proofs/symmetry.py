"""Find symmetries of the items and of the places, so that branch and bound can skip equivalent layouts.

A symmetry must hold in the user's own numbers too, since rounding could create false ones. The items are one
*side*, and the places the other. *Twins* are members of a side that can be exchanged without changing any cost,
and a *kind* is a class of twins. A *map* is a permutation of the kinds that changes no cost. A *colour* is
a number that stands for a tuple of entries, one from each matrix.
"""

from typing import NamedTuple

import numpy as np

from manychain.problems.twins import find_kinds
from manychain.proofs.form import ProofForm

EFFORT = 10**6  # the limit on maps times kinds², in the search for one side's maps
GLANCES = 4  # An image is first checked against so many preceding nodes, which rules out most cheaply.
FEWEST_MAPS, MOST_MAPS = 16, 2000  # the range of the limit on the number of maps


class Symmetry(NamedTuple):
    kinds: np.ndarray  # the kind of each item or place, counted from 0
    maps: np.ndarray  # a row for each map that was found, with the image of every kind; some may be missing


def symmetries(form: ProofForm) -> list[Symmetry]:
    """Return the symmetry of the form's items, and then that of its places."""
    # `dense` is the problem in integers, without fixed items. Its `items` and `places` are the user's indices.
    # Both the user's own matrices and their rounded copies, `form.scaled`, go into the colours.
    dense, problem, spare = form.dense, form.dense.problem, form.size - len(form.dense.items)
    terms = [*((term.flow, term.distance) for term in problem.terms), *form.scaled.terms]
    shape = problem.n_items, problem.n_places
    linears = [
        np.broadcast_to(each, shape) for each in (problem.own_costs, form.scaled.linear) if each is not None
    ]
    # Spare places have items without flow.
    flows = _colours([np.pad(flow, (0, spare)) for flow, _ in terms])
    linear = _colours([np.pad(each, [(0, spare), (0, 0)]) for each in linears])
    items = np.concatenate([dense.items, problem.n_items + np.arange(spare)])
    linear = linear[np.ix_(items, dense.places)]
    sides = [
        _symmetry(flows, items, list(problem.fixed), linear),
        _symmetry(
            _colours([each for _, each in terms]), dense.places, list(problem.fixed.values()), linear.T
        ),
    ]
    # In an `exchanged` form, the user's items and places have changed roles.
    return sides[::-1] if dense.exchanged else sides


def _colours(matrices: list[np.ndarray]) -> np.ndarray:
    """Return a matrix of numbers from 1, in which two entries are equal only if they are in every matrix."""
    colours = np.zeros(matrices[0].size, np.int64)
    for matrix in matrices:
        ranks = np.unique(matrix.ravel(), return_inverse=True)[1]
        colours = np.unique(colours * matrix.size + ranks, return_inverse=True)[1]
    return 1 + colours.reshape(matrices[0].shape)


def _symmetry(colours: np.ndarray, free: np.ndarray, fixed: list[int], linear: np.ndarray) -> Symmetry:
    """Return the twins and maps among the `free` members of one side, which leave the `fixed` ones alone."""
    edges = colours[np.ix_(free, free)]
    # `own` is what a member must share with its image: linear costs, diagonal, and edges with fixed members.
    own = np.column_stack([linear, edges.diagonal(), colours[free][:, fixed], colours.T[free][:, fixed]])
    np.fill_diagonal(edges, 0)
    own = _labels(own)
    # `find_kinds` compares rows of linear costs, so each member's label is repeated to fill a row.
    twins = find_kinds(np.stack([edges, edges.T]), np.tile(own[:, None], len(own)))
    firsts, kinds, counts = np.unique(twins, return_inverse=True, return_counts=True)
    # Each kind becomes one node. `within` is the colour of the edges between its twins, or 0 if it has one
    # member.
    within = np.where(kinds == np.arange(len(firsts))[:, None], edges[firsts], 0).max(axis=1)
    labels = _labels(np.column_stack([own[firsts], counts, within, np.sort(edges[firsts])]))
    return Symmetry(kinds, _maps(edges[np.ix_(firsts, firsts)], labels))


def _labels(rows: np.ndarray) -> np.ndarray:
    """Return a number for each row, which is the same for equal rows."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _maps(edges: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return permutations of the nodes that keep all `edges` and `labels`, with the identity first.

    All partial maps grow by one node at a time. Where there are too many, some are dropped.
    """
    count = len(labels)
    most = int(np.clip(EFFORT // count**2, FEWEST_MAPS, MOST_MAPS))
    maps = np.zeros((1, 0), np.int64)
    for node in range(count):
        candidates = np.flatnonzero(labels == labels[node])
        # Pair every partial map, by its row, with every candidate for the image of this node.
        rows, images = np.arange(len(maps)).repeat(len(candidates)), np.tile(candidates, len(maps))
        for earlier in range(max(0, node - GLANCES), node):
            fits = edges[maps[rows, earlier], images] == edges[earlier, node]
            rows, images = rows[fits], images[fits]
        # Keep a few times as many as are wanted, since the full check may rule out more.
        maps, images = maps[rows[: GLANCES * most]], images[: GLANCES * most, None]
        # Only the diagonal is 0, so no image comes twice.
        fits = (edges[maps, images] == edges[:node, node]) & (edges[images, maps] == edges[node, :node])
        maps = np.hstack([maps, images])[fits.all(axis=1)][:most]
    return maps
