"""Give the cost of a solution, counted from the instance's own matrices."""

from argparse import Namespace

from manychain.commands import DONE
from manychain.commands.interrupts import ctrl_c_deferred
from manychain.commands.parser import Parser
from manychain.commands.terminal import say_json


def add_options(parser: Parser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a QAPLIB or TSPLIB file, or a known name")
    parser.add_argument(
        "solution", metavar="SOLUTION", help="a solution file, or places from 0 such as 2,0,1"
    )
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain import instances
        from manychain.commands import inputs, summary
        from manychain.search.result import gap_percent

    problem = instances.load(options.instance)
    solution = inputs.read_solution(options.solution, problem)
    cost, best_known = problem.cost(solution.permutation), instances.best_known(problem)
    if options.json:
        say_json(
            {
                "cost": cost,
                "permutation": [int(place) for place in solution.permutation],
                "stated_cost": solution.stated_cost,
                "best_known": best_known,
                "gap_percent": gap_percent(cost, best_known),
            }
        )
    else:
        summary.say_rows(summary.cost_rows(problem, cost, best_known))
    return DONE
