"""Machines of unequal length, side by side in a row: the single-row facility layout problem.

It is no QAP, since the distance between two positions depends on which machines stand between them.
The cost is each pair's flow times the distance between their centres, with each pair counted once.

Run it from the checkout with `python -m examples.single_row FILE`. The file holds n, the n lengths, then the
n × n flows, as whole numbers between commas, semicolons or white space.
"""

import argparse
import re
import sys

import numpy as np

import manychain
from manychain.instances.text import read_text, shown


def start(machines, order, random):
    for position in range(len(order)):
        order[position] = position
    random.shuffle(order)


def cost(machines, order):
    """Return twice the layout's cost, which is a whole number even where centres lie at halves."""
    total = 0
    for left in range(len(order)):
        between = 0
        for right in range(left + 1, len(order)):
            a, b = order[left], order[right]
            total += machines.flow[a, b] * (machines.lengths[a] + 2 * between + machines.lengths[b])
            between += machines.lengths[b]
    return total


def prepare(machines, order, pulls):
    """Compute each machine's pull: its flow to the left less its flow to the right.

    That is what moving the machine one unit to the right adds to the layout's cost.
    """
    for position in range(len(order)):
        machine = order[position]
        pulls[machine] = 0
        for other in range(len(order)):
            pulls[machine] += np.sign(position - other) * machines.flow[machine, order[other]]


def propose(machines, order, random, pulls):
    """Return two positions: the machine is taken out of the first, and put in at the second."""
    return random.pair(len(order))


def delta(machines, order, move, pulls):
    """Return the change in cost, in O(n), as the machine trades places with one neighbour after another."""
    source, target = move
    step = 1 if target > source else -1
    machine = order[source]
    pull, change = step * pulls[machine], 0
    for position in range(source + step, target + step, step):
        other = order[position]
        flow = machines.flow[machine, other]  # The two stay as far apart as they were.
        change += machines.lengths[other] * (pull + flow)
        change -= machines.lengths[machine] * (step * pulls[other] - flow)
        pull += 2 * flow
    return 2 * change


def apply(machines, order, move, pulls):
    source, target = move
    step = 1 if target > source else -1
    machine = order[source]
    for position in range(source, target, step):
        other = order[position] = order[position + step]
        pulls[machine] += 2 * step * machines.flow[machine, other]
        pulls[other] -= 2 * step * machines.flow[machine, other]
    order[target] = machine


def single_row(lengths, flow):
    """Return the model for these lengths and a symmetric matrix of flows.

    Its state lists the machines from left to right, and its cost is twice the layout's.
    """
    n = len(lengths)
    functions = {"start": start, "cost": cost, "propose": propose, "delta": delta, "apply": apply}
    data = {"lengths": np.array(lengths, np.int64), "flow": np.array(flow, np.int64)}
    return manychain.Model(n, **functions, data=data, moves=n * (n - 1), scratch=n, prepare=prepare)


def read(path, notice=print):
    """Return the lengths in a file, and its flows as a symmetric matrix."""
    source, numbers = shown(path), []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        for word in re.findall(r"[^\s,;]+", line.partition("#")[0]):
            if not re.fullmatch(r"[+-]?[0-9]{1,18}(\.0*)?", word):
                cause = f"{word[:30]!r} is not a whole number; state the problem in smaller units"
                raise manychain.InputError(f"{source}, line {number}: {cause}")
            numbers.append(int(word.partition(".")[0]))
    n, *rest = numbers or [0]
    if n < 2 or len(rest) != n + n * n:
        cause = f"expected n (2 or more), n lengths and n × n flows, but {len(rest)} numbers follow n = {n}"
        raise manychain.InputError(f"{source}: {cause}")
    if min(rest[:n]) <= 0:
        raise manychain.InputError(f"{source}: each length must be above 0, but one is {min(rest[:n])}")
    if sum(rest[:n]) * sum(map(abs, rest[n:])) >= 2**58:
        raise manychain.InputError(f"{source}: the costs would overflow; state the problem in larger units")
    lengths, flow = np.array(rest[:n]), np.array(rest[n:]).reshape(n, n)
    if (flow != flow.T).any():
        notice(f"{source}: the flows are not symmetric, so each pair counts the sum of its two directions")
        flow = flow + flow.T
    return lengths, flow


def main(words=None):
    parser = argparse.ArgumentParser("python -m examples.single_row", description=__doc__.split("\n")[0])
    parser.add_argument("file", help="n, the lengths, then the flows")
    parser.add_argument("--time", type=float, default=2, help="seconds of search (default: 2)")
    parser.add_argument("--seed", type=int)
    options = parser.parse_args(words)
    try:
        model = single_row(*read(options.file, lambda line: print(line, file=sys.stderr)))
        result = manychain.solve(model, time=options.time, seed=options.seed)
    except manychain.InputError as error:
        print(error, file=sys.stderr)
        return 2
    half, is_odd = divmod(abs(result.cost), 2)
    print(f"cost   {'-' * (result.cost < 0)}{half}{'.5' * is_odd}")
    print("order ", *result.permutation)
    return 0


if __name__ == "__main__":
    sys.exit(main())
