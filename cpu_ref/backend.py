"""The reference as a back end."""

from manychain.chains.backend import Backend
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import advance, matrices
from manychain.strategies.dense.integers.form import DenseForm


def reference_backend(qap: DenseForm, threads: int) -> Backend:
    shared = matrices(qap)
    return ThreadedBackend("reference", advance, lambda: shared, threads)
