"""Fetch a collection of instances into the cache, and check them by SHA-256."""

from argparse import Namespace

from manychain.commands import DONE, FAILED
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.display.terminal import notice, say


def add_options(parser: Parser) -> None:
    parser.sections["main"].add_argument(
        "collection", metavar="SET", help="the collection to fetch: qaplib, mqap or tsplib"
    )


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.instances import DownloadError, download

    try:
        folder = download(options.collection, on_file=_report)
    except DownloadError as error:
        notice(f"manychain: {error}")
        return FAILED
    say(f"{options.collection} is in {folder}")
    return DONE


def _report(name: str, done: int, total: int) -> None:
    notice(f"{done}/{total} {name}")
