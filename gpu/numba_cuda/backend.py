"""Make the `numba-cuda` back ends for dense problems, sparse problems and models.

Each estimates what a chain needs, in operations: passes of an innermost loop. Those estimates size the launches.
A *form* is a problem as chains see it, in integers and minimised. A *model* is a problem given as the functions
that manychain/chains/models/loop.py calls. Its *scratch* is what a chain can rebuild from its state.

A dense swap's change of cost, its *delta*, is summed directly in O(n), or read from a *table* of what each item
would cost at each place (qap.py). A *layer* is a flow matrix with its distance matrix. *Work*, unlike operations,
counts a chain's steps, with fixed amounts for acceptances and restarts.
"""

from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.models.chain_model import chain_model
from manychain.gpu.numba_cuda import device as numba_device
from manychain.gpu.numba_cuda.launches import ModelBackend, Needs, chains_in_memory, full_width, thread_body
from manychain.gpu.numba_cuda.qap import DIRECT, TABLED, matrices, table_cells
from manychain.gpu.numba_cuda.sparse import SPARSE
from manychain.problems.errors import BackendError
from manychain.strategies.built_in import BUILT_IN
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.sparse.form.form import SparseForm

# Every call of a back end builds the table anew, in at most so many operations. That allows n = 101, or 80 with
# two layers.
DEAREST_TABLE = 2**20
DRAW = 32  # the operations that a step's random numbers and bookkeeping count as
MOST_SPARSE_TERMS = 3  # The arrays of more terms would not fit the 4 KB of a kernel's parameters.

# Register the package's own models, since only their kernels may be cached on disk.
_BUILT_IN = {DIRECT: "direct", TABLED: "tabled", SPARSE: "sparse", **BUILT_IN}
numba_device.BUILT_IN.update({thread_body(model): (__name__, name) for model, name in _BUILT_IN.items()})


def numba_cuda_backend(form: DenseForm, threads: int, table: bool | None = None) -> Backend:
    """Return the back end that anneals a dense form.

    `table` overrides the choice between a table and direct deltas, which changes only the speed.
    """
    device = numba_device.open_device()
    # `row` counts one item's flows in all layers, which a direct delta passes over once.
    n, row = form.size, len(form.flow) * form.size
    direct = Needs(n, 0, form.linear.dtype, proposal=DRAW + row, acceptance=n, restart=n * (DRAW + row // 2))
    tabled = direct._replace(
        scratch_cells=table_cells(n), proposal=DRAW, acceptance=n * row, restart=direct.restart + n * n * row
    )
    if table is None:  # Tables must be quick to build, and fit in memory for all threads that run at once.
        table = n * n * row <= DEAREST_TABLE and chains_in_memory(device, tabled) >= full_width(device)
    if table:  # Building the table takes as long as n acceptances, each of at most 128 units of work.
        return ModelBackend(device, TABLED, matrices(form), tabled, least_work=128 * n)
    return ModelBackend(device, DIRECT, matrices(form), direct)


def sparse_backend(form: SparseForm, threads: int) -> Backend:
    if len(form.level.terms) > MOST_SPARSE_TERMS:
        raise BackendError(
            f"a large problem has at most {MOST_SPARSE_TERMS - 1} extra terms on numba-cuda; use --backend cpu"
        )
    edges, places = sum(len(term.flow.targets) for term in form.level.terms), len(form.places)
    # A proposal visits the edges of two items, at their old and their new places.
    proposal = 2 * DRAW + 4 * edges // form.size
    needs = Needs(form.size, places, np.dtype(np.int64), proposal, acceptance=4, restart=form.size + edges)
    return ModelBackend(numba_device.open_device(), SPARSE, None, needs, least_work=form.size)


def model_backend(form: Any, threads: int) -> Backend:
    """Return the back end for a user's model, a floor layout, or a QAP in which only a few items may move.

    The cost of a user's functions is unknown, so an acceptance and a restart are each taken to pass once over the
    state and the scratch.
    """
    model = chain_model(form)
    cells = form.size + model.scratch_cells - 1  # one cell of a user's model only counts random draws
    needs = Needs(
        form.size,
        model.scratch_cells,
        np.dtype(np.int64),
        proposal=2 * DRAW + model.proposal,
        acceptance=cells,
        restart=DRAW * form.size + cells + model.restart,
    )
    return ModelBackend(numba_device.open_device(), model.mechanics, model.data, needs)
