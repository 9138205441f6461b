"""Layouts with rules, each built around a known good solution that keeps them.

python -m bench.quality.rules [--seeds 3] [--time 10]
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import manychain
from bench.common import machine, print_header, print_row
from manychain.studies import repeated_runs

Case = tuple[str, manychain.QAP, int | float]


def pair_rules(distance: np.ndarray, layout: np.ndarray, count: int, rng: Any, tight: bool) -> dict[str, Any]:
    """Half together and half apart. Tight ones name the pair's very distance, and so many different ones."""
    apart = distance[np.ix_(layout, layout)]
    near, far = np.quantile(apart, [0.1, 0.6], method="lower").tolist()
    rules = {}
    for name, limit, holds in ("together", near, apart <= near), ("apart", far, apart >= far):
        pairs = rng.permutation(np.argwhere(np.tril(holds | tight, -1)))[: count // 2].tolist()
        rules[name] = [(a, b, apart[a, b] if tight else limit) for a, b in pairs]
    return rules


def cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    table = rng.permutation(200) // 8
    likes = np.tril(
        rng.integers(1, 10, (200, 200)) * (rng.random((200, 200)) < 0.03 + 0.5 * (table[:, None] == table)),
        -1,
    )
    others = 1 - np.eye(25, dtype=int)
    pairs = {
        name: [(a, b, limit) for a, b in rng.permutation(np.argwhere(np.tril(holds, -1)))[:50].tolist()]
        for name, limit, holds in (
            ("together", 0, table[:, None] == table),
            ("apart", 1, table[:, None] != table),
        )
    }
    wedding = manychain.QAP(likes, others, capacity=8, **pairs)
    yield "200 guests, 25 tables, 100 rules", wedding, wedding.cost(table)

    plain = manychain.load("sko100a")
    flow, distance = (plain.flow, plain.distance)[:: 1 if plain.flow.max() < plain.distance.max() else -1]
    best = manychain.solve(manychain.QAP(flow, distance), target="best", time=120, seed=1)
    layout = np.array(best.permutation)
    banned = {
        item: rng.permutation(np.delete(np.arange(100), place))[:33] for item, place in enumerate(layout)
    }
    for name, rules in {
        "a third of the places forbidden": {"forbidden": banned},
        "40 pairs, at 2 distances": pair_rules(distance, layout, 40, rng, tight=False),
        "both": {"forbidden": banned, **pair_rules(distance, layout, 40, rng, tight=False)},
        "20 pairs, each at its own distance": pair_rules(distance, layout, 20, rng, tight=True),
    }.items():
        yield f"sko100a, {name}", manychain.QAP(flow, distance, **rules), best.cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time", type=float, default=10)
    options = parser.parse_args()
    print(machine())
    print_header("", "rules broken", "gap to the known solution, by seed", "proposals a second")
    for row in zip(*map(cases, range(options.seeds)), strict=True):
        _, problems, known_costs = zip(*row, strict=True)
        results = repeated_runs(problems.__getitem__, range(options.seeds), time=options.time)
        runs = list(zip(results, problems, known_costs, strict=True))
        broken = sum(len(problem.broken_rules(result.permutation)) for result, problem, _ in runs)
        gaps = ", ".join(f"{result.cost / known - 1:.3%}" for result, _, known in runs)
        print_row([row[0][0], broken, gaps, f"{runs[0][0].proposals / runs[0][0].search_seconds:.1e}"])


if __name__ == "__main__":
    main()
