"""Proposals a second of the CPU path, in cyclic order, beside the textbook annealer in C.

python -m bench.speed.cpu [instances] [sizes] [threads]
"""

import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import manychain
from bench.common import build_textbook, machine, print_header, print_row, write_dat
from manychain.checks.throughput import settle, speed
from manychain.checks.verification import random_qap
from manychain.cpu.backend import cpu_backend
from manychain.strategies.dense.integers.form import dense_form

INSTANCES = ["nug30", "tai50a", "sko100a", "tai100a", "tai100b"]
SIZES = [12, 17, 32, 65, 128, 200, 256]
SHARES, CHAINS = (0.005, 0.05, 0.4), 64
SECONDS, REPEATS = 0.15, 5


def compare(problem: manychain.QAP, share: float, textbook: Path, repeats: int) -> list[str]:
    """Both start from one state at one temperature, and take turns. The figures are medians."""
    qap = dense_form(problem)
    backend = cpu_backend(qap, threads=1)
    temperature, state = settle(backend, qap, share)
    # A longer run sinks deeper than the short ones that found the temperature, so aim again at full length.
    for _ in range(12):
        _, found = speed(backend, qap, temperature, state, CHAINS, SECONDS)
        if abs(found / share - 1) < 0.04:
            break
        temperature *= (share / max(found, share / 4)) ** 0.2
    path = write_dat(problem, textbook.with_name("problem.dat"))
    command = [textbook, path, SECONDS, 1, temperature * qap.unit, *qap.decode(state)]
    rows = []
    for _ in range(repeats):
        ours, found = speed(backend, qap, temperature, state, CHAINS, SECONDS)
        proposals, accepted, took = map(float, subprocess.check_output(list(map(str, command))).split())
        rows.append((100 * found, 100 * accepted / proposals, 1e9 / ours, 1e9 * took / proposals))
    found, theirs_found, ours, theirs = map(statistics.median, zip(*rows, strict=True))
    return [f"{found:.1f} / {theirs_found:.1f}", f"{ours:.1f} / {theirs:.0f}", f"**{theirs / ours:.1f}**"]


def table(problems: dict[str, manychain.QAP], textbook: Path, repeats: int) -> None:
    print_header("", *len(SHARES) * ["% accepted", "ns", "ratio"])
    for name, problem in problems.items():
        print_row([name, *(cell for share in SHARES for cell in compare(problem, share, textbook, repeats))])


def threads() -> None:
    """Two separate searches at once show the most that this machine gives."""
    print_header("", "method", "chains", "two threads over one", "two separate searches over one")
    cases = [("tai100a", "sa", chains, 10**8 // chains) for chains in (2, 256)]
    cases += [(name, "auto", 32, 15 * 10**6) for name in ("nug30", "tai50a", "sko100a")]
    for name, algorithm, chains, steps in cases:
        options = {"algorithm": algorithm, "chains": chains, "steps": steps, "backend": "cpu", "seed": 1}
        solve, ratios = partial(manychain.solve, manychain.load(name), **options), []
        for _ in range(REPEATS + 2):
            one, two = (solve(threads=count).search_seconds for count in (1, 2))
            with ThreadPoolExecutor(2) as pool:
                apart = [pool.submit(solve, threads=1) for _ in range(2)]
            ratios.append((one / two, sum(one / each.result().search_seconds for each in apart)))
        medians = (f"{statistics.median(each):.2f}" for each in zip(*ratios, strict=True))
        print_row([name, algorithm, chains, *medians])


def main() -> None:
    parts = sys.argv[1:] or ["instances", "sizes", "threads"]
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        textbook = build_textbook(Path(folder))
        if "instances" in parts:
            table({name: manychain.load(name) for name in INSTANCES}, textbook, REPEATS)
        if "sizes" in parts:
            table({f"n = {n}": random_qap(n, 99, n) for n in SIZES}, textbook, 1)
    if "threads" in parts:
        threads()


if __name__ == "__main__":
    main()
