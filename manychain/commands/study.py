"""Compare algorithms over many runs: seeds 1 to K of each, on each instance.

Give --time, --steps, --chains, --backend, --threads or a setting of the method
more than once to compare its values too.
"""

import csv
import io
import itertools
import json
from argparse import Namespace
from contextlib import suppress
from copy import copy
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manychain.commands import DONE, INTERRUPTED, solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser, keywords_of
from manychain.commands.shared.problem_options import INSTANCE_HELP, add_rule_flags, add_table_flags
from manychain.commands.shared.values import whole
from manychain.display.terminal import notice, say, say_json
from manychain.problems.errors import InputError

if TYPE_CHECKING:
    from manychain.search.outcome.study import Study

DEFAULT_RUNS, MOST_RUNS = 10, 10**6
# A study leaves out these flags of solve: they suit a single run only, or it has its own --algorithm.
OF_ONE_RUN = (
    "--algorithm",
    "--seed",
    "--checkpoint",
    "--record",
    *(flag for flag, *_ in solve.SEARCH_FLAGS["repeat"]),
)
FLAGS = [flag for flags in solve.SEARCH_FLAGS.values() for flag, *_ in flags if flag not in OF_ONE_RUN]
# These flags may be given several times, and each value then gets its own row.
COMPARED = ["--time", "--steps", "--chains", "--backend", "--threads", *solve.METHOD_FLAGS]
ALGORITHM_HELP = (
    f"{solve.ALGORITHM_HELP}; repeat the flag to compare methods, each perhaps with settings of its own, "
    'as in "sa restarts=none"'
)


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s INSTANCE... [--runs K] [--algorithm NAME ...] [options of solve]"
    add = parser.sections["main"].add_argument
    add("instances", metavar="INSTANCE", nargs="*", help=f"a problem to solve: {INSTANCE_HELP}")
    add(
        "--runs",
        metavar="K",
        type=whole,
        default=DEFAULT_RUNS,
        help=f"the number of runs of each algorithm on each instance; by default {DEFAULT_RUNS}",
    )
    add("--algorithm", metavar="NAME", action="append", help=ALGORITHM_HELP)
    solve.add_search_flags(parser, without=OF_ONE_RUN, repeatable=COMPARED)
    parser.add_json_flag()
    parser.add_output_flags(
        "save the figures of every run as .json or .csv",
        "each run's result, and how soon the target was reached,",
    )
    add_table_flags(parser)
    add_rule_flags(parser)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands.shared import outputs
        from manychain.problems.checks import whole_number
        from manychain.search.outcome.study import Study
        from manychain.studies import fill_study

    runs = whole_number(options.runs, "--runs", 1, MOST_RUNS)
    problems, study = _read_problems(options), Study()
    methods, common = _methods_and_options(options)
    try:
        fill_study(study, problems, methods, runs, common | {"progress": True, "on_notice": cache(notice)})
    finally:  # The runs that have ended are saved and printed, whatever stops the study.
        if study.series:
            try:
                with ctrl_c_deferred():
                    outputs.save_each(options.output, partial(_save, study), options.plot, study.plot)
            finally:
                with suppress(BrokenPipeError):
                    _say(study, options.json)
    return INTERRUPTED if study.is_interrupted else DONE


def _methods_and_options(options: Namespace) -> tuple[list[str], dict[str, Any]]:
    """Return the methods to compare, and the keywords of solve that they share.

    A method is text such as "sa restarts=none". There is one for each algorithm and each combination of the
    values of the flags that were given several times.
    """
    common = keywords_of(
        options, [*(flag for flag in FLAGS if flag not in COMPARED), "--prove", "--until-all"]
    )
    choices = [options.algorithm or ["auto"]]
    for name, values in keywords_of(options, COMPARED).items():
        if len(values) == 1:
            common[name] = values[0]
        else:
            texts = (",".join(map(str, each)) if isinstance(each, list) else each for each in values)
            choices.append([f"{name}={text}" for text in texts])
    return [" ".join(words) for words in itertools.product(*choices)], common


def _read_problems(options: Namespace) -> dict[str, Any]:
    """Check the output paths, and return the problems by their names in the study's table."""
    from manychain.commands.shared import inputs, outputs

    if not options.instances and options.flow is None:
        raise InputError(
            "give one or more instances, such as: manychain study tai20a tai25a --runs 5 --time 1"
        )
    for path in options.plot:
        outputs.require_plottable(path)
    for path in options.output:
        outputs.require_savable(path, (".json", ".csv"))
    problems: dict[str, Any] = {}
    for instance in dict.fromkeys(options.instances or [None]):
        own = copy(options)
        own.instance, own.checkpoint = instance, None
        outputs.require_apart([*options.output, *options.plot], inputs.files_read(own))
        problem = inputs.read_problem(own)
        is_named = problem.name and problem.name not in problems
        problems[str(problem.name if is_named else instance or options.flow)] = problem
    return problems


def _say(study: "Study", as_json: bool) -> None:
    if as_json:
        say_json(study.to_dict())
    else:
        for line in str(study).splitlines():
            say(line)


def _save(study: "Study", path: Path) -> None:
    from manychain.commands.shared import outputs

    text = json.dumps(study.to_dict()) + "\n"
    if path.suffix.lower() == ".csv":
        runs, table = study.runs, io.StringIO()
        writer = csv.DictWriter(table, list(runs[0]))
        writer.writeheader()
        writer.writerows(
            run | {name: outputs.guarded(run[name]) for name in ("instance", "label")} for run in runs
        )
        text = table.getvalue()
        text = text if text.isascii() else outputs.BYTE_ORDER_MARK + text
    outputs.write(path, text.encode(errors="backslashreplace"))
