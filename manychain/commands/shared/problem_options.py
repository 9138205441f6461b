"""The options that name a problem, which solve and evaluate share."""

from argparse import Namespace

from manychain.commands.shared.parser import Parser

DEFAULT_INSTANCE = "tai50a"
INSTANCE_HELP = "a QAPLIB or TSPLIB file, or a known name"
SOLUTION_HELP = "a .sln, .json, .csv or .tour file, or places from 0 such as 2,0,1"

# (flag, value, help). The first three name files, and the others say how to read them.
TABLE_FLAGS = [
    ("--flow", "FILE", "between items: CSV, text, .npy, or book.xlsx:Sheet!B2:H8"),
    ("--distance", "FILE", "between places, or a list of name, x, y"),
    ("--linear", "FILE", "the cost of each item at each place; also with an INSTANCE"),
    ("--metric", "NAME", "for coordinates: euclidean (default) or manhattan"),
    ("--decimal", "MARK", "point or comma, where a table leaves it in doubt"),
    ("--encoding", "NAME", "of text tables, such as cp1251 (default: detected)"),
]


def add_table_flags(parser: Parser) -> None:
    group = parser.add_argument_group("a problem as tables, in place of INSTANCE")
    for flag, value, purpose in TABLE_FLAGS:
        group.add_argument(flag, metavar=value, help=purpose)


def table_sources(options: Namespace) -> list[str]:
    return [source for source in (options.flow, options.distance, options.linear) if source is not None]


def reading_options(options: Namespace) -> dict[str, str]:
    """Those that were given of the options that say how to read a table."""
    names = ("metric", "decimal", "encoding")
    return {name: value for name in names if (value := getattr(options, name)) is not None}
