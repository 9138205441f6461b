"""QAP on numba.cuda as a back end."""

from manychain.chains.backend import Backend
from manychain.gpu import numba_device
from manychain.gpu.numba_launches import ModelBackend, Needs, chains_in_memory, full_width
from manychain.gpu.numba_qap import DIRECT, TABLED, matrices, table_cells
from manychain.problems.integer_qap import IntegerQAP

DEAREST_TABLE = 2**20  # operations to build it, which each round pays: n = 101, or 80 with two layers
DRAW = 32  # operations that a step's random numbers and bookkeeping count as


def numba_cuda_backend(qap: IntegerQAP, threads: int, table: bool | None = None) -> Backend:
    """`table` overrides the choice between table and direct deltas, which changes only the speed."""
    device = numba_device.open_device()
    n, row = qap.size, len(qap.flow) * qap.size
    direct = Needs(n, 0, qap.linear.dtype, proposal=DRAW + row, acceptance=n, restart=n * (DRAW + row // 2))
    tabled = direct._replace(
        scratch_cells=table_cells(n), proposal=DRAW, acceptance=n * row, restart=direct.restart + n * n * row
    )
    if table is None:
        table = n * n * row <= DEAREST_TABLE and chains_in_memory(device, tabled) >= full_width(device)
    if table:  # building it takes as long as n acceptances, each of at most 128 work
        return ModelBackend(device, TABLED, matrices(qap), tabled, least_work=128 * n)
    return ModelBackend(device, DIRECT, matrices(qap), direct)
