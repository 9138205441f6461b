"""Prove and measure this machine's GPU within the given seconds, and end with a table for the docs.

python -m bench.on_device [--seconds 540] [--output FOLDER] [--only PATTERN] [--rehearse]

It runs from a checkout that need not be installed, with numpy, numba, rich, CuPy and numba-cuda alone.
The exit status is 1 if any step failed. Without an NVIDIA driver, only the CPU is checked and measured.
"""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path
from time import monotonic

from bench.on_device.agenda import FULL_SECONDS, STARTS, agenda
from bench.on_device.report import Report, describe_machine
from bench.on_device.steps import Mode
from bench.on_device.supervisor import run_steps
from manychain.chains.cores import usable_cores
from manychain.gpu import driver


def main() -> int:
    began = monotonic()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--seconds", type=float, default=FULL_SECONDS, help="for everything (default: %(default)s)")
    add("--output", type=Path, metavar="FOLDER", help="gets rows.jsonl and table.md, updated after each step")
    add(
        "--only",
        type=re.compile,
        default="",
        metavar="PATTERN",
        help="run the steps whose names hold this regex",
    )
    add("--step-seconds", type=float, metavar="SECONDS", help="after which a step counts as hung")
    add("--rehearse", action="store_true", help="on the emulated device of tests/gpu, with small problems")
    options = parser.parse_args()

    mode = Mode.REHEARSAL if options.rehearse else Mode.GPU if driver.cuda_version() else Mode.CPU_ONLY
    steps = list(agenda(mode, options.seconds))
    if not any(options.only.search(step.name) for step in steps):
        parser.error("no step has such a name")
    # The table always names the device, which only a back end that starts can tell.
    steps = [step for step in steps if step.group == STARTS or options.only.search(step.name)]
    if options.step_seconds:
        steps = [replace(step, limit=options.step_seconds) for step in steps]
    try:
        report = Report(mode, describe_machine(), options.output)
    except OSError as error:
        parser.error(f"cannot write to {options.output}: {error.strerror}")
    for row in run_steps(steps, mode, began + options.seconds, usable_cores()):
        report.add(row)
    print(f"\n{report.table()}")
    return int(report.has_failure)


if __name__ == "__main__":
    sys.exit(main())
