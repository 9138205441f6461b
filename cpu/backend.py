"""The tuned path as a back end."""

from manychain.chains.backend import Backend
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.chain import advance
from manychain.cpu.ties import split
from manychain.cpu.workspace import LANES, new_lanes, new_workspace, with_own_scratch
from manychain.strategies.dense.integers.form import DenseForm


def cpu_backend(qap: DenseForm, threads: int, update_price: int | None = None) -> Backend:
    """`update_price` overrides the choice between table and direct deltas, which changes only the speed."""
    plain, ties = split(qap)
    space = new_workspace(plain, update_price)._replace(ties=ties)
    return ThreadedBackend(
        "cpu", advance, lambda: (with_own_scratch(space), new_lanes(space)), threads, LANES
    )
