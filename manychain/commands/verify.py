"""Check that the back ends give the same results as the reference, bit for bit.

A back end is the code that runs the searches, or chains, on one kind of
hardware; the reference is the plain one that defines them. The problems are
small, and a mismatch names the first chain and step that differ.
"""

from argparse import Namespace

from manychain.commands import DONE, FAILED
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.display.terminal import counted, notice, say, say_json, say_row

LAYOUT = ("<8", "<10", "")  # the formats of the columns: verdict, back end and case


def add_options(parser: Parser) -> None:
    parser.sections["main"].add_argument(
        "--backend",
        metavar="NAME",
        action="append",
        help="check this back end: cpu, cupy or numba-cuda; repeatable; by default all that are available",
    )
    parser.add_json_flag()


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.checks.verification import verify

    checks = []
    for check in verify(options.backend, on_notice=notice):
        checks.append({"backend": check.backend, "case": check.case, "mismatch": check.mismatch})
        if options.json:
            continue
        if check.mismatch is None:
            say_row(("ok", check.backend, check.case), LAYOUT)
        else:
            say_row(("MISMATCH", check.backend, f"{check.case}: {check.mismatch}"), LAYOUT)
    mismatches = sum(check["mismatch"] is not None for check in checks)
    passed = bool(checks) and not mismatches
    if options.json:
        say_json({"passed": passed, "checks": checks})
    else:
        say(f"{len(checks) - mismatches} of {counted(len(checks), 'check')} equal the reference")
    return DONE if passed else FAILED
