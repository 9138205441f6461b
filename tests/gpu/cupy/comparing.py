"""Problems and comparisons for the CUDA kernel's tests. Each size, type and layout is a compilation."""

import numpy as np
from cases import TOPS, random_problem

from manychain.checks.verification import first_difference, programs
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy.backend import cupy_backend
from manychain.gpu.cupy.layouts import all_layouts
from manychain.strategies.dense.integers.form import dense_form


def typed_qap(n, types, shape="symmetric", **options):
    """A problem that does have these entry and delta types, such as "16/32"."""
    qap = dense_form(random_problem(n, TOPS[types], shape, diagonals=False, **options))
    assert f"{8 * qap.flow.itemsize}/{8 * qap.linear.itemsize}" == types
    return qap


def layout_named(name, qap, device):
    """The first whose name begins so, such as "bands" or "sums-64"."""
    return next(layout for layout in all_layouts(qap, device.limits()) if str(layout).startswith(name))


def assert_same(found, wanted):
    for ours, theirs in zip(found, wanted, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def assert_equal_to_reference(qap, layouts=None, chains=2, steps=3000):
    """SA, HSA and RSA, in every field of every chain: in each layout, or the chosen ones together and alone."""
    assert layouts is None or layouts
    reference = reference_backend(qap, 1)
    methods = programs(qap, 7, reference, steps)
    for layout in layouts or [None]:
        backend = cupy_backend(qap, 1, layout and [layout])
        for name, program in methods:
            mismatch = first_difference(reference, backend, program, qap.size, chains, steps)
            assert mismatch is None, f"{name}, layout {layout}: {mismatch}"
