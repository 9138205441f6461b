"""How long large files take to read, and in how much memory. Each is read in a process of its own.

python -m bench.speed.reading
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench.common import ROOT, machine, print_header, print_row

PROGRAM = """
import resource, sys, time
began = time.perf_counter()
import manychain
from manychain.instances.assemble.graphs import read_network
from manychain.instances.cells.reading import Reading
path = sys.argv[1]
if "network" in path:
    read_network(path, Reading())
else:
    manychain.load_tables(path, manychain.Grid, on_notice=lambda _: None)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
"""


def main() -> None:
    random = np.random.default_rng(1)
    edges = np.c_[random.integers(0, 500_000, (3 * 10**6, 2)), random.integers(1, 99, 3 * 10**6)]
    orders = np.c_[np.sort(random.integers(0, 20_000, 10**5)), random.integers(0, 3000, 10**5)]
    nodes = np.arange(5000)
    links = np.r_[np.c_[nodes[1:], nodes[:-1]], np.c_[nodes[70:], nodes[:-70]]]
    files = {
        "3 million edges": ("edges.txt", edges, "%d %d %d", ""),
        "the same, with names, in gzip": ("edges.csv.gz", edges, "n%d,n%d,%d", "from,to,weight"),
        "100,000 order lines": ("orders.csv", orders, "O%d,S%d", "order,sku"),
        "a network of 5,000 nodes": ("network.txt", np.c_[links, edges[: len(links), 2]], "%d %d %d", ""),
    }
    print(machine())
    print_header("", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for name, (file, numbers, form, header) in files.items():
            np.savetxt(Path(folder, file), numbers, form, header=header, comments="")
            command = [sys.executable, "-c", PROGRAM, str(Path(folder, file))]
            seconds, megabytes = subprocess.check_output(command, cwd=ROOT).split()
            print_row([name, f"{float(seconds):.1f}", int(megabytes)])


if __name__ == "__main__":
    main()
