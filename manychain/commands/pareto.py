"""Find the front of a multi-objective instance: the solutions that no other beats in every objective."""

import json
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from manychain.commands import DONE, STATUS_BY_STOP
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser, keywords_of
from manychain.commands.shared.values import real, whole
from manychain.display.quoting import command_line
from manychain.display.terminal import counted, rounded, say, say_json, say_row

if TYPE_CHECKING:
    from manychain.fronts.front import Front
    from manychain.problems.multi_qap import MultiQAP

MOST_ROWS = 20

# The flags that go to manychain.pareto under their own names, if they are given.
SEARCH_FLAGS: list[tuple[str, str, Callable[[str], object], str]] = [
    ("--time", "SECONDS", real, "of search, without compilation (default: 10, unless --steps is given)"),
    ("--steps", "N", whole, "moves of each chain, such as 1e6"),
    (
        "--strategy",
        "NAME",
        str,
        "lr (default): Luby's lengths, random weights; ld: a net of weights; constant",
    ),
    ("--run-steps", "STEPS", whole, "Luby's unit (default: n), or the constant length (default: 10 n)"),
    ("--epsilon", "E", real, "the spacing of ld's net (default: 0.1)"),
    ("--noise", "P", real, "the share of moves that are random (default: 0.35)"),
    ("--chains", "N", whole, "default: one for each core"),
    ("--seed", "S", whole, "default: drawn, and reported"),
    ("--backend", "NAME", str, "auto (default), cpu or reference; pareto does not run on a GPU"),
    ("--threads", "N", whole, "default: the cores this process may use"),
    ("--checkpoint", "FILE", str, "save the search as it goes; resume it where the file exists"),
    ("--scheduler", "ADDRESS", str, "run the chains on the workers of this Dask scheduler"),
    ("--stop-at", "POSITION", str, "where a run stopped; copy it from 'repeat'"),
]


def _as_json(front: "Front") -> str:
    return json.dumps(front.to_dict()) + "\n"


def _as_csv(front: "Front") -> str:
    header = [f"cost_{k + 1}" for k in range(len(front.costs[0]))]
    header += [f"place_of_{item}" for item in range(len(front.permutations[0]))]
    rows = ([*costs, *places] for costs, places in zip(front.costs, front.permutations, strict=True))
    return "\n".join([",".join(header), *(",".join(map(str, row)) for row in rows)]) + "\n"


FORMATS = {".json": _as_json, ".csv": _as_csv}


def add_options(parser: Parser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a Knowles-Corne file, or a name: KC10-2fl-1uni")
    parser.add_json_flag()
    parser.add_output_flags(".json or .csv")
    group = parser.add_argument_group("the search")
    for flag, value, reader, purpose in SEARCH_FLAGS:
        group.add_argument(flag, metavar=value, type=reader, help=purpose)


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
    front = pareto(problem, progress=True, **keywords_of(options, [flag for flag, *_ in SEARCH_FLAGS]))

    # Neither a closed pipe nor a full disk may lose the front: each way out is tried.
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
    from manychain.display.summary import say_rows

    count, shown = len(front), min(len(front), MOST_ROWS)
    objectives = len(problem.objectives)
    say_rows(
        {
            "instance": f"{problem.name}, {counted(problem.n_items, 'item')}, {counted(objectives, 'objective')}",
            "front": counted(count, "point")
            + f", {shown} of them below; --output saves all" * (shown < count),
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
