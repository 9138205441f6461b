"""Islands breed good solutions, which pays where these share parts: grids, sparse flows, real layouts.

A child takes one region from a member and what it can of the rest from a mate, and is then annealed. It inherits
the rung that its anneal starts from, give or take one, so each island finds the temperatures that work. An
island that has stopped improving starts afresh; the lengths of its anneals follow Luby's sequence.
"""

from dataclasses import dataclass

import numpy as np

from manychain.chains.state import NO_COST
from manychain.methods.auto.jobs import HOLDS, LEVELS, RUNGS, Jobs, anneal
from manychain.methods.restarts import luby_levels
from manychain.problems.integer.form import IntegerQAP

MEMBERS = 16
PATIENCE = 6  # generations with hardly a successful child
NEAR = 0.1  # solutions that differ in no more than this share of the items are alike
LEVEL_BY_START = luby_levels(LEVELS)


@dataclass
class Islands:
    """Each array's first index is the island, and the second the member."""

    states: np.ndarray
    costs: np.ndarray
    rungs: np.ndarray
    starts: np.ndarray  # how often each island has begun afresh
    idle: np.ndarray

    @classmethod
    def empty(cls, count: int, n: int) -> "Islands":
        states = np.tile(np.arange(n, dtype=np.int16), (count, MEMBERS, 1))
        costs = np.full((count, MEMBERS), NO_COST)
        return cls(states, costs, np.zeros_like(costs), np.zeros(count, np.int64), np.zeros(count, np.int64))

    def jobs(self, qap: IntegerQAP, words: np.ndarray) -> Jobs:
        """`words` has n + 5 random words for each member."""
        island, member = np.indices(self.costs.shape)
        first, second = ((member + 1 + words[..., k] % (MEMBERS - 1)) % MEMBERS for k in (0, 1))
        mate = np.where(self.costs[island, first] <= self.costs[island, second], first, second)
        rungs = self.rungs[island, np.where(words[..., 2] & 1, member, mate)] + words[..., 3] % 3 - 1

        n, fresh = qap.size, (self.costs == NO_COST).all(axis=1)
        keys = words[..., 5:].reshape(-1, n)
        children = cross(
            qap,
            self.states.reshape(-1, n),
            self.states[island, mate].reshape(-1, n),
            words[..., 4].ravel(),
            keys,
        )
        if fresh.any():
            settlers = np.repeat(fresh, MEMBERS)
            children[settlers] = np.argsort(keys[settlers], kind="stable")
            rungs[fresh] = np.arange(MEMBERS) * RUNGS // MEMBERS
        return Jobs(
            anneal(
                LEVEL_BY_START[self.starts[:, None] % len(LEVEL_BY_START)], np.clip(rungs, 0, RUNGS - 1)
            ).ravel(),
            children,
        )

    def learn(self, runs: np.ndarray, children: np.ndarray, costs: np.ndarray) -> None:
        """The best of members and children stay, but one that is like a better one comes after all others."""
        shape, island = self.costs.shape, np.arange(len(self.costs))[:, None]
        pool_costs = np.hstack([self.costs, costs.reshape(shape)])
        order = np.argsort(pool_costs, kind="stable")
        pool_costs = pool_costs[island, order]
        states = np.hstack([self.states, children.reshape(self.states.shape).astype(np.int16)])[island, order]
        rungs = np.hstack([self.rungs, (runs.reshape(shape) - HOLDS) % RUNGS])[island, order]

        distances = (states[:, :, None] != states[:, None]).sum(axis=3, dtype=np.int16)
        # An equal cost is most often a mirror image or a trade of twins, which adds nothing.
        alike = (distances <= NEAR * states.shape[2]) | (pool_costs[:, :, None] == pool_costs[:, None])
        shadowed = np.tril(alike, -1).any(axis=2) | (pool_costs == NO_COST)
        kept = np.argsort(shadowed, kind="stable")[:, :MEMBERS]
        self.states, self.costs, self.rungs = (
            states[island, kept],
            pool_costs[island, kept],
            rungs[island, kept],
        )

        successes = ((order >= MEMBERS) & ~shadowed)[island, kept].sum(axis=1)
        self.idle = np.where(successes <= MEMBERS // 8, self.idle + 1, 0)
        spent = self.idle >= PATIENCE
        self.costs[spent], self.idle[spent] = NO_COST, 0
        self.starts += spent


def cross(
    qap: IntegerQAP, firsts: np.ndarray, seconds: np.ndarray, pivots: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """Items in the half of the places nearest a pivot stay as in the first parent (after Drezner, 2003).

    The others go where the second parent has them, if that place is free, and else to a random free place.
    """
    count, n = firsts.shape
    rows = np.arange(count)[:, None]
    shuffled = np.argsort(keys, kind="stable")
    nearest = np.argsort(qap.distance[0][(pivots % n)[:, None], shuffled], kind="stable")[:, : n // 2]
    taken = np.zeros((count, n + 1), bool)  # the last column takes the writes of items without a place
    taken[rows, shuffled[rows, nearest]] = True
    children = np.where(taken[rows, firsts], firsts, np.where(taken[rows, seconds], n, seconds))
    taken[rows, children] = True
    children[children == n] = shuffled[~taken[rows, shuffled]]
    return children
