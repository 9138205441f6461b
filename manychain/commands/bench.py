"""Measure proposals a second on this machine, for each available back end."""

from argparse import Namespace
from dataclasses import asdict

from manychain.commands import DONE
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.commands.shared.values import real, whole, whole_list
from manychain.display.terminal import notice, rounded, say_json, say_row

HEADINGS = ("back end", "n", "chains", "accepted", "proposals/s", "ratio to cpu")
LAYOUT = ("<10", ">5", ">7", ">8", ">11", ">12")


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--backend", metavar="NAME", action="append", help="repeatable (default: all that are available)")
    add("--sizes", metavar="N,N", type=whole_list, nargs="+", help="problem sizes (default: 30,50,100)")
    add("--chains", metavar="N,N", type=whole_list, nargs="+", help="default: chosen for the device")
    add("--time", metavar="SECONDS", type=real, help="for each measurement (default: 0.5)")
    add("--threads", metavar="N", type=whole, help="default: the cores this process may use")
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.checks.throughput import measure

    given = {} if options.time is None else {"seconds": options.time}
    for name in "sizes", "chains":
        if lists := getattr(options, name):
            given[name] = [value for values in lists for value in values]
    rows = measure(options.backend, threads=options.threads, on_notice=notice, **given)
    if options.json:
        say_json({"measurements": [asdict(row) for row in rows]})
        return DONE
    for index, row in enumerate(rows):
        if index == 0:  # only now, so that errors and notices come before the table
            say_row(HEADINGS, LAYOUT)
        accepted, speed = f"{row.accepted_percent:.2f}%", rounded(row.proposals_per_second)
        ratio = "-" if row.ratio_to_cpu is None else f"{row.ratio_to_cpu:.3g}"
        say_row((row.backend, row.size, row.chains, accepted, speed, ratio), LAYOUT)
    return DONE
