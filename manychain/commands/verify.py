"""Check the back ends against the reference, bit for bit, on small problems."""

from argparse import Namespace

from manychain.commands import DONE, FAILED
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser
from manychain.display.terminal import counted, notice, say, say_json, say_row

LAYOUT = ("<8", "<10", "")


def add_options(parser: Parser) -> None:
    parser.add_argument(
        "--backend", metavar="NAME", action="append", help="repeatable (default: all that are available)"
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
