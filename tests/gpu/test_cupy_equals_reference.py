from cases import random_problem

from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy_backend import cupy_backend
from manychain.gpu.layouts import all_layouts
from manychain.problems.integer_qap import integer_form
from manychain.search.verification import first_difference, programs


def test_each_layout(any_gpu):
    qap = integer_form(random_problem(19, 300, linear=True))
    reference = reference_backend(qap, 1)
    for layout in all_layouts(qap, any_gpu.limits()):
        backend = cupy_backend(qap, 1, layout)
        for name, program in programs(qap, 7, reference, 3000):
            assert first_difference(reference, backend, program, qap.size, 3, 3000) is None, (name, layout)
