"""SciPy's quadratic_assignment as a peer, restarted at random until its CPU time is up.

python -m bench.quality.scipy_peer faq|2opt FILE SECONDS SEED
"""

import os
import signal
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the harness starts one copy for each core

import numpy as np
from scipy.optimize import quadratic_assignment


def main(method: str, file: str, seconds: str, seed: str) -> None:
    numbers = np.fromfile(file, sep=" ")
    n = int(numbers[0])
    flow, distance = numbers[1:].reshape(2, n, n)
    options = {"rng": np.random.default_rng(int(seed))} | ({"P0": "randomized"} if method == "faq" else {})
    signal.signal(signal.SIGPROF, lambda *_: os._exit(0))
    signal.setitimer(signal.ITIMER_PROF, float(seconds))
    began, best = time.process_time(), np.inf
    while True:
        result = quadratic_assignment(flow, distance, method=method, options=options)
        if result.fun < best:
            best = result.fun
            print(time.process_time() - began, *result.col_ind, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
