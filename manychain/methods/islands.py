"""Islands breed good solutions, which pays where these share parts: grids, sparse flows, real layouts.

A child takes one region from a member and what it can of the rest from a mate, and is then annealed. It inherits
the rung that its anneal starts from, give or take one, so each island finds the temperatures that work. An
island that has stopped improving starts afresh; the lengths of its anneals follow Luby's sequence.
"""

from dataclasses import dataclass

import numpy as np

from manychain.chains.state import NO_COST
from manychain.methods.jobs import LEVELS, RUNGS, Jobs, anneal
from manychain.methods.restarts import luby_levels
from manychain.problems.integer_qap import IntegerQAP

MEMBERS = 16
PATIENCE = 6  # generations with hardly a successful child
NEAR = 0.1  # a child that differs from a member in no more than this share of items competes with that member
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
        rungs = ((runs - anneal(0, np.array(0))) % RUNGS).reshape(self.costs.shape)
        children, costs = (
            children.reshape(self.states.shape).astype(np.int16),
            costs.reshape(self.costs.shape),
        )
        islands, n = np.arange(len(costs)), self.states.shape[-1]
        fresh = (self.costs == NO_COST).all(axis=1)
        successes = np.zeros(len(costs), np.int64)
        for child in range(MEMBERS):
            distances = (self.states != children[:, child, None]).sum(axis=2)
            rival = np.where(
                distances.min(axis=1) <= NEAR * n, distances.argmin(axis=1), self.costs.argmax(axis=1)
            )
            # An equal cost is most often a mirror image or a trade of twins, which adds nothing.
            wins = (costs[:, child] < self.costs[islands, rival]) & (self.costs != costs[:, child, None]).all(
                axis=1
            )
            rival[fresh], wins[fresh] = child, True
            seats = islands[wins], rival[wins]
            self.states[seats], self.costs[seats] = children[wins, child], costs[wins, child]
            self.rungs[seats] = rungs[wins, child]
            successes += wins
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
