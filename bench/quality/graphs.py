"""Large sparse problems, on renumbered copies, beside SciPy, Scotch and the spectral order.

python -m bench.quality.graphs [matching] [mapping] [ordering] [meshes] [--seeds 3] [--only NAME ...]

A folder in MANYCHAIN_DATA must hold matching/, mapping/ and arrangement/. An .edges file there has the line
"n m directed" or "n m undirected", and then "u v weight" from 0. Figures are medians, and count an edge once.
Scotch is the program scotch_gmap.
"""

import argparse
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median_low

import numpy as np
import scipy.optimize
import scipy.sparse as sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import eigsh

import manychain
from bench.common import find, machine, print_header, print_row
from manychain.studies import repeated_runs

SECONDS = 10
ORDERING = {  # the best known costs, second-hand
    "c1y": 62230,
    "mesh33x33": 31729,
    "randomA1": 866968,
    "bintree10": 3696,
    "airfoil1": 272931,
    "3elt": 357329,
    "whitaker3": 1143645,
}
Row = list[object]


def read(name: str) -> sparse.csr_array:
    header, *lines = find(f"{name}.edges").read_text().splitlines()
    size, (sources, targets, weights) = int(header.split()[0]), np.loadtxt(lines, np.int64).T
    graph = sparse.csr_array((weights, (sources, targets)), (size, size))
    return graph + graph.T if header.endswith("undirected") else graph


def mesh(*sides: int, wrap: bool = False) -> sparse.csr_array:
    nodes, pairs = np.arange(np.prod(sides)).reshape(sides), []
    for axis, side in enumerate(sides):
        kept = np.arange(side if wrap else side - 1)
        pairs.append([each.take(kept, axis).ravel() for each in (nodes, np.roll(nodes, -1, axis))])
    sources, targets = np.hstack(pairs)
    graph = sparse.csr_array((np.ones_like(sources), (sources, targets)), (nodes.size, nodes.size))
    return graph + graph.T


def renumbered(graph: sparse.csr_array, seed: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The graph, and the old number of each of its nodes."""
    order = np.random.default_rng(seed).permutation(graph.shape[0])
    return graph[order][:, order], order


def timed(function: Callable[[], np.ndarray]) -> tuple[np.ndarray, str]:
    began = time.perf_counter()
    return function(), f"{time.perf_counter() - began:.1f} s"


def ours(graph: sparse.csr_array, places: object, seconds: float, seeds: range) -> int:
    results = repeated_runs(
        lambda seed: manychain.QAP(renumbered(graph, seed)[0], places), seeds, time=seconds
    )
    return median_low(result.cost // 2 for result in results)


def matching(name: str, seeds: range) -> Row:
    a, b, truth = read(f"{name}.A"), read(f"{name}.B"), np.loadtxt(find(f"{name}.truth"), np.int64)
    twice, runs = 1 + ((a != a.T).nnz == 0), []
    for seed in seeds:
        (first, old_a), (second, old_b) = renumbered(a, 2 * seed), renumbered(b, 2 * seed + 1)
        result = manychain.match_graphs(first, second, time=SECONDS, seed=seed)
        runs.append((result.cost // twice, np.mean(old_b[result.permutation] == truth[old_a])))
    dense = first.toarray().astype(float), second.toarray().astype(float)
    faq, took = timed(lambda: scipy.optimize.quadratic_assignment(*dense, options={"maximize": True}).col_ind)
    peer = manychain.QAP(first, second).cost(faq) // twice
    score, true_share = median_low(runs)
    true_score = manychain.QAP(a, b).cost(truth) // twice
    return [name, a.shape[0], f"{score:,}", f"{true_share:.0%}", f"{true_score:,}", f"{peer:,} ({took})"]


def scotch(graph: sparse.csr_array, target: str, slack: float, sizes: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        lines = ["0", f"{graph.shape[0]} {graph.nnz}", "0 011"]
        for size, first, last in zip(sizes, graph.indptr, graph.indptr[1:], strict=False):
            edges = np.stack([graph.data[first:last], graph.indices[first:last]], axis=1).ravel()
            lines.append(" ".join(map(str, [size, last - first, *edges])))
        files = [Path(folder, name) for name in ("graph.grf", "places.tgt", "result.map")]
        files[0].write_text("\n".join(lines) + "\n")
        files[1].write_text(target + "\n")
        subprocess.run(["scotch_gmap", f"-b{slack}", "-cq", *files], check=True)
        nodes, places = np.loadtxt(files[2], np.int64, skiprows=1).T
    return places[np.argsort(nodes)]


def mapping(name: str, seeds: range) -> Row:
    graph = mesh(16, 16, 16, wrap=True) if name == "stencil" else read(name)
    groups = graph.shape[0] // 64
    places, target = manychain.Hierarchy([4, 16, groups], [1, 10, 100]), f"tleaf 3 {groups} 90 16 9 4 1"
    if name == "stencil":
        places, target = manychain.Grid(16, 16, 16, wrap=True), "torus3D 16 16 16"
    seconds, peer = SECONDS * (6 if graph.shape[0] > 10_000 else 1), "not installed"
    if shutil.which("scotch_gmap"):
        shuffled = renumbered(graph, 0)[0]
        found, took = timed(lambda: scotch(shuffled, target, 0, np.ones(graph.shape[0], int)))
        found = np.argsort(
            np.argsort(found, kind="stable")
        )  # where two share a place, the later ones move up
        peer = f"{manychain.QAP(shuffled, places).cost(found) // 2:,} ({took})"
    return [name, f"`{places}`", seconds, f"{ours(graph, places, seconds, seeds):,}", peer]


def ordering(name: str, seeds: range) -> Row:
    graph, best = read(name), ORDERING[name]
    line = manychain.Grid(graph.shape[0])
    fiedler = eigsh(laplacian(graph.astype(float)).tocsc(), 2, sigma=-1e-6)[1][:, 1]
    costs = (
        ours(graph, line, SECONDS, seeds),
        manychain.QAP(graph, line).cost(np.argsort(np.argsort(fiedler))) // 2,
    )
    return [name, line.size, f"{best:,}", *(f"{cost:,} ({cost / best - 1:+.1%})" for cost in costs)]


def meshes(name: str, seeds: range) -> Row:
    """One seed. The peak memory is that of this process so far, so run it by itself."""
    short, long = map(int, name.split("x"))
    graph, seconds = mesh(long, short), 60 if short * long < 10**6 else 30
    shuffled, began = renumbered(graph, 0)[0], time.perf_counter()
    result = manychain.solve(
        manychain.QAP(shuffled, manychain.Grid(short * long)), time=seconds, seed=seeds[0]
    )
    rest = time.perf_counter() - began - result.search_seconds
    by_rows = (long - 1) * short * short + long * (short - 1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    times = seconds, f"{result.search_seconds:.2f}", f"{rest:.1f}"
    return [name, *times, megabytes, f"{result.cost // 2:,}", f"{by_rows:,}"]


PARTS: dict[str, tuple[Callable[[str, range], Row], list[str], list[str]]] = {
    "matching": (
        matching,
        ["yeast05", "yeast25", "arenas05", "maggot", "herm"],
        ["n", "manychain", "true pairs", "the true pairing", "SciPy's FAQ"],
    ),
    "mapping": (
        mapping,
        ["del1024", "del4096", "del32768", "stencil"],
        ["places", "seconds", "manychain", "Scotch"],
    ),
    "ordering": (ordering, list(ORDERING), ["n", "best known", "manychain", "spectral order"]),
    "meshes": (
        meshes,
        ["250x400", "1000x1000"],
        ["--time", "search, s", "set-up and report, s", "peak MB", "manychain", "row by row"],
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    print(machine())
    for measure, names, titles in (PARTS[part] for part in options.parts):
        print_header("", *titles)
        for name in names:
            if name in (options.only or names):
                print_row(measure(name, range(options.seeds)))


if __name__ == "__main__":
    main()
