"""Search for the best assignment of items to places."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from manychain.commands import DONE, FAILED, INTERRUPTED
from manychain.commands.interrupts import ctrl_c_deferred
from manychain.commands.parser import Parser
from manychain.commands.terminal import say_json
from manychain.commands.values import item_and_place, number, real, whole, word_or

DEFAULT_INSTANCE = "tai50a"
COOLING_LAWS = "geometric, modified-geometric, lundy-mees, linear, logarithmic or c-over-age"
ALGORITHMS = "auto (default), sa, hsa, rsa, greedy, redinv; as published: sa-fast, sa-medium, sa-slow, hsa-paper"
STATUS_BY_STOP = {"interrupt": INTERRUPTED, "fault": FAILED}

# By help group, the flags that go to manychain.solve under their own names: (flag, value, reader, help).
# Only those that are given go, so defaults and checks have one home.
SEARCH_FLAGS: dict[str, list[tuple[str, str, Callable[[str], object], str]]] = {
    "when to stop": [
        ("--time", "SECONDS", real, "of search, without compilation (default: 10, unless --steps is given)"),
        ("--steps", "N", whole, "proposals (for greedy, moves) of each chain, such as 1e6"),
        ("--target", "COST", word_or(number, "best"), "stop at this cost; 'best' is the best known"),
    ],
    "the search": [
        ("--algorithm", "NAME", str, ALGORITHMS),
        ("--chains", "N", whole, "default: chosen for the device, the problem and the budget"),
        ("--seed", "S", whole, "default: drawn, and reported"),
        ("--backend", "NAME", str, "auto (default), cupy, numba-cuda, cpu or reference"),
        ("--threads", "N", whole, "default: the cores this process may use"),
    ],
    "the method": [
        ("--order", "ORDER", str, "of proposals: cyclic (default) or random (rsa's default)"),
        ("--restarts", "RULE", word_or(whole, "luby", "none"), "luby (default), none, or a number of steps"),
        ("--luby-unit", "STEPS", whole, "the length of Luby's shortest run"),
        ("--cooling", "LAW", str, COOLING_LAWS),
        ("--t-start", "T", real, "first temperature, in units of cost (default: from the instance)"),
        ("--t-end", "T", real, "last temperature; equal to --t-start, it is held fixed"),
        ("--inner-anneals", "N", whole, "the number of inner anneals of hsa"),
        ("--patience", "STEPS", whole, "rsa restarts after this many steps without a change in cost"),
        ("--noise", "P", real, "the share of greedy's moves that are random"),
        ("--level-steps", "STEPS", whole, "redinv's steps at each temperature"),
    ],
    "repeating a run": [
        ("--plan", "N", whole, "the size that the schedule was planned for; copy it from 'repeat'"),
        ("--stop-at", "POSITION", str, "where the run stopped; copy it from 'repeat'"),
    ],
}


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s [INSTANCE] [options]"
    parser.add_json_flag()
    parser.add_argument(
        "--output", metavar="FILE", type=Path, action="append", default=[], help=".json or .sln; repeatable"
    )
    group = parser.add_argument_group("the problem")
    group.add_argument(
        "instance",
        metavar="INSTANCE",
        nargs="?",
        default=DEFAULT_INSTANCE,
        help="a QAPLIB file or a known name (default: %(default)s)",
    )
    group.add_argument("--maximize", action="store_true", help="seek the greatest cost")
    group.add_argument(
        "--fix",
        metavar="ITEM=PLACE",
        type=item_and_place,
        action="append",
        default=[],
        help="keep an item at a place, both counted from 0; repeatable",
    )
    group.add_argument("--start", metavar="SOLUTION", help="a solution file, or places from 0 such as 2,0,1")
    for title, flags in SEARCH_FLAGS.items():
        group = parser.add_argument_group(title)
        for flag, value, reader, purpose in flags:
            group.add_argument(flag, metavar=value, type=reader, help=purpose)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands import inputs, outputs, summary
        from manychain.commands.progress import ProgressDisplay
        from manychain.search.solve import solve

    for path in options.output:
        outputs.require_savable(path)
    problem = inputs.read_problem(options)
    keywords = [flag[2:].replace("-", "_") for flags in SEARCH_FLAGS.values() for flag, *_ in flags]
    given = {name: value for name in keywords if (value := getattr(options, name)) is not None}
    if options.start is not None:
        given["start"] = inputs.read_solution(options.start, problem).permutation

    with closing(ProgressDisplay()) as display:
        result = solve(problem, on_progress=display.update, on_notice=display.notice, **given)

    # Neither a closed pipe nor a full disk may lose the result: each way out is tried.
    try:
        with ctrl_c_deferred():
            for path in options.output:
                outputs.save(result, path)
    finally:
        with suppress(BrokenPipeError):  # Ctrl-C ends a pipe's reader too, and the status must still tell
            if options.json:
                say_json(result.to_dict())
            else:
                summary.say_rows(summary.result_rows(problem, result))
    return STATUS_BY_STOP.get(result.stopped_by, DONE)
