"""The options that name a problem, which solve and evaluate share."""

from argparse import Action, ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Callable
from typing import Any

from manychain.commands.shared.parser import Parser
from manychain.commands.shared.values import item_and_place, real

DEFAULT_INSTANCE = "tai50a"
INSTANCE_HELP = "a QAPLIB or TSPLIB file, or a known name"
SOLUTION_HELP = "a .sln, .json, .csv or .tour file, or places from 0 such as 2,0,1"
GRAPH_HELP = "an edge list, a matrix, or a graph in one of the formats of --format"

# (flag, value, help)
TABLE_FLAGS = [
    ("--flow", "FILE", "between items: CSV, text, JSON, .npy, book.xlsx:Sheet!B2:H8, or a graph's file"),
    ("--distance", "FILE", "between places, a list of name, x, y, or a floor plan"),
    ("--places", "KIND", "in place of --distance: line, grid:8x8, torus:8x8x16 or tree:4x16:1,10"),
    (
        "--network",
        "FILE",
        "in place of --distance: a graph, whose nodes are as far apart as its shortest paths",
    ),
    (
        "--linear",
        "FILE",
        "costs of items at places: a matrix, or lines of item, place, cost; also with an INSTANCE",
    ),
    ("--metric", "NAME", "for coordinates: euclidean (default) or manhattan; on a floor plan also walk"),
    ("--coordinates", "FILE", "name, x and y of the places, or a floor plan: only for the picture"),
    ("--closeness", "VALUES", "of the letters in --flow (default: A=4,E=3,I=2,O=1,U=0,X=-1)"),
]
# (flag, value, reader, help)
FLOOR_FLAGS: list[tuple[str, str, Callable[[str], object], str]] = [
    (
        "--areas",
        "FILE",
        str,
        "a table of item and area, and perhaps max_aspect, min_side, x, y, width and height",
    ),
    (
        "--floor",
        "WIDTHxHEIGHT",
        str,
        "such as 60x40; distances are manhattan, unless --metric says euclidean",
    ),
    ("--max-aspect", "RATIO", real, "of a room's longer side to its shorter one"),
    ("--min-side", "LENGTH", real, "of any room"),
]
READING_FLAGS = [
    (
        "--format",
        "NAME",
        "of the flows or graphs, where their content leaves doubt: list, matrix, routings, groups, mtx, metis, "
        "scotch, dimacs, pajek, leda, sif, graphml, gexf, gml, node-link or npz",
    ),
    ("--columns", "FROM,TO[,AMOUNT]", "of a list, by heading or by number from 1"),
    ("--decimal", "MARK", "point or comma, where a table leaves it in doubt"),
    ("--encoding", "NAME", "of text tables, such as cp1251 (default: detected)"),
]


FIX_FLAGS: list[tuple[str, Callable[[str], object], str]] = [
    ("--fix", str, "keep an item at a place: labels, or indices from 0; repeatable"),
    ("--fix-index", item_and_place, "the same, but always indices, whatever the labels are"),
]
# (flag, values, help); these may be repeated
RULE_FLAGS = [
    ("--allow", ("ITEM=PLACE",), "the item goes only to the places given so"),
    ("--forbid", ("ITEM=PLACE",), "the item never goes there"),
    ("--together", ("A", "B", "D"), "two items are at most D apart"),
    ("--apart", ("A", "B", "D"), "two items are at least D apart"),
    ("--extra", ("FLOW", "DISTANCE"), "a further term of the cost: two tables, or a table and a KIND"),
]
SINGLE_RULE_FLAGS = [
    ("--rules", "FILE", "a table of rules: allow, forbid, capacity, together and apart"),
    ("--capacity", "N", "how many items each place holds, or how much of their sizes"),
    ("--sizes", "FILE", "of the items: a table of item, size; or 'nodes' for a METIS file's own weights"),
    ("--current", "SOLUTION", "today's layout, to compare with; on a floor, a table of its rooms"),
    ("--move-cost", "COST", "of moving an item from there: a number, one for each, or a table of item, cost"),
]


class _OneFile(Action):
    """argparse would drop the first file without a word. `repeat` may name the same one again."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (earlier := getattr(options, self.dest, None)) not in (None, value):
            parser.error(f"{flag} takes one table; put the rows of {earlier} and {value} together")
        setattr(options, self.dest, value)


def add_rule_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the goal and the rules").add_argument
    add("--maximize", action="store_true", help="seek the greatest cost")
    for flag, reader, purpose in FIX_FLAGS:
        add(flag, metavar="ITEM=PLACE", type=reader, action="append", default=[], help=purpose)
    for flag, values, purpose in RULE_FLAGS:
        add(
            flag,
            metavar=values,
            nargs=len(values),
            action="append",
            default=[],
            help=f"{purpose}; repeatable",
        )
    for flag, value, purpose in SINGLE_RULE_FLAGS:
        add(flag, metavar=value, action=_OneFile if flag == "--rules" else "store", help=purpose)


def rule_flags(options: Namespace) -> list[str]:
    """As they were typed, but for fixed items."""
    words: list[str] = []
    for flag, *_ in RULE_FLAGS:
        for each in getattr(options, flag[2:], []):
            looks_like_flag = len(each) == 1 and each[0].startswith("-")
            words += [f"{flag}={each[0]}"] if looks_like_flag else [flag, *each]
    for flag in *(flag for flag, *_ in SINGLE_RULE_FLAGS), "--scores":
        if (value := getattr(options, flag[2:].replace("-", "_"), None)) is not None:
            words += [flag, value]
    return words


def add_table_flags(parser: Parser) -> None:
    group = parser.add_argument_group("a problem as tables, in place of INSTANCE")
    for flag, value, purpose in TABLE_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    group.add_argument(
        "--cell-size", metavar="METRES", type=real, help="of a floor plan's cells (default: 1)"
    )
    add_reading_flags(group)
    group = parser.add_argument_group("departments with areas: beside --flow, in place of --distance")
    for flag, value, reader, purpose in FLOOR_FLAGS:
        group.add_argument(flag, metavar=value, type=reader, help=purpose)


def add_reading_flags(group: _ArgumentGroup) -> None:
    for flag, value, purpose in READING_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    group.add_argument("--unweighted", action="store_const", const=True, help="every edge or entry counts 1")
    for flag, directed, purpose in (
        ("--directed", True, "from its first node to its second"),
        ("--undirected", False, "both ways"),
    ):
        group.add_argument(
            flag, dest="directed", action="store_const", const=directed, help=f"a listed edge goes {purpose}"
        )


def table_sources(options: Namespace) -> list[str]:
    sources = [
        options.flow,
        options.distance,
        options.network,
        options.linear,
        options.rules,
        options.current,
        options.move_cost,
        options.sizes,
        options.areas,
        options.coordinates,
    ]
    return [source for source in sources if source is not None] + [
        each for term in options.extra for each in term
    ]


def reading_options(options: Namespace) -> dict[str, Any]:
    """Those that were given of the options that say how to read a table."""
    names = (
        "metric",
        "cell_size",
        "closeness",
        "format",
        "columns",
        "decimal",
        "encoding",
        "unweighted",
        "directed",
    )
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def reading_flags(options: Namespace) -> list[str]:
    """The same, as they were typed."""
    given = reading_options(options)
    direction = {None: [], True: ["--directed"], False: ["--undirected"]}[given.pop("directed", None)]
    switches = ["--unweighted"] * given.pop("unweighted", False) + direction
    given |= {name: getattr(options, name, None) for name in ("floor", "max_aspect", "min_side")}
    flags = {f"--{name.replace('_', '-')}": str(value) for name, value in given.items() if value is not None}
    return [word for pair in flags.items() for word in pair] + switches
