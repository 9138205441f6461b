"""Start-up time, memory, the keeping of --time, and the wait after Ctrl-C, as a user of the command sees them.

python -m bench.speed.limits
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time

from bench.common import ROOT, machine, print_header, print_row


def run(*arguments: str, interrupt_after: float | None = None) -> tuple[float, float, str]:
    """Seconds to the end (from the Ctrl-C, if there is one), peak megabytes, and the output."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        command = [sys.executable, str(ROOT / "cli.py"), *arguments]
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            began = time.perf_counter()
            process.send_signal(signal.SIGINT)
        usage = os.wait4(process.pid, 0)[2]
        output.seek(0)
        return time.perf_counter() - began, usage.ru_maxrss / 1024, output.read()


def main() -> None:
    print(machine())
    print_header("", "measured")
    with tempfile.TemporaryDirectory() as os.environ["MANYCHAIN_CACHE"]:
        print_row(["`--help`", f"{run('--help')[0]:.2f} s"])
        print_row(["Ctrl-C while compiling", f"{run(interrupt_after=3)[0]:.2f} s"])
        for start in "first", "second":
            print_row([f"{start} start, to the end of `--steps 1`", f"{run('--steps', '1')[0]:.1f} s"])
        large = ["tai256c", "--chains", "4096", "--json"]
        _, megabytes, _ = run(*large, "--steps", "1")
        print_row(["4096 chains on tai256c, peak memory of a start that compiles", f"{megabytes:.0f} MB"])
        for seconds in "1", "5":
            _, megabytes, output = run(*large, "--time", seconds)
            print_row(
                [
                    f"the same, `--time {seconds}`",
                    f"{json.loads(output)['search_seconds']:.2f} s, {megabytes:.0f} MB",
                ]
            )
        print_row(["the same, Ctrl-C to exit", f"{run(*large, interrupt_after=3)[0]:.2f} s"])


if __name__ == "__main__":
    main()
