"""Find the 0-1 matrix with the largest permanent, for a given size and number of ones: a model with scratch.

The permanent counts the ways to match each row with a column of its own, through cells that hold a 1. The state
lists the cells that hold a 1, and a move shifts a 1 along its row or column, wrapping round. The permanent is
linear in each row and column, so a move changes it by the difference of two minors, which the scratch holds. A
cell's minor is the permanent of the matrix without that cell's row and column.

Run it from the checkout with `python -m examples.permanent [SECONDS]`.
"""

import sys

import manychain

# A matrix freezes into blocks within a few thousand steps, and then stays: many short runs beat a long one.
SHORT_RUNS = {"chains": 4096, "steps": 5000, "t_start": 6, "t_end": 6, "restarts": "none"}


def start(board, ones, random):
    """Choose the cells of the ones at random, with all choices equally likely."""
    n, placed = board.n, 0
    for cell in range(n * n):
        if random.below(n * n - cell) < len(ones) - placed:
            ones[placed] = cell
            placed += 1


def cost(board, ones):
    """Return the permanent, by visiting every matching of rows with columns.

    `path` holds each matched row's column in 4 bits, `taken` has a bit for each column in use, and `least` is
    the first column that the present row may still try.
    """
    n = board.n
    total = row = taken = path = least = 0
    while True:
        column = n
        for cell in ones:
            if least <= cell - row * n < column and not taken >> (cell - row * n) & 1:
                column = cell - row * n
        if column < n:
            row, taken, path, least = row + 1, taken | 1 << column, path << 4 | column, 0
        elif row == 0:
            return total
        else:  # Go back one row, and try its next column.
            total += row == n
            row, taken, path, least = row - 1, taken - (1 << (path & 15)), path >> 4, (path & 15) + 1


def propose(board, ones, random, scratch):
    """Return the index of a 1 and the cell that it moves to, which is its own if the cell drawn is taken."""
    n, length = board.n, 1 + random.below(board.reach)
    one, direction = divmod(random.below(4 * len(ones)), 4)
    row, column = divmod(ones[one], n)
    shift = length if direction & 1 else n - length
    if direction & 2:
        row = (row + shift) % n
    else:
        column = (column + shift) % n
    _, rows, _, _, _ = parts(n, scratch)
    return one, ones[one] if rows[row] >> column & 1 else row * n + column


def delta(board, ones, move, scratch):
    one, cell = move
    minors, _, _, _, _ = parts(board.n, scratch)
    return minors[cell] - minors[ones[one]]


def apply(board, ones, move, scratch):
    one, cell = move
    if cell != ones[one]:
        ones[one] = cell
        prepare(board, ones, scratch)


def prepare(board, ones, scratch):
    """Compute every cell's minor, by joining the ways to match the rows above it with those of the rows below."""
    n = board.n
    minors, rows, above, below, sets = parts(n, scratch)
    minors[:] = 0
    rows[:] = 0
    for cell in ones:
        rows[cell // n] |= 1 << cell % n
    lower = count_matchings(rows[::-1], below, sets)
    upper = count_matchings(rows, above, sets[lower:])
    for columns in sets[lower : lower + upper]:
        row, others = count_bits(columns), (1 << n) - 1 - columns
        for column in range(n):
            if others >> column & 1:
                minors[row * n + column] += above[columns] * below[others - (1 << column)]
    for columns in sets[: lower + upper]:  # Both tables must be all zeros between calls.
        above[columns] = below[columns] = 0


def count_matchings(rows, ways, sets):
    """Count in `ways`, for each set of k columns as bits, the ways to match them with the first k rows.

    The sets that have any are listed in `sets`, and their number is returned.
    """
    ways[0], sets[0], done, found = 1, 0, 0, 1
    for row in rows[:-1]:
        for columns in sets[done:found]:
            free = row & ~columns
            while free:
                larger = columns | (free & -free)
                free &= free - 1
                if ways[larger] == 0:
                    sets[found] = larger
                    found += 1
                ways[larger] += ways[columns]
            done += 1
    return found


def count_bits(bits):
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


def parts(n, scratch):
    """Return the scratch's parts: minors, rows as bits, two tables by column set, and a list of sets."""
    small, tables = scratch[: n * n + n], scratch[n * n + n :]
    return small[: n * n], small[n * n :], tables[: 1 << n], tables[1 << n : 2 << n], tables[2 << n :]


def largest_permanent(n=14, ones=40, reach=None):
    """Return the model for an n × n matrix. A 1 moves at most `reach` cells; by default any distance."""
    reach = reach or n // 2
    if not (2 <= n <= 15 and 1 <= ones <= n * n and 1 <= reach < n):
        raise ValueError("n must be from 2 to 15, and the ones and their reach must fit in the matrix")
    return manychain.Model(
        ones,
        start=start,
        cost=cost,
        propose=propose,
        delta=delta,
        apply=apply,
        data={"n": n, "reach": reach},
        moves=4 * ones * reach,
        scratch=n * n + n + (4 << n),
        prepare=prepare,
        maximize=True,
    )


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 10
    result = manychain.solve(largest_permanent(), time=seconds, seed=1, **SHORT_RUNS)
    print(f"permanent {result.cost}")
    for row in range(14):
        print(*("1" if 14 * row + column in result.permutation else "." for column in range(14)))
