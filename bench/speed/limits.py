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


FIRST_COST = """
import manychain, os, signal
manychain.solve(manychain.load("tai50a"), on_progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
"""
THREE_CALLS = """
import manychain, numpy
a, b = numpy.random.default_rng(1).random((2, 12, 12))
for first, second in ((10 * a).round(), (10 * b).round()), (a, b), ((1e6 * a).round(), (1e6 * b).round()):
    manychain.quadratic_assignment(first, second)
"""
TUNED = 'import manychain; manychain.solve(manychain.load("tai50a"), steps=1, backend="cpu")'


def first_start(program: str) -> str:
    """The time of a whole Python program, with an empty cache."""
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
        seconds = time.perf_counter() - began
    del os.environ["NUMBA_CACHE_DIR"]
    return f"{seconds:.1f} s"


def main() -> None:
    print(machine())
    print_header("", "measured")
    print_row(["empty cache: the first best cost of the default run", first_start(FIRST_COST)])
    print_row(
        ["empty cache: three 12 × 12 `quadratic_assignment` calls, of three types", first_start(THREE_CALLS)]
    )
    print_row(["empty cache: `--backend cpu`, which waits for the tuned kernels", first_start(TUNED)])
    with tempfile.TemporaryDirectory() as os.environ["MANYCHAIN_CACHE"]:
        print_row(["`--help`", f"{run('--help')[0]:.2f} s"])
        print_row(["Ctrl-C while compiling", f"{run(interrupt_after=3)[0]:.2f} s"])
        print_row(["first start, to the end of the default 10 s", f"{run()[0]:.1f} s"])
        print_row(["second start, to the end of `--steps 1`", f"{run('--steps', '1')[0]:.1f} s"])
        large = ["tai256c", "--chains", "4096", "--json"]
        _, megabytes, _ = run(*large, "--steps", "1", "--backend", "cpu")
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
