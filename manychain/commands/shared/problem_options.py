"""The options that name a problem, which solve and evaluate share."""

from argparse import Namespace, _ArgumentGroup
from typing import Any

from manychain.commands.shared.parser import Parser

DEFAULT_INSTANCE = "tai50a"
INSTANCE_HELP = "a QAPLIB or TSPLIB file, or a known name"
SOLUTION_HELP = "a .sln, .json, .csv or .tour file, or places from 0 such as 2,0,1"
GRAPH_HELP = "an edge list, a matrix, or a .mtx, .graph, .graphml or .gml file"

# (flag, value, help)
TABLE_FLAGS = [
    ("--flow", "FILE", "between items: CSV, text, JSON, .npy, book.xlsx:Sheet!B2:H8, or a graph's file"),
    ("--distance", "FILE", "between places, a list of name, x, y, or a floor plan"),
    ("--places", "KIND", "in place of --distance: line, grid:8x8, torus:8x8x16 or tree:4x16:1,10"),
    ("--linear", "FILE", "the cost of each item at each place; also with an INSTANCE"),
    ("--metric", "NAME", "for coordinates: euclidean (default) or manhattan"),
    ("--closeness", "VALUES", "of the letters in --flow (default: A=4,E=3,I=2,O=1,U=0,X=-1)"),
]
READING_FLAGS = [
    ("--decimal", "MARK", "point or comma, where a table leaves it in doubt"),
    ("--encoding", "NAME", "of text tables, such as cp1251 (default: detected)"),
]


def add_table_flags(parser: Parser) -> None:
    group = parser.add_argument_group("a problem as tables, in place of INSTANCE")
    for flag, value, purpose in TABLE_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    add_reading_flags(group)


def add_reading_flags(group: _ArgumentGroup) -> None:
    for flag, value, purpose in READING_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)
    for flag, directed, purpose in (
        ("--directed", True, "from its first node to its second"),
        ("--undirected", False, "both ways"),
    ):
        group.add_argument(
            flag, dest="directed", action="store_const", const=directed, help=f"a listed edge goes {purpose}"
        )


def table_sources(options: Namespace) -> list[str]:
    return [source for source in (options.flow, options.distance, options.linear) if source is not None]


def reading_options(options: Namespace) -> dict[str, Any]:
    """Those that were given of the options that say how to read a table."""
    names = ("metric", "closeness", "decimal", "encoding", "directed")
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def reading_flags(options: Namespace) -> list[str]:
    """The same, as they were typed."""
    given = reading_options(options)
    direction = {None: [], True: ["--directed"], False: ["--undirected"]}[given.pop("directed", None)]
    return [word for name, value in given.items() for word in (f"--{name}", value)] + direction
