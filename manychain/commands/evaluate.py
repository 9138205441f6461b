"""Give the cost of a solution, and list the rules that it breaks.

The cost is counted from the problem's own numbers, whatever the solution's file
states.
"""

from argparse import Namespace
from functools import partial

from manychain.commands import DONE, solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import SOLUTION_OUTPUT_HELP, Parser
from manychain.commands.shared.problem_options import (
    INSTANCE_HELP,
    SOLUTION_HELP,
    add_rule_flags,
    add_table_flags,
)
from manychain.display.terminal import say_json
from manychain.problems.errors import InputError


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s [INSTANCE] SOLUTION [options]"
    add = parser.sections["main"].add_argument
    add(
        "instance",
        metavar="INSTANCE",
        nargs="?",
        help=f"the problem, unless --flow gives it: {INSTANCE_HELP}",
    )
    add("solution", metavar="SOLUTION", help=f"the solution to evaluate: {SOLUTION_HELP}")
    parser.add_json_flag()
    parser.add_output_flags(SOLUTION_OUTPUT_HELP, "the solution")
    parser.add_title_flags()
    add_table_flags(parser)
    add_rule_flags(parser)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain import instances
        from manychain.commands.shared import inputs
        from manychain.display import summary
        from manychain.findings import gap_percent
        from manychain.search.outcome.checker import Checker

    if not any([options.instance, options.flow, options.distance, options.places, options.network]):
        raise InputError("evaluate needs a SOLUTION, and either an INSTANCE or --flow and --distance")
    if saves := bool(options.output or options.plot):
        with ctrl_c_deferred():  # These load numba, so they are imported only where needed.
            from manychain.commands.shared import outputs
            from manychain.search.outcome.reporting import as_given

        solve.require_outputs(options, [*inputs.files_read(options), options.solution])
    problem = inputs.read_problem(options)
    if saves:
        outputs.require_fit(problem, options.output, options.plot)
    problem, solution = inputs.with_solution(options.solution, problem, options)
    cost, best_known = problem.cost(solution.permutation), instances.best_known(problem)
    legend, gap = problem.legend(), gap_percent(cost, best_known)
    checker = Checker(problem)
    broken = checker.broken(solution.permutation)
    if options.json:
        say_json(
            {
                "cost": cost,
                "permutation": [int(place) for place in solution.permutation],
                "stated_cost": solution.stated_cost,
                "best_known": best_known,
                "gap_percent": gap,
                **({"broken_rules": broken} if problem.has_rules else {}),
                **legend.for_json(solution.permutation),
            }
        )
    else:
        summary.say_assignment(legend, solution.permutation)
        summary.say_rows(summary.cost_rows(legend, cost, best_known, gap))
        summary.say_rows(summary.move_rows(legend, solution.permutation))
        for text in broken:
            summary.say_rows({"breaks": text})
        if problem.has_rules and not broken:
            summary.say_rows({"rules": "all kept"})
    if saves:
        result = as_given(problem, solution.permutation).titled(options.title, options.unit)
        outputs.save_each(options.output, partial(outputs.save, result, {}), options.plot, result.plot)
    return DONE
