"""The linear assignment problem, which needs no search: shortest augmenting paths (Jonker and Volgenant)."""

import numpy as np

from manychain.problems.matrices import INT64_MAX, is_whole, largest


def cheapest_places(costs: np.ndarray, fixed: dict[int, int]) -> np.ndarray:
    """The place of each item that gives the least sum of `costs`; exact for integers. O(n³) at worst."""
    items = np.setdiff1d(np.arange(costs.shape[0]), list(fixed))
    places = np.setdiff1d(np.arange(costs.shape[1]), list(fixed.values()))
    solution = np.empty(len(costs), np.int64)
    solution[list(fixed)] = list(fixed.values())
    solution[items] = places[_assign(costs[np.ix_(items, places)])]
    return solution


def _assign(costs: np.ndarray) -> np.ndarray:
    rows, columns = costs.shape
    far = 8 * (rows + 1) * largest(costs) + 1 if is_whole(costs) else np.inf  # longer than any path
    if is_whole(costs):
        costs = costs.astype(np.int64 if 2 * far < INT64_MAX else object, copy=False)
    prices = np.zeros(columns, costs.dtype)  # each placed row holds the column where cost + price is least
    column_of, row_in = np.full(rows, -1), np.full(columns, -1)
    for new_row in range(rows):
        lengths, came_from = costs[new_row] + prices, np.full(columns, new_row)
        vacant, unseen, passed = np.flatnonzero(row_in < 0), np.ones(columns, bool), []
        while True:
            column, way_out = lengths.argmin(), vacant[lengths[vacant].argmin()]
            length = lengths[column]
            if lengths[way_out] <= length:  # among ties, end the path
                break
            passed.append((column, length))
            unseen[column], lengths[column], row = False, far, row_in[column]
            onward = costs[row] + prices
            onward += length - onward[column]
            shorter = np.flatnonzero((onward < lengths) & unseen)
            lengths[shorter], came_from[shorter] = onward[shorter], row
        for column, reached in passed:
            prices[column] += length - reached
        while way_out >= 0:
            row = row_in[way_out] = came_from[way_out]
            column_of[row], way_out = way_out, column_of[row]
    return column_of
