"""Solve the linear assignment problem exactly, by shortest augmenting paths (Jonker and Volgenant)."""

import numpy as np

from manychain.problems.matrices import INT64_MAX, is_whole, largest


def cheapest_places(costs: np.ndarray, fixed: dict[int, int]) -> np.ndarray:
    """Return the place of each item that gives the least sum of `costs`; exact for integers. O(n³) at worst."""
    solution, items, places = around_fixed(costs.shape[0], costs.shape[1], fixed)
    solution[items] = places[_assign(costs[np.ix_(items, places)])]
    return solution


def cheapest_by_rank(a: np.ndarray, b: np.ndarray, fixed: dict[int, int]) -> np.ndarray:
    """Return the cheapest place of each item where the cost is a[item]·b[place]. O(n log n).

    By the rearrangement inequality, sorting is enough.
    """
    solution, items, places = around_fixed(len(a), len(b), fixed)
    items, places = items[np.argsort(-a[items], kind="stable")], places[np.argsort(b[places], kind="stable")]
    ranks = np.arange(len(items))
    # Items with a negative factor take the largest b, so any spare places are left in the middle.
    solution[items] = places[np.where(a[items] < 0, ranks + len(places) - len(items), ranks)]
    return solution


def around_fixed(n_items: int, n_places: int, fixed: dict[int, int]) -> tuple[np.ndarray, ...]:
    """Return a solution with only the fixed items filled in, the other items, and the other places."""
    solution = np.empty(n_items, np.int64)
    solution[list(fixed)] = list(fixed.values())
    return (
        solution,
        np.delete(np.arange(n_items), list(fixed)),
        np.delete(np.arange(n_places), list(fixed.values())),
    )


def _assign(costs: np.ndarray) -> np.ndarray:
    """Return a different column for each row, at the least total cost. Rows are added one at a time."""
    rows, columns = costs.shape
    far = 8 * (rows + 1) * largest(costs) + 1 if is_whole(costs) else np.inf  # longer than any path
    if is_whole(costs):
        costs = costs.astype(np.int64 if 2 * far < INT64_MAX else object, copy=False)
    # The prices are dual variables: each placed row holds a column at which its cost + price is least.
    prices = np.zeros(columns, costs.dtype)
    column_of, row_in = np.full(rows, -1), np.full(columns, -1)
    for new_row in range(rows):
        # `lengths` holds the cheapest known way to free each column for the new row, plus its price.
        # `came_from` is the row that would take the column on that path.
        lengths, came_from = costs[new_row] + prices, np.full(columns, new_row)
        vacant, unseen, passed = np.flatnonzero(row_in < 0), np.ones(columns, bool), []
        # Dijkstra's method over the columns finds `way_out`, the nearest vacant one.
        while True:
            column, way_out = lengths.argmin(), vacant[lengths[vacant].argmin()]
            length = lengths[column]
            if lengths[way_out] <= length:  # among ties, end the path
                break
            passed.append((column, length))
            unseen[column], lengths[column], row = False, far, row_in[column]
            # The column's row may move on to another column j. That path has the length
            # length + (costs[row,j] + prices[j]) − (costs[row,column] + prices[column]).
            onward = costs[row] + prices
            onward += length - onward[column]
            shorter = np.flatnonzero((onward < lengths) & unseen)
            lengths[shorter], came_from[shorter] = onward[shorter], row
        # Raise the prices of the columns that were passed. Then move each row on the path to its new column.
        for column, reached in passed:
            prices[column] += length - reached
        while way_out >= 0:
            row = row_in[way_out] = came_from[way_out]
            column_of[row], way_out = way_out, column_of[row]
    return column_of
