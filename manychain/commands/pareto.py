"""Find the front of a problem that has several objectives.

The front is the set of solutions for which no other is at least as good in all
objectives and better in one. Many searches, called chains, look for it. Each
restarts often, and each run between restarts has its own weights for the
objectives.
"""

import json
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from manychain.commands import DONE, STATUS_BY_STOP, solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser, keywords_of
from manychain.commands.shared.values import real, whole
from manychain.display.quoting import command_line
from manychain.display.terminal import counted, rounded, say, say_json, say_row

if TYPE_CHECKING:
    from manychain.fronts.front import Front
    from manychain.problems.multi_qap import MultiQAP

MOST_ROWS = 20  # the most points of a front that are printed

# The flags that go to manychain.pareto as keywords if they are given, in the shape of solve.SEARCH_FLAGS.
SEARCH_FLAGS: dict[str, list[tuple[str, str, Callable[[str], object], str]]] = {
    "main": [
        ("--time", "SECONDS", real, solve.SEARCH_HELP["--time"]),
        (
            "--chains",
            "N",
            whole,
            "the number of searches that run side by side; by default one for each core",
        ),
        ("--seed", "S", whole, solve.SEARCH_HELP["--seed"]),
    ],
    "search": [
        ("--steps", "N", whole, "stop after this many moves of each chain, such as 1e6"),
        (
            "--backend",
            "NAME",
            str,
            "the code that runs the chains: auto (the default), cpu or reference; pareto does not run on a "
            "GPU",
        ),
        ("--threads", "N", whole, solve.SEARCH_HELP["--threads"]),
    ],
    "method": [
        (
            "--strategy",
            "NAME",
            str,
            "how runs get their lengths and weights: lr (Luby's lengths and random weights, the default), "
            "ld (Luby's lengths and evenly spaced weights) or constant (one length and random weights)",
        ),
        (
            "--run-steps",
            "STEPS",
            whole,
            "the length of the shortest run, by default the number of items; under the strategy constant, "
            "the length of every run, by default ten times that",
        ),
        ("--epsilon", "E", real, "the spacing of the weights of the strategy ld; by default 0.1"),
        ("--noise", "P", real, "the share of moves that are random; by default 0.35"),
    ],
    "long runs": [
        ("--checkpoint", "FILE", str, solve.SEARCH_HELP["--checkpoint"]),
        ("--scheduler", "ADDRESS", str, solve.SEARCH_HELP["--scheduler"]),
    ],
    "repeat": [
        ("--stop-at", "POSITION", str, solve.SEARCH_HELP["--stop-at"]),
    ],
}
FLAGS = [flag for flags in SEARCH_FLAGS.values() for flag, *_ in flags]


def _as_json(front: "Front") -> str:
    return json.dumps(front.to_dict()) + "\n"


def _as_csv(front: "Front") -> str:
    header = [f"cost_{k + 1}" for k in range(len(front.costs[0]))]
    header += [f"place_of_{item}" for item in range(len(front.permutations[0]))]
    rows = ([*costs, *places] for costs, places in zip(front.costs, front.permutations, strict=True))
    return "\n".join([",".join(header), *(",".join(map(str, row)) for row in rows)]) + "\n"


FORMATS = {".json": _as_json, ".csv": _as_csv}


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s INSTANCE [options]"
    parser.sections["main"].add_argument(
        "instance",
        metavar="INSTANCE",
        help="the problem: a file in Knowles and Corne's format, or a name such as KC10-2fl-1uni",
    )
    for section, flags in SEARCH_FLAGS.items():
        for flag, value, reader, purpose in flags:
            parser.sections[section].add_argument(flag, metavar=value, type=reader, help=purpose)
    parser.add_json_flag()
    parser.add_output_flags("save the front as .json or .csv", "the front")


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands.shared.outputs import require_apart, require_plottable, require_savable
        from manychain.fronts.search import pareto
        from manychain.instances import locate
        from manychain.instances.formats.mqap import load_mqap

        for path in options.plot:
            require_plottable(path)
    for path in options.output:
        require_savable(path, FORMATS)
    problem = load_mqap(options.instance)
    require_apart(
        [*options.output, *options.plot],
        [*filter(None, [locate(options.instance, (".dat",)), options.checkpoint])],
    )
    front = pareto(problem, progress=True, **keywords_of(options, FLAGS))

    # Neither a closed pipe nor a full disk may lose the front, so it is printed even if saving fails.
    try:
        with ctrl_c_deferred():
            _save(front, options)
    finally:
        with suppress(BrokenPipeError):
            if options.json:
                say_json(front.to_dict())
            else:
                _say_front(front, problem)
    return STATUS_BY_STOP.get(front.stopped_by, DONE)


def _save(front: "Front", options: Namespace) -> None:
    from manychain.commands.shared.outputs import save_each, write

    def save(path: Path) -> None:
        write(path, FORMATS[path.suffix.lower()](front).encode())

    save_each(options.output, save, options.plot, front.plot)


def _say_front(front: "Front", problem: "MultiQAP") -> None:
    """Print a summary, and a table of at most MOST_ROWS points taken evenly from the front."""
    from manychain.display.summary import say_rows

    count, shown = len(front), min(len(front), MOST_ROWS)
    objectives = len(problem.objectives)
    selection = f", {shown} of them below; --output saves all" if shown < count else ""
    say_rows(
        {
            "instance": f"{problem.name}, {counted(problem.n_items, 'item')}, {counted(objectives, 'objective')}",
            "front": counted(count, "point") + selection,
            "search": f"{front.strategy} on {front.backend}, {counted(front.chains, 'chain')}, seed {front.seed}",
            "work": f"{rounded(front.moves)} moves in {front.search_seconds:.2f} s",
            "stopped by": front.stopped_by,
            "repeat": command_line(front.repeat),
        }
    )
    rows = [[*(f"cost {k + 1}" for k in range(objectives)), "assignment"]]
    for index in (row * (count - 1) // max(1, shown - 1) for row in range(shown)):
        rows.append([*map(str, front.costs[index]), " ".join(map(str, front.permutations[index]))])
    layout = [*(f">{max(len(row[k]) for row in rows)}" for k in range(objectives)), "<"]
    say()
    for row in rows:
        say_row(row, layout)
