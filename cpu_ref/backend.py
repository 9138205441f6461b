"""The reference back end for annealing a dense form, which runs the kernel of cpu_ref/chain.py."""

from manychain.chains.backend import Backend
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import advance, matrices
from manychain.strategies.dense.integers.form import DenseForm


def reference_backend(form: DenseForm, threads: int) -> Backend:
    shared = matrices(form)
    return ThreadedBackend("reference", advance, lambda: shared, threads)
