"""Walkers keep to the edge of freezing, where unstructured instances give up their best solutions.

After each long hold, a walker that has stayed near its start is warmed a little, and one that has
lost it is cooled.
"""

from dataclasses import dataclass

import numpy as np

from manychain.methods.auto.jobs import HOLDS, Jobs
from manychain.problems.integer.form import IntegerQAP

STUCK = 0.35  # the share of places, beyond chance, that still have the same item


@dataclass
class Walkers:
    states: np.ndarray
    holds: np.ndarray

    @classmethod
    def at(cls, states: np.ndarray) -> "Walkers":
        return cls(states, np.full(len(states), HOLDS // 2))

    def jobs(self) -> Jobs:
        return Jobs(self.holds, self.states)

    def learn(self, qap: IntegerQAP, ends: np.ndarray) -> None:
        n = qap.size
        kept = (qap.kinds[np.argsort(self.states)] == qap.kinds[np.argsort(ends)]).sum(axis=1)
        by_chance = int((np.bincount(qap.kinds) ** 2).sum()) / n
        stuck = kept - by_chance > STUCK * (n - by_chance)
        self.states, self.holds = ends.copy(), np.clip(self.holds + np.where(stuck, 1, -1), 0, HOLDS - 1)
