"""The checks of `manychain verify`: run back ends beside the reference, and name any first difference.

A *case* is a small problem with the back ends that can run it. It yields one *check* for each back end and
method. The *layouts* of the cupy back end are its ways to spread a chain over threads and memory.

The *reference* is the plain back end that defines a chain, and that all others must equal bit for bit. The
*form* is the problem as chains see it: in integers, and minimised. A back end is *crowded* if it has more
chains than it runs at once. SA, HSA and RSA are the annealers of manychain/methods/annealers.py, and layers
are defined in manychain/strategies/dense/integers/form.py.

`first_difference` takes both back ends, a program, the size of a state, the number of chains and their steps.
`host_words(seed, topic, *shape)` gives random 32-bit words. A `Setting` takes the form, the seed, the chains,
the steps, the steps that runs are sized for, a start, and a function that calibrates temperatures.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from manychain.backends.choice import open_backend, why_unusable
from manychain.backends.comparison import crowd_for, first_difference
from manychain.backends.table import backends_for
from manychain.chains.backend import BACKENDS, GPU_BACKENDS, Backend
from manychain.chains.cores import usable_cores
from manychain.chains.draws import host_words
from manychain.chains.program import Program, assemble
from manychain.checks.models import model_problems
from manychain.checks.whole_searches import compare_islands
from manychain.gpu import driver
from manychain.methods.annealers import HSA, RSA, SA, Auto
from manychain.methods.method import Setting
from manychain.problems.checks import one_of
from manychain.problems.errors import BackendError, Notify, NotInstalled, ignore
from manychain.problems.floors.floor import Floor
from manychain.problems.form import Form
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid, Hierarchy, Points
from manychain.problems.multi_qap import MultiQAP
from manychain.problems.qap import QAP
from manychain.search.pilots import lazy_thermometer, no_thermometer
from manychain.strategies.dense.integers.form import DenseForm, dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.dense.walks import Greedy, Tabu
from manychain.strategies.few_moves.strategy import few_moves_kernels
from manychain.strategies.floor.strategy import Floors
from manychain.strategies.front.archive import front_of
from manychain.strategies.front.backend import FrontBackend
from manychain.strategies.front.form import FrontForm
from manychain.strategies.front.method import FrontMethod
from manychain.strategies.front.strategy import Fronts
from manychain.strategies.front.weights import Scheme
from manychain.strategies.model import Models
from manychain.strategies.request import Request
from manychain.strategies.sparse.cycles.annealing import anneal, usual_cost
from manychain.strategies.sparse.cycles.tuning import tuning_for
from manychain.strategies.sparse.form.form import SparseForm
from manychain.strategies.sparse.strategy import Sparse
from manychain.strategies.strategy import Kernels

CHAINS = 9  # enough chains for the CPU to run them in lockstep
STEPS = 20_000  # the steps of each chain in an ordinary check
# Problems of this size also run on more chains than the back end takes at once, for this many steps.
CROWDED_SIZE, CROWDED_STEPS = 33, 2000
FRONT_STEPS = 400
# At these sizes a GPU gives each tabu walk one warp, the most registers, and four warps, in that order.
WALK_SIZES = 19, 104, 150
# Each row is (size, largest entry, whether symmetric, whether it has linear costs). Together they cover each
# integer type, both numbers of layers, and small and large sizes.
PROBLEMS = [
    (5, 9, False, True),
    (33, 5, True, False),
    (20, 1000, False, True),
    (64, 100, True, False),
    (150, 100, True, False),
    (17, 10**6, True, True),
]
# Each of these layouts is checked at the largest size for which a device chooses it. The check of `sums-32`
# covers `sums-256` too.
LAYOUTS = [
    "bands-32",
    "shared-table-32",
    "shared-table-128",
    "shared-table-256",
    "global-table-256",
    "sums-32",
    "sums-512",
]
LAYOUT_SIZES = [1100, 1024, *range(480, 19, -4)]  # the sizes that are tried for a layout, largest first
LAYOUT_STEPS = 600

Comparisons = Iterator[tuple[str, str | None]]  # the method that ran, and any mismatch


class Check(NamedTuple):
    """The outcome of one comparison with the reference. `mismatch` is None where the two are equal."""

    backend: str
    case: str
    mismatch: str | None


class Case(NamedTuple):
    """A problem on which some back ends are compared with the reference."""

    kind: str  # a description of the problem
    backends: Collection[str]
    compare: Callable[[str, Notify], Comparisons]  # runs the case on the back end of that name


def verify(backends: list[str] | None = None, on_notice: Notify | None = None) -> Iterator[Check]:
    """Yield the checks of these back ends, or by default of all that are available.

    A back end that fails raises BackendError if it was asked for by name, and otherwise gives a failed check.
    """
    notify = on_notice or ignore
    names = [one_of(name, "back end", BACKENDS) for name in backends or []]
    if not names:
        errors = {name: why_unusable(name, notify) for name in GPU_BACKENDS}
        names = [name for name in BACKENDS if name != "reference" and errors.get(name) is None]
        for name in (each for each in GPU_BACKENDS if each not in names):
            if driver.cuda_version() is None or isinstance(errors[name], NotInstalled):
                notify(f"leaving out {name}: {errors[name]}")
            else:
                yield Check(name, "starting", str(errors[name]))
    for case in cases():
        for name in (each for each in names if each in case.backends):
            try:
                for method, mismatch in case.compare(name, notify):
                    yield Check(name, f"{method}, {case.kind}", mismatch)
            except BackendError as error:
                if backends:
                    raise
                yield Check(name, case.kind, str(error))


def cases() -> Iterator[Case]:
    """Yield a case for every strategy and kind of kernel. Cases that run on a GPU all differ in `kind`."""
    for seed, (n, top, symmetric, linear) in enumerate(PROBLEMS):
        form = dense_form(random_qap(n, top, seed, symmetric=symmetric, linear=linear))
        kind = f"n = {n}, {'symmetric' if symmetric else 'asymmetric'}, {8 * form.linear.itemsize}-bit deltas"
        yield _case(kind, dense_kernels(form), partial(compare_annealers, seed))
        yield _case(kind, dense_kernels(form, Greedy.kernel), partial(_compare_greedy, seed))
    for n in WALK_SIZES:
        form = dense_form(random_qap(n, 99, n, linear=n % 2 == 1))
        yield _case(f"n = {n}, entries of a byte", dense_kernels(form, Tabu.kernel), _compare_tabu)
    yield _case("in islands", dense_kernels(dense_form(random_qap(12, 99, 0))), _compare_islands)
    for layout in LAYOUTS:
        yield Case(f"the largest problem of {layout}", ["cupy"], partial(_compare_largest, layout))
    for kind, model in model_problems():
        yield _case(
            kind, Models().route(model, Request(method=Auto())).kernels, partial(compare_annealers, 0)
        )
    for kind, problem in sparse_problems():
        yield _case(kind, Sparse().route(problem, Request(method=Auto())).kernels, compare_sparse)
    for kind, kernels in chain_problems():
        yield _case(kind, kernels, partial(compare_annealers, 0))
    for kind, objectives, scheme in front_problems():
        kernels = Fronts().route(objectives, Request(method=FrontMethod(scheme))).kernels
        yield _case(kind, kernels, partial(compare_fronts, scheme))


def _case(kind: str, kernels: Kernels, compare: Callable[[Any, Backend, Backend], Comparisons]) -> Case:
    """Return a case for all back ends that have these kernels. `compare` gets the form and both back ends."""

    def compare_one(name: str, notify: Notify) -> Comparisons:
        return compare(kernels.form, *_beside_reference(name, kernels, notify))

    return Case(kind, backends_for(kernels), compare_one)


def _beside_reference(name: str, kernels: Kernels, notify: Notify) -> list[Backend]:
    """Open the reference and the named back end, and return them in that order."""
    return [
        open_backend(each, kernels, usable_cores(), notify, spot_checks=False) for each in ("reference", name)
    ]


def _compare_islands(form: DenseForm, reference: Backend, backend: Backend) -> Comparisons:
    yield "auto", compare_islands(form.problem, backend)


def _compare_largest(layout: str, name: str, notify: Notify) -> Comparisons:
    """Compare the largest of LAYOUT_SIZES that gets this layout, or nothing if the device never chooses it.

    The device is filled with chains, so that all of a block's shared memory is used.
    """
    # These are imported here, so that a fault in them cannot stop the other checks.
    from manychain.gpu.cupy import device, layouts

    limits, whole = device.open_device().limits(), dense_form(random_qap(LAYOUT_SIZES[0], 99, 0))
    for n in LAYOUT_SIZES:
        # The first n items of the largest problem show cheaply which layouts that size would get.
        corner = replace(
            whole, flow=whole.flow[:, :n, :n], distance=whole.distance[:, :n, :n], kinds=whole.kinds[:n]
        )
        if layout in map(str, layouts.choose_layouts(corner, limits)):
            form = dense_form(random_qap(n, 99, 0))
            reference, backend = _beside_reference(name, dense_kernels(form), notify)
            count = crowd_for(backend)
            in_cyclic_order, _, in_random_order = programs(form, 0, reference, 5 * LAYOUT_STEPS)
            for method, program in in_cyclic_order, in_random_order:
                mismatch = first_difference(
                    reference, backend, program, n, count, LAYOUT_STEPS, form.moves // count
                )
                yield f"{method}, n = {n}", mismatch
            return


def compare_annealers(seed: int, form: Form, reference: Backend, backend: Backend) -> Comparisons:
    """Compare SA, HSA and RSA; at CROWDED_SIZE, also SA on more chains than the back end runs at once."""
    methods = programs(form, seed, reference, STEPS)
    for method, program in methods:
        yield method, first_difference(reference, backend, program, form.size, CHAINS, STEPS)
    if form.size == CROWDED_SIZE:
        method, program = methods[0]
        mismatch = first_difference(reference, backend, program, form.size, crowd_for(backend), CROWDED_STEPS)
        yield f"{method} on more chains than run at once", mismatch


def _compare_greedy(seed: int, form: DenseForm, reference: Backend, backend: Backend) -> Comparisons:
    steps = min(1000, 20 + 2 * 10**7 // form.size**3)  # A move of the reference takes O(n³).
    search = Greedy(luby_unit=steps // 5).begin(Setting(form, seed, 1, steps, steps, None, no_thermometer))
    yield "greedy", first_difference(reference, backend, search.program, form.size, CHAINS, steps)


def _compare_tabu(form: DenseForm, reference: Backend, backend: Backend) -> Comparisons:
    steps = min(1000, 40 + 2 * 10**7 // form.size**3)
    search = Tabu(luby_unit=steps // 2).begin(Setting(form, 0, 1, steps, steps, None, no_thermometer))
    # At the smallest size, a back end that queues chains gets a crowd, for 40 steps. Otherwise two chains run.
    count = crowd_for(backend) if form.size == WALK_SIZES[0] and backend.has_queue else 2
    yield (
        "tabu",
        first_difference(reference, backend, search.program, form.size, count, steps if count == 2 else 40),
    )


def compare_sparse(form: SparseForm, reference: Backend, backend: Backend) -> Comparisons:
    """Compare guided moves under the anneal of the finest level, run twice over.

    Where items are confined to some places, compare them also as a coarse level makes them, which puts prices
    on those rules.

    The sparse search coarsens its graph, and a *level* is the problem at one degree of coarsening.
    """
    # The anneal has depth 0, heat 1.0 and 4000 steps. A run has 5000, so STEPS // 2 makes two runs.
    level, tuning = form.level._replace(reach=3), tuning_for(form)
    schedule, level = anneal(level, 0, usual_cost(level, form.first_state, form), 1.0, 4000, form, tuning)
    program = assemble([schedule], [5000], size=0, seed=1)
    for method, each in ("guided moves", level), ("coarse guided moves", level._replace(is_finest=False)):
        if each.is_finest or len(level.rules.confined.targets):
            program = program._replace(level=each)
            yield method, first_difference(reference, backend, program, form.size, CHAINS, STEPS // 2)


def compare_fronts(scheme: Scheme, form: FrontForm, reference: Backend, backend: Backend) -> Comparisons:
    """Compare the chains of a search for a front, and then the fronts that they found."""
    assert isinstance(reference, FrontBackend) and isinstance(backend, FrontBackend)
    program = scheme.program(form.size, len(form.objectives), 1)
    mismatch = first_difference(reference, backend, program, form.size, CHAINS, FRONT_STEPS)
    wanted, found = front_of(reference.points()), front_of(backend.points())
    if mismatch is None and not all(map(np.array_equal, wanted, found)):
        mismatch = f"its front of {len(found.costs)} points is not the reference's, of {len(wanted.costs)}"
    yield f"pareto under {scheme.name}", mismatch


def chain_problems() -> Iterator[tuple[str, Kernels]]:
    """Yield the package's own problems that run as models do: a floor, and a QAP with few moves."""
    flow = host_words(0, 0, 12, 12) % 9
    floor = Floor(flow, 1 + flow[0, :11], 8, 9, max_aspect=3, points={11: (0, 4)}, metric="euclidean")
    yield "a floor", Floors().route(floor, Request(method=Auto())).kernels
    problem = random_qap(12, 100, 0, symmetric=False).with_rules([], current=list(range(12)))
    yield "with max_moves", few_moves_kernels(problem, [5])


def front_problems() -> Iterator[tuple[str, MultiQAP, Scheme]]:
    *flows, distance = host_words(0, 0, 4, 19, 19) % 100
    yield "three objectives", MultiQAP(flows, distance), Scheme("lr")
    yield (
        "ties and spare places",
        MultiQAP([each[:15, :15] % 2 for each in flows[:2]], distance),
        Scheme("ld"),
    )


def sparse_problems() -> Iterator[tuple[str, QAP]]:
    """Yield a sparse problem for each kind of distance, and some with rules, further costs and sizes."""
    words = host_words(0, 0, 3, 60, 60)
    # About a tenth of the entries are kept, with weights below 9.
    flow, graph = words[:2] % 9 * (words[:2] % 70 < 7)
    for kind, places in {
        "on a line": Grid(64),
        "on a torus": Grid(3, 4, 5, wrap=True),
        "in a hierarchy": Hierarchy([3, 4, 5], [1, 10, 100]),
        "at points": Points(words[2, :, :2] % 1000),
        "by a table": words[2] % 100,
    }.items():
        yield kind, QAP(Graph.of(flow), places)
    halves = {item: np.flatnonzero(words[2, item] % 2).tolist() for item in range(30)}
    yield "with forbidden places", QAP(Graph.of(flow), Grid(64), forbidden=halves)
    yield "between graphs", QAP(Graph.of(flow), Graph.of(graph), maximize=True)
    features: dict[str, Any] = {
        "forbidden": {0: [1, 2]},
        "together": [(1, 2, 3)],
        "apart": [(3, 4, 2)],
        "current": (words[2, 0] % 12).tolist(),
        "move_cost": 5,
    }
    yield "with rules and own costs", QAP(Graph.of(flow), Grid(6, 10), words[2] % 30, **features)
    sizes = 1 + words[2, 1] % 40
    yield "with sizes", QAP(Graph.of(flow), Hierarchy([3, 4], [1, 9]), sizes=sizes, capacity=130, **features)


def random_qap(n: int, top: int, seed: int, *, symmetric: bool = True, linear: bool = False) -> QAP:
    """Return a random QAP of n items with entries from 0 to `top`, which is the same on every machine."""
    flow, distance, costs = host_words(seed, 0, 3, n, n) % (top + 1)
    if symmetric:
        flow, distance = (np.tril(matrix, -1) + np.tril(matrix, -1).T for matrix in (flow, distance))
    return QAP(flow, distance, costs if linear else None)


def programs(form: Form, seed: int, reference: Backend, steps: int) -> list[tuple[str, Program]]:
    """Return the names and programs of SA, HSA and RSA, each with several restarts within `steps`."""
    thermometer = lazy_thermometer(form, reference)
    setting = Setting(form, seed, 1, steps, max(1, steps // 5), None, thermometer)
    methods = SA(), HSA(inner_anneals=3), RSA(patience=max(1, min(form.moves, steps // 100)))
    return [(method.name, method.begin(setting).program) for method in methods]
