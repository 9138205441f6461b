"""Search for the assignment of items to places that has the least cost.

The cost is the sum of flow times distance over all pairs of items. Many
searches, called chains, run side by side, and the best solution is the result.
"""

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
from manychain.commands.shared.parser import SOLUTION_OUTPUT_HELP, Parser, keywords_of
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

ALGORITHM_HELP = (
    "the method of search: auto (the default, which combines several), sa (simulated annealing), hsa "
    "(hierarchical SA), rsa (restarted SA), tabu, greedy or redinv; sa-fast, sa-medium, sa-slow and "
    "hsa-paper have published settings"
)
PROVE_HELP = (
    "give up to half of the time to proving the result optimal or to bounding the optimum, or give none; "
    "by default only small problems get a brief try"
)
UNTIL_ALL_HELP = "stop only the chains that reach --target, and let the others go on; not for auto on a QAP"
RECORD_HELP = (
    "save each chain's result, and a trace of the search by step, in this .npz file; not for auto on a QAP"
)
SAVINGS_HELP = "also give the best cost for each number of moves away from --current"

# The flags that go to manychain.solve as keywords, by their section of --help: (flag, metavar, reader, help).
# Only those that are given are passed on, so that defaults and checks are in manychain.solve alone.
SEARCH_FLAGS: dict[str, list[tuple[str, str, Callable[[str], object], str]]] = {
    "main": [
        (
            "--time",
            "SECONDS",
            real,
            "search for this many seconds, not counting compilation; by default 10, unless --steps is given",
        ),
        (
            "--chains",
            "N",
            whole,
            "the number of searches that run side by side; by default it suits the machine, the problem "
            "and the budget",
        ),
        ("--algorithm", "NAME", str, ALGORITHM_HELP),
        (
            "--seed",
            "S",
            whole,
            "the seed of the random numbers; by default one is drawn, and shown with the result",
        ),
    ],
    "stop": [
        (
            "--steps",
            "N",
            whole,
            "stop after this many steps of each chain, such as 1e6; a step is one swap considered, or for "
            "tabu and greedy one move made",
        ),
        (
            "--target",
            "COST",
            word_or(number, "best"),
            "stop once this cost is reached; 'best' means the best known cost",
        ),
    ],
    "search": [
        (
            "--backend",
            "NAME",
            str,
            (
                "the code that runs the chains: cpu, the GPU back ends cupy and numba-cuda, or the plain and "
                "slow reference; by default auto, which takes a GPU where that is faster"
            ),
        ),
        ("--alternatives", "K", whole, "give up to K good solutions that really differ, the best among them"),
        ("--max-moves", "K", whole, "let at most K items leave the places that they have in --current"),
        (
            "--threads",
            "N",
            whole,
            "the number of CPU threads; by default one for each core that this process may use",
        ),
    ],
    "method": [
        (
            "--order",
            "ORDER",
            str,
            "the order in which an anneal proposes swaps: cyclic or random; by default cyclic, but random "
            "for rsa",
        ),
        (
            "--restarts",
            "RULE",
            word_or(whole_or_list, "luby", "none"),
            "when a chain restarts: luby (by Luby's sequence, the default), none, or after numbers of "
            "steps such as 1000,3000",
        ),
        ("--luby-unit", "STEPS", whole, "the length of the shortest run between Luby's restarts"),
        (
            "--cooling",
            "LAW",
            law_or_temperatures,
            (
                "how the temperature falls: through a list such as 90,50,20, or by the law geometric (the "
                "default), modified-geometric, lundy-mees, linear, logarithmic or c-over-age (the default of "
                "rsa)"
            ),
        ),
        (
            "--t-start",
            "T",
            real,
            "the first temperature, in units of cost; by default it is measured on the problem",
        ),
        (
            "--t-end",
            "T",
            real,
            "the last temperature, in units of cost; one equal to --t-start holds the temperature fixed",
        ),
        ("--inner-anneals", "N", whole, "the number of short anneals that hsa makes after its outer one"),
        (
            "--patience",
            "STEPS",
            whole,
            "the number of steps without a change in cost after which rsa restarts",
        ),
        (
            "--span",
            "MOVES",
            real,
            "the most moves for which tabu bans an item from a place that it has left; by default 3.5 + "
            "n/32, for n items",
        ),
        ("--noise", "P", real, "the share of greedy's moves that are random, from 0 to 1"),
        ("--level-steps", "STEPS", whole, "the number of steps that redinv makes at each temperature"),
    ],
    "long runs": [
        (
            "--checkpoint",
            "FILE",
            str,
            "save the search in this file as it goes, and resume from the file if it exists",
        ),
        ("--scheduler", "ADDRESS", str, "run the chains on the workers of this Dask scheduler"),
    ],
    "repeat": [
        ("--plan", "N", whole, "the number of steps that the run's schedule was sized for"),
        ("--revision", "N", whole, "the version of the method that ran"),
        ("--start-steps", "N", whole, "the number of steps that went to finding the run's start"),
        ("--cut-short", "PHASES", str, "where the clock hurried the run's calibration or its computed start"),
        ("--stop-at", "POSITION", str, "the point in the search at which the run stopped"),
        ("--incumbent", "PLACES", str, "the run's solution, if a proof found it and the chains did not"),
    ],
}
METHOD_FLAGS = [flag for flag, *_ in SEARCH_FLAGS["method"]]
SEARCH_HELP = {flag: purpose for flags in SEARCH_FLAGS.values() for flag, *_, purpose in flags}


def add_options(parser: Parser) -> None:
    parser.usage = (
        "%(prog)s [INSTANCE | --flow FILE --distance FILE | --flow FILE --areas FILE --floor 60x40] ..."
    )
    parser.sections["main"].add_argument(
        "instance",
        metavar="INSTANCE",
        nargs="?",
        help=f"the problem: {INSTANCE_HELP}; by default {DEFAULT_INSTANCE}",
    )
    add_search_flags(parser)
    parser.sections["search"].add_argument(
        "--start", metavar="SOLUTION", help=f"start the search from this solution: {SOLUTION_HELP}"
    )
    parser.add_json_flag()
    parser.add_output_flags(SOLUTION_OUTPUT_HELP)
    parser.add_title_flags()
    add_table_flags(parser)
    add_rule_flags(parser)
    parser.sections["rules"].add_argument("--savings", action="store_true", help=SAVINGS_HELP)


def add_search_flags(parser: Parser, without: Collection[str] = (), repeatable: Collection[str] = ()) -> None:
    """Add the flags of a search, except those in `without`. Those in `repeatable` collect a list of values."""
    for section, flags in SEARCH_FLAGS.items():
        add = parser.sections[section].add_argument
        for flag, value, reader, purpose in flags:
            if flag not in without:
                action = "append" if flag in repeatable else "store"
                add(flag, metavar=value, type=reader, action=action, help=purpose)
    add = parser.sections["stop"].add_argument
    add("--prove", action=BooleanOptionalAction, help=PROVE_HELP)
    add("--until-all", action="store_true", default=None, help=UNTIL_ALL_HELP)
    if "--record" not in without:
        parser.sections["result"].add_argument("--record", metavar="FILE", type=Path, help=RECORD_HELP)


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
    """Return the keywords of manychain.solve that the options give, with `record` where a trace is needed."""
    flags = ["--prove", "--until-all", *(flag for flags in SEARCH_FLAGS.values() for flag, *_ in flags)]
    keywords = keywords_of(options, flags)
    # A flag such as --cooling turns auto into sa, except where --plan or --stop-at repeats an earlier run.
    has_settings = options.plan is None and options.stop_at is None and keywords_of(options, METHOD_FLAGS)
    names_a_method = options.algorithm not in (None, "auto") or has_settings
    # The picture of a named method shows its trace, so that must be recorded.
    is_drawn = options.plot and names_a_method and options.checkpoint is None
    return keywords | {"record": True} if options.record or is_drawn else keywords


def require_outputs(options: Namespace, files_read: Collection[str | PathLike[str]]) -> None:
    """Refuse, before the search, any output that cannot be written or would replace one of `files_read`."""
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
    """Return the paths of --output, followed by that of --record if it is given."""
    return [*options.output, *filter(None, [getattr(options, "record", None)])]


def deliver(result: "Result", problem: "Problem", options: Namespace) -> int:
    """Save and print a result, with any savings that were asked for, and return the exit status."""
    from manychain.commands.shared import fixes, outputs
    from manychain.display import summary

    # `repeat` is the flags that reproduce the run. Add those that only the command line knows of.
    flags = reading_flags(options) + rule_flags(options)
    result = replace(result, repeat=result.repeat and flags + fixes.with_safe_fixes(result.repeat, problem))

    result = result.titled(getattr(options, "title", None), getattr(options, "unit", None))

    # Neither a closed pipe nor a full disk may lose the result, so it is printed even if saving fails.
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
        # Ctrl-C ends a pipe's reader too, and the exit status must still report the interrupt.
        with suppress(BrokenPipeError):
            if options.json:
                say_json(result.to_dict() | keys)
            else:
                summary.say_result(result)
                summary.say_rows(summary.saving_rows(result.legend, savings))
    return STATUS_BY_STOP.get(result.stopped_by, DONE)
