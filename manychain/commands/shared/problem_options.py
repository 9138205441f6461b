"""The flags that describe a problem and its rules, which solve, study and evaluate share.

This file adds them to a parser, and turns their values back into words for a result's `repeat`.
"""

from argparse import Action, ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Callable
from typing import Any

from manychain.commands.shared.parser import Parser
from manychain.commands.shared.values import item_and_place, real

DEFAULT_INSTANCE = "tai50a"
INSTANCE_HELP = "a QAPLIB or TSPLIB file, or a name that 'manychain instances' lists"
SOLUTION_HELP = "a .sln, .json, .csv or .tour file, or the place of each item, counted from 0, such as 2,0,1"
GRAPH_HELP = "an edge list, a matrix, or a graph in one of the formats of --format"

# Each row is (flag, metavar, help).
TABLE_FLAGS = [
    (
        "--flow",
        "FILE",
        (
            "the flows between the items: a CSV, text, JSON or .npy file, cells such as "
            "book.xlsx:Sheet!B2:H8, or a graph's file"
        ),
    ),
    (
        "--distance",
        "FILE",
        ("the distances between the places: a table of distances, a list of name, x and y, or a floor plan"),
    ),
    (
        "--places",
        "KIND",
        (
            "regular places, instead of --distance: line, grid:8x8, torus:8x8x16, or tree:4x16:1,10 (the "
            "sizes of the levels, then their distances)"
        ),
    ),
    (
        "--network",
        "FILE",
        (
            "a graph whose nodes are the places, instead of --distance; they are as far apart as its "
            "shortest paths"
        ),
    ),
    (
        "--linear",
        "FILE",
        (
            "the cost of each item at each place: a matrix, or lines of item, place and cost; it may also "
            "be added to an INSTANCE"
        ),
    ),
    (
        "--metric",
        "NAME",
        (
            "how to measure between coordinates: euclidean (the default) or manhattan, and on a floor "
            "plan also walk, which goes round the walls"
        ),
    ),
    (
        "--coordinates",
        "FILE",
        ("where to draw the places: a list of name, x and y, or a floor plan; it does not change the cost"),
    ),
    (
        "--closeness",
        "VALUES",
        "the amounts that closeness letters in --flow stand for; by default A=4,E=3,I=2,O=1,U=0,X=-1",
    ),
]
# Each row is (flag, metavar, reader, help).
FLOOR_FLAGS: list[tuple[str, str, Callable[[str], object], str]] = [
    (
        "--areas",
        "FILE",
        str,
        (
            "the areas of the departments: a table of item and area, and perhaps max_aspect, min_side, x, "
            "y, width and height"
        ),
    ),
    (
        "--floor",
        "WIDTHxHEIGHT",
        str,
        (
            "the size of the floor, such as 60x40; distances on it are manhattan, unless --metric says "
            "euclidean"
        ),
    ),
    ("--max-aspect", "RATIO", real, "the greatest ratio of a room's longer side to its shorter one"),
    ("--min-side", "LENGTH", real, "the least length of any side of a room"),
]
# Each row is (flag, metavar, help).
READING_FLAGS = [
    (
        "--format",
        "NAME",
        (
            "the format of the flows or graphs, where their content leaves doubt: list, matrix, routings, "
            "groups, mtx, metis, scotch, dimacs, pajek, leda, sif, graphml, gexf, gml, node-link or npz"
        ),
    ),
    (
        "--columns",
        "FROM,TO[,AMOUNT]",
        "the columns to read from a list of flows or edges, by heading or by number from 1",
    ),
    ("--decimal", "MARK", "the decimal mark of the tables, point or comma; by default it is detected"),
    ("--encoding", "NAME", "the encoding of text tables, such as cp1251; by default it is detected"),
]

# Each row is (flag, reader, help).
FIX_FLAGS: list[tuple[str, Callable[[str], object], str]] = [
    (
        "--fix",
        str,
        "keep this item at this place; each is a label or, if none matches, an index from 0; repeatable",
    ),
    (
        "--fix-index",
        item_and_place,
        "keep this item at this place, both given as indices from 0 whatever the labels are; repeatable",
    ),
]
# Each row is (flag, metavars, help). These flags may be repeated.
RULE_FLAGS = [
    ("--allow", ("ITEM=PLACE",), "allow this item only at this place, or at any other that is given for it"),
    ("--forbid", ("ITEM=PLACE",), "never put this item at this place"),
    ("--together", ("A", "B", "D"), "keep the items A and B at most the distance D apart"),
    ("--apart", ("A", "B", "D"), "keep the items A and B at least the distance D apart"),
    (
        "--extra",
        ("FLOW", "DISTANCE"),
        (
            "add a further term of flow times distance to the cost; FLOW is a table, and DISTANCE a table "
            "or a KIND of --places"
        ),
    ),
]
# Each row is (flag, metavar, help). These flags take one value.
SINGLE_RULE_FLAGS = [
    (
        "--rules",
        "FILE",
        "read rules from a table, whose rows begin with allow, forbid, capacity, together or apart",
    ),
    ("--capacity", "N", "how many items each place holds, or with --sizes what total size"),
    (
        "--sizes",
        "FILE",
        (
            "how much of a place's capacity each item takes: a table of item and size, or 'nodes' for a "
            "METIS file's own weights"
        ),
    ),
    (
        "--current",
        "SOLUTION",
        (
            "today's layout, to compare the result with and to count moves from: a solution's file or a "
            "list of places, or with --areas a table of rooms"
        ),
    ),
    (
        "--move-cost",
        "COST",
        (
            "the cost of moving an item from its place in --current: one number, a list with one for each "
            "item, or a table of item and cost"
        ),
    ),
]


class _OneFile(Action):
    """The action of a flag that refuses a second, different file, where argparse would silently drop the first.

    The same file may be named twice, since a result's `repeat` may be added to the whole command.
    """

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (earlier := getattr(options, self.dest, None)) not in (None, value):
            parser.error(f"{flag} takes one table; put the rows of {earlier} and {value} together")
        setattr(options, self.dest, value)


def add_rule_flags(parser: Parser) -> None:
    add = parser.sections["rules"].add_argument
    add("--maximize", action="store_true", help="seek the greatest cost, and not the least")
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
    """Return the flags of rules and further costs as they were typed, without --fix and --fix-index."""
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
    group = parser.sections["tables"]
    for flag, value, purpose in TABLE_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    group.add_argument(
        "--cell-size", metavar="METRES", type=real, help="the side of one cell of a floor plan; by default 1"
    )
    add_reading_flags(group)
    group = parser.sections["floor"]
    for flag, value, reader, purpose in FLOOR_FLAGS:
        group.add_argument(flag, metavar=value, type=reader, help=purpose)


def add_reading_flags(group: _ArgumentGroup) -> None:
    for flag, value, purpose in READING_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    group.add_argument(
        "--unweighted",
        action="store_const",
        const=True,
        help="count every edge or entry of the flows or graphs as 1, whatever its weight",
    )
    for flag, directed, purpose in (
        ("--directed", True, "from its first node to its second only"),
        ("--undirected", False, "both ways"),
    ):
        group.add_argument(
            flag,
            dest="directed",
            action="store_const",
            const=directed,
            help=f"read each listed edge as going {purpose}",
        )


def table_sources(options: Namespace) -> list[str]:
    """Return the values of all the given flags that may name a table."""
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
    """Return the given options that say how to read a table, as keywords of `load_tables`."""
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
    """Return the flags that say how to read a table, and those of a floor's shape, as words of a command."""
    given = reading_options(options)
    direction = {None: [], True: ["--directed"], False: ["--undirected"]}[given.pop("directed", None)]
    switches = ["--unweighted", *direction] if given.pop("unweighted", False) else direction
    given |= {name: getattr(options, name, None) for name in ("floor", "max_aspect", "min_side")}
    flags = {f"--{name.replace('_', '-')}": str(value) for name, value in given.items() if value is not None}
    return [word for pair in flags.items() for word in pair] + switches
