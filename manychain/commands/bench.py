"""Measure how many swaps a second are proposed on this machine, by each back end.

A back end is the code that runs the searches, or chains, on one kind of
hardware. Each measurement is made three times.
"""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manychain.commands import DONE, solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.commands.shared.problem_options import INSTANCE_HELP
from manychain.commands.shared.values import real, real_list, whole, whole_list
from manychain.display.terminal import notice, rounded, say, say_json, say_row

if TYPE_CHECKING:
    from manychain.checks.throughput import Throughput

HEADINGS = (
    "back end",
    "instance",
    "n",
    "search",
    "chains",
    "accepted",
    "proposals/s",
    "range",
    "ratio to cpu",
)
LAYOUT = ("<10", "<9", ">4", "<12", ">6", ">8", ">11", ">16", ">12")  # the columns' formats
ACCEPTED_HELP = (
    "time chains at the temperatures that accept these percentages of the proposals; by default "
    "0.5,5,40, unless --algorithm is given"
)


def add_options(parser: Parser) -> None:
    add = parser.sections["main"].add_argument
    add(
        "instances",
        metavar="INSTANCE",
        nargs="*",
        help=f"a problem to time: {INSTANCE_HELP}; by default random ones of --sizes",
    )
    add(
        "--algorithm",
        metavar="NAME",
        action="append",
        default=[],
        help="time a real search by this method, with its calibration and restarts; repeatable",
    )
    add("--accepted", metavar="P,P", type=real_list, help=ACCEPTED_HELP)
    add(
        "--backend",
        metavar="NAME",
        action="append",
        help="time this back end beside cpu; repeatable; by default all that are available",
    )
    add(
        "--sizes",
        metavar="N,N",
        type=whole_list,
        nargs="+",
        help=(
            "the numbers of items of random problems to time; by default 30,50,100, unless an INSTANCE is "
            "given"
        ),
    )
    add(
        "--chains",
        metavar="N,N",
        type=whole_list,
        nargs="+",
        help=(
            "the numbers of chains to time; by default one for each thread, 256,4096,16384 with a GPU, "
            "and from 1 to 4096 with --plot"
        ),
    )
    add(
        "--time",
        metavar="SECONDS",
        type=real,
        help=(
            "the seconds of each search, or of the three repeats at one temperature together; by default 0.5"
        ),
    )
    add("--threads", metavar="N", type=whole, help=solve.SEARCH_HELP["--threads"])
    parser.sections["result"].add_argument(
        "--plot",
        metavar="FILE",
        type=Path,
        help="draw speed against the number of chains in a .png or .svg file",
    )
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.checks.machine import machine
        from manychain.checks.throughput import measure
        from manychain.commands.shared import outputs
        from manychain.instances import load
        from manychain.plots.speed import plot_speeds

    given: dict[str, Any] = {} if options.time is None else {"seconds": options.time}
    for name in "sizes", "chains":
        if lists := getattr(options, name):
            given[name] = [value for values in lists for value in values]
    if options.plot:
        outputs.require_plottable(options.plot)
    measured = measure(
        options.backend,
        threads=options.threads,
        on_notice=notice,
        problems=[load(instance) for instance in options.instances],
        algorithms=options.algorithm,
        accepted=options.accepted,
        sweeps_chains=options.plot is not None,
        **given,
    )
    rows = list(measured if options.json else _said(measured, machine()))
    if options.json:
        say_json({"machine": machine(), "measurements": [asdict(row) for row in rows]})
    if options.plot:
        lines: dict[str, dict[str, list[Any]]] = {}
        for row in rows:
            line = lines.setdefault(f"{row.instance}, n = {row.size}", {}).setdefault(
                f"{row.backend}, {row.search}", []
            )
            line.append((row.chains, row.proposals_per_second, min(row.repeats), max(row.repeats)))
        outputs.save_figure(plot_speeds(lines, machine()), options.plot)
    return DONE


def _said(rows: Iterable["Throughput"], machine: str) -> Iterator["Throughput"]:
    """Print each row of the table as it is measured, and yield it."""
    for index, row in enumerate(rows):
        if index == 0:  # The headings wait for a row, so that errors and notices come before the table.
            say(f"{machine}; the median and the range of {len(row.repeats)} repeats")
            say_row(HEADINGS, LAYOUT)
        spread = f"{rounded(min(row.repeats))} to {rounded(max(row.repeats))}"
        ratio = "-" if row.ratio_to_cpu is None else f"{row.ratio_to_cpu:.3g}"
        speed = f"{row.accepted_percent:.2f}%", rounded(row.proposals_per_second), spread, ratio
        say_row((row.backend, row.instance, row.size, row.search, row.chains, *speed), LAYOUT)
        yield row
