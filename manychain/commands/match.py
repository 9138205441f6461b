"""Pair the nodes of two graphs, so that as many edges as possible fall on edges.

The cost of a pairing is the sum of the products of the weights of such edges,
and the greatest is sought. Items are the nodes of A, and places those of B.
"""

from argparse import Namespace

from manychain.commands import solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.commands.shared.problem_options import GRAPH_HELP, add_reading_flags
from manychain.commands.shared.values import item_and_place
from manychain.display.terminal import notice
from manychain.problems.errors import InputError


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s A B [options]"
    add = parser.sections["main"].add_argument
    add("a", metavar="A", help=f"the first graph: {GRAPH_HELP}")
    add("b", metavar="B", help="the second graph, in any of those formats; either may be the larger")
    solve.add_search_flags(parser)
    parser.add_json_flag()
    parser.add_output_flags("save the pairing as .json, .csv or .sln", "the edges of both graphs")
    group = parser.sections["graphs"]
    add = group.add_argument
    add(
        "--seeds",
        metavar="FILE",
        help="keep the pairs in this file, which has a node of A and a node of B on each line",
    )
    add(
        "--scores",
        metavar="FILE",
        help="what each pair adds to the cost: lines of a node of A, a node of B and a score, or a matrix",
    )
    add(
        "--fix",
        metavar="NODE=NODE",
        action="append",
        default=[],
        help="keep this node of A paired with this node of B; repeatable",
    )
    add(
        "--fix-index",
        metavar="I=J",
        type=item_and_place,
        action="append",
        default=[],
        help="keep node I of A paired with node J of B, both counted from 0; repeatable",
    )
    parser.sections["search"].add_argument(
        "--start",
        metavar="SOLUTION",
        help=(
            "start the search from this pairing: a file that --output wrote, or the partner of each node "
            "of A, such as 2,-1,0, where -1 means none"
        ),
    )
    add_reading_flags(group)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands.shared import fixes, inputs
        from manychain.instances.assemble.graphs import read_two_graphs
        from manychain.instances.assemble.seeds import read_scores, read_seeds
        from manychain.instances.cells.reading import reading_of
        from manychain.instances.detect.forms import list_options
        from manychain.matching import solve_matching
        from manychain.problems.matching import Matching

    solve.require_outputs(
        options, list(filter(None, [options.a, options.b, options.seeds, options.scores, options.checkpoint]))
    )
    reading = reading_of(options.decimal, options.encoding, notice)
    told = list_options(options.format, options.columns, options.unweighted, options.directed)
    a, b = read_two_graphs([options.a, options.b], told, reading)
    scores = None if options.scores is None else read_scores(options.scores, a, b, reading)
    matching = Matching(a, b, scores=scores)
    for path in options.output:
        if path.suffix.lower() == ".tour" or (path.suffix.lower() == ".sln" and matching.is_exchanged):
            raise InputError(
                f"--output: a {path.suffix} file cannot hold this matching; save it as .csv or .json"
            )
    seeds = [] if options.seeds is None else read_seeds(options.seeds, matching, reading)
    matching.fixed = matching.checked_fixed(
        [*seeds, *fixes.read_fixes(matching, options.fix, options.fix_index).items()]
    )
    start = None if options.start is None else inputs.read_solution(options.start, matching).permutation
    result = solve_matching(matching, start, progress=True, **solve.search_keywords(options))
    return solve.deliver(result, matching, options)
