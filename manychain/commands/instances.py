"""List the known instances, with their sizes and best known costs.

An instance is "at hand" if its name can be used on this machine. The command
'manychain download' fetches whole collections.
"""

from argparse import Namespace

from manychain.commands import DONE
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.display.terminal import say_json, say_row

HEADINGS = ("name", "n", "best known", "optimal", "collection", "at hand")
LAYOUT = ("<12", ">5", ">12", "<7", "<10", "")  # the columns' formats


def add_options(parser: Parser) -> None:
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.instances import at_hand, catalogue

    rows = [
        {
            "name": entry.name,
            "n": entry.n,
            "best_known": entry.best_known,
            "proven_optimal": entry.proven_optimal,
            "collection": entry.collection,
            "at_hand": bool(at_hand(entry.name)),
        }
        for entry in catalogue()
    ]
    if options.json:
        say_json({"instances": rows})
    else:
        say_row(HEADINGS, LAYOUT)
        for row in rows:
            say_row([_cell(value) for value in row.values()], LAYOUT)
    return DONE


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else value
