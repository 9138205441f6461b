"""Search for the best assignment of items to places."""

from argparse import BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manychain.commands import DONE, STATUS_BY_STOP
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser, keywords_of
from manychain.commands.shared.problem_options import (
    DEFAULT_INSTANCE,
    INSTANCE_HELP,
    SOLUTION_HELP,
    add_rule_flags,
    add_table_flags,
    reading_flags,
    rule_flags,
)
from manychain.commands.shared.values import law_or_temperatures, number, real, whole, whole_or_list, word_or
from manychain.display.terminal import say_json
from manychain.problems.errors import InputError

if TYPE_CHECKING:
    from manychain.problems.problem import Problem
    from manychain.search.outcome.result import Result

COOLING_LAWS = "geometric, modified-geometric, lundy-mees, linear, logarithmic or c-over-age"
ALGORITHMS = (
    "auto (default), sa, hsa, rsa, tabu, greedy, redinv; as published: sa-fast, sa-medium, sa-slow, hsa-paper"
)
PROVE_HELP = (
    "give up to half of the time to a proof, or else a bound (default: a brief try, on small problems)"
)
UNTIL_ALL_HELP = "with --target: a chain that reaches it stops, and the others go on"
RECORD_HELP = "save each chain's result and a trace by step in this .npz file; not for auto"

# By help group, the flags that go to manychain.solve under their own names: (flag, value, reader, help).
# Only those that are given go, so defaults and checks have one home.
SEARCH_FLAGS: dict[str, list[tuple[str, str, Callable[[str], object], str]]] = {
    "when to stop": [
        ("--time", "SECONDS", real, "of search, without compilation (default: 10, unless --steps is given)"),
        ("--steps", "N", whole, "proposals (for tabu and greedy, moves) of each chain, such as 1e6"),
        ("--target", "COST", word_or(number, "best"), "stop at this cost; 'best' is the best known"),
    ],
    "the search": [
        ("--algorithm", "NAME", str, ALGORITHMS),
        ("--chains", "N", whole, "default: chosen for the device, the problem and the budget"),
        ("--seed", "S", whole, "default: drawn, and reported"),
        ("--backend", "NAME", str, "auto (default), cupy, numba-cuda, cpu or reference"),
        ("--alternatives", "K", whole, "also give up to K good solutions that really differ"),
        ("--max-moves", "K", whole, "at most K items leave their places in --current"),
        ("--threads", "N", whole, "default: the cores this process may use"),
    ],
    "the method": [
        ("--order", "ORDER", str, "of proposals: cyclic (default) or random (rsa's default)"),
        (
            "--restarts",
            "RULE",
            word_or(whole_or_list, "luby", "none"),
            "luby (default), none, or lengths of runs such as 1000,3000",
        ),
        ("--luby-unit", "STEPS", whole, "the length of Luby's shortest run"),
        ("--cooling", "LAW", law_or_temperatures, f"{COOLING_LAWS}; or temperatures such as 90,50,20"),
        ("--t-start", "T", real, "first temperature, in units of cost (default: from the instance)"),
        ("--t-end", "T", real, "last temperature; equal to --t-start, it is held fixed"),
        ("--inner-anneals", "N", whole, "the number of inner anneals of hsa"),
        ("--patience", "STEPS", whole, "rsa restarts after this many steps without a change in cost"),
        ("--span", "MOVES", real, "the longest ban of tabu (default: 3.5 + n/32)"),
        ("--noise", "P", real, "the share of greedy's moves that are random"),
        ("--level-steps", "STEPS", whole, "redinv's steps at each temperature"),
    ],
    "long runs": [
        ("--checkpoint", "FILE", str, "save the search as it goes; resume it where the file exists"),
        ("--scheduler", "ADDRESS", str, "run the chains on the workers of this Dask scheduler"),
    ],
    "repeating a run": [
        ("--plan", "N", whole, "the size that the schedule was planned for; copy it from 'repeat'"),
        ("--revision", "N", whole, "the version of the method that ran; copy it from 'repeat'"),
        ("--start-steps", "N", whole, "of the search that found the start; copy it from 'repeat'"),
        ("--cut-short", "PHASES", str, "where the clock hurried the planning; copy it from 'repeat'"),
        ("--stop-at", "POSITION", str, "where the run stopped; copy it from 'repeat'"),
        ("--incumbent", "PLACES", str, "the solution that the run's proof found; copy it from 'repeat'"),
    ],
}
METHOD_FLAGS = [flag for flag, *_ in SEARCH_FLAGS["the method"]]


def add_options(parser: Parser) -> None:
    parser.usage = (
        "%(prog)s [INSTANCE | --flow FILE --distance FILE | --flow FILE --areas FILE --floor 60x40] ..."
    )
    parser.add_json_flag()
    parser.add_output_flags(".json, .csv, .html (a report), .sln or .tour")
    parser.add_title_flags()
    add = parser.add_argument_group("the problem").add_argument
    add("instance", metavar="INSTANCE", nargs="?", help=f"{INSTANCE_HELP} (default: {DEFAULT_INSTANCE})")
    add("--start", metavar="SOLUTION", help=SOLUTION_HELP)
    add("--savings", action="store_true", help="with --current: also the best cost for each number of moves")
    add_table_flags(parser)
    add_rule_flags(parser)
    add_search_flags(parser)


def add_search_flags(parser: Parser, without: Collection[str] = (), repeatable: Collection[str] = ()) -> None:
    for title, flags in SEARCH_FLAGS.items():
        group = parser.add_argument_group(title)
        for flag, value, reader, purpose in flags:
            if flag not in without:
                action = "append" if flag in repeatable else "store"
                group.add_argument(flag, metavar=value, type=reader, action=action, help=purpose)
        if title == "when to stop":
            group.add_argument("--prove", action=BooleanOptionalAction, help=PROVE_HELP)
            group.add_argument("--until-all", action="store_true", default=None, help=UNTIL_ALL_HELP)
        if title == "the search" and "--record" not in without:
            group.add_argument("--record", metavar="FILE", type=Path, help=RECORD_HELP)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands.shared import inputs, outputs
        from manychain.search.solve import solve

    require_outputs(options, inputs.files_read(options))
    problem = inputs.read_problem(options)
    given = search_keywords(options)
    outputs.require_fit(problem, options.output, [] if "record" in given else options.plot)
    if options.savings and options.current is None:
        raise InputError("--savings needs --current")
    if options.savings and options.areas is not None:
        raise InputError("--savings counts moves between fixed places, and a floor of --areas has none")
    if options.start is not None:
        given["start"] = inputs.read_solution(options.start, problem).permutation
        problem.require_fit_start(given["start"])
    return deliver(solve(problem, progress=True, **given), problem, options)


def search_keywords(options: Namespace) -> dict[str, Any]:
    flags = ["--prove", "--until-all", *(flag for flags in SEARCH_FLAGS.values() for flag, *_ in flags)]
    keywords = keywords_of(options, flags)
    has_settings = options.plan is None and keywords_of(options, METHOD_FLAGS)  # which turn auto into sa
    names_a_method = options.algorithm not in (None, "auto") or has_settings
    # The picture of a named method shows its trace.
    is_drawn = options.plot and names_a_method and options.checkpoint is None
    return keywords | {"record": True} if options.record or is_drawn else keywords


def require_outputs(options: Namespace, files_read: Collection[str | PathLike[str]]) -> None:
    with ctrl_c_deferred():
        from manychain.commands.shared import outputs

        for path in options.plot:
            outputs.require_plottable(path)
    for path in options.output:
        outputs.require_savable(path)
    for path in _files_to_save(options)[len(options.output) :]:
        outputs.require_savable(path, (".npz",), "--record")
    outputs.require_apart([*_files_to_save(options), *options.plot], files_read)


def _files_to_save(options: Namespace) -> list[Path]:
    return [*options.output, *filter(None, [getattr(options, "record", None)])]


def deliver(result: "Result", problem: "Problem", options: Namespace) -> int:
    """Save and print a result, and give the exit status."""
    from manychain.commands.shared import fixes, outputs
    from manychain.display import summary

    flags = reading_flags(options) + rule_flags(options)
    result = replace(result, repeat=result.repeat and flags + fixes.with_safe_fixes(result.repeat, problem))

    result = result.titled(getattr(options, "title", None), getattr(options, "unit", None))

    # Neither a closed pipe nor a full disk may lose the result: each way out is tried.
    savings, keys = [], dict[str, Any]()
    try:
        try:
            if getattr(options, "savings", False) and result.stopped_by != "interrupt":
                savings = result.savings()
                keys = {"savings": list(map(asdict, savings))} if savings else {}
        finally:
            with ctrl_c_deferred():
                outputs.save_each(
                    _files_to_save(options), partial(outputs.save, result, keys), options.plot, result.plot
                )
    finally:
        with suppress(BrokenPipeError):  # Ctrl-C ends a pipe's reader too, and the status must still tell
            if options.json:
                say_json(result.to_dict() | keys)
            else:
                summary.say_result(result)
                summary.say_rows(summary.saving_rows(result.legend, savings))
    return STATUS_BY_STOP.get(result.stopped_by, DONE)
