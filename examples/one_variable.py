"""Minimise a rugged function of one variable, given as a table: the smallest model there is.

Run it from the checkout with `python -m examples.one_variable`.
"""

import numpy as np

import manychain


def start(heights, x, random):
    x[0] = random.below(len(heights))


def cost(heights, x):
    return heights[x[0]]


def propose(heights, x, random):
    """Return the point to the left or to the right. At an end, a step outwards stays where it is."""
    return min(max(x[0] + 2 * random.below(2) - 1, 0), len(heights) - 1)


def delta(heights, x, point):
    return heights[point] - heights[x[0]]


def apply(heights, x, point):
    x[0] = point


def lowest_point(heights):
    """Return the model that seeks the least of `heights`. Its state is one index, x[0]."""
    return manychain.Model(
        1, start=start, cost=cost, propose=propose, delta=delta, apply=apply, data=heights, moves=2
    )


def random_function(knots=21, spacing=5, seed=1):
    """Return a table of straight lines between `knots` random heights from 0 to 1000, `spacing` points apart."""
    corners = np.random.RandomState(seed).randint(0, 1001, knots)
    points = np.arange((knots - 1) * spacing + 1)
    return np.rint(np.interp(points, points[::spacing], corners)).astype(np.int64)


if __name__ == "__main__":
    heights = random_function()
    result = manychain.solve(lowest_point(heights), algorithm="rsa", chains=16, steps=200, seed=1)
    print(f"found {result.cost} at x = {result.permutation[0]}; the minimum is {heights.min()}")
