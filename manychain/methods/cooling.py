"""Cooling laws, which give the temperatures of an anneal of any number of steps.

Most laws lead from a first temperature to a last one in stages of equal length. A *law of age* instead divides
the first temperature by a function of the *age*, which counts the steps of the run.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from manychain.chains import portable
from manychain.chains.program import FOREVER, Schedule

STAGES = 128  # the default number of stages in an anneal


def _modified_geometric(first: float, last: float, fractions: np.ndarray) -> np.ndarray:
    """Return (first − last + 1)·αᵏ + last − 1, with the α that ends at `last`. 1 is the search's unit of cost."""
    return portable.geometric(first - last + 1, 1.0, fractions) + (last - 1)


_BETWEEN: dict[str, Callable[[float, float, np.ndarray], np.ndarray]] = {
    "geometric": portable.geometric,
    "modified-geometric": _modified_geometric,
    "lundy-mees": lambda first, last, fractions: 1 / ((1 - fractions) / first + fractions / last),
    "linear": lambda first, last, fractions: first * (1 - fractions) + last * fractions,
}
# These divide the first temperature by a function of age, which is 1 at a run's first step.
BY_AGE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "logarithmic": lambda age: portable.log(age + 1.0) / portable.LN2,
    "c-over-age": lambda age: age,
}
LAWS = [*_BETWEEN, *BY_AGE]


def cool(law: str, first: float, last: float, steps: int, stages: int = STAGES) -> Schedule:
    """Return a schedule that cools from `first` to `last` in `steps` steps, and then holds its temperature.

    A law of age falls at its own pace, so it may end above `last`, but never below.
    """
    if law in BY_AGE:
        ages = _ages(steps)
        return Schedule(np.maximum(last, first / BY_AGE[law](ages[:-1].astype(float))), np.diff(ages))
    stages = min(stages, steps)
    fractions = np.arange(stages) / (stages - 1) if stages > 1 else np.ones(1)
    temperatures = _BETWEEN[law](first, last, fractions) if first > last else np.full(stages, first)
    return Schedule(temperatures, steps // stages + (np.arange(stages) < steps % stages))


def in_equal_stages(temperatures: Sequence[float], steps: int) -> Schedule:
    """Give the temperatures equal shares of the steps. A run that is too short for all of them skips some."""
    shares = np.diff([stage * steps // len(temperatures) for stage in range(len(temperatures) + 1)])
    return Schedule(np.array(temperatures)[shares > 0], shares[shares > 0])


@lru_cache(maxsize=32)
def _ages(steps: int) -> np.ndarray:
    """Return the ages at which the temperature changes: every age up to 128, then under 1.6% apart."""
    ages = [1]
    while ages[-1] <= min(steps, FOREVER // 2):
        ages.append(min(steps + 1, ages[-1] + max(1, ages[-1] >> 6)))
    return np.array(ages)
