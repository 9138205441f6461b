"""The kernel reads and writes only what is its own, does nothing undefined, and has no races."""

import numpy as np
import pytest
from cases import run_chains

from manychain.chains.program import Schedule, assemble, hold
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy.backend import CupyBackend
from tests.gpu.cupy.comparing import assert_same, layout_named, typed_qap

pytestmark = pytest.mark.emulated

# Size, types, symmetry, layout, and the threads of a multiprocessor.
CASES = [
    (35, "16/16", "symmetric", "bands", 64),
    (67, "16/32", "asymmetric", "bands", 64),
    (33, "16/16", "symmetric", "shared-table-32", 32),
    (18, "32/64", "asymmetric", "shared-table-128", 128),
    (19, "16/32", "asymmetric", "global-table-64", 64),
    (17, "32/32", "symmetric", "sums-32", 64),
    (17, "64/64", "asymmetric", "sums-64", 64),
]


@pytest.mark.parametrize("mode", ["addresses", "races"])
@pytest.mark.parametrize(("n", "types", "shape", "name", "threads"), CASES)
def test_the_kernel_is_clean(new_emulator, mode, n, types, shape, name, threads):
    device = new_emulator(mode, multiprocessors=2, threads_per_multiprocessor=threads)
    qap = typed_qap(n, types, shape, linear=shape == "asymmetric", negative=True)
    layout = layout_named(name, qap, device)
    backends = CupyBackend(device, qap, [layout]), reference_backend(qap, 1)
    # A run that accepts everything, then one that freezes and so crosses whole windows, then a restart.
    schedules, lengths = [hold(1e15), hold(0.01)], [30, 1300]
    for random_order in False, True:
        program = assemble(schedules, lengths, size=n, seed=2, random_order=random_order)
        # Two blocks, and a crew that takes a second chain.
        assert_same(*(run_chains(backend, program, n, layout.width + 1, 1350) for backend in backends))
    assert {launch.blocks for launch in device.launches} == {2}


@pytest.mark.parametrize("mode", ["addresses", "races"])
def test_the_change_over_is_clean(new_emulator, mode, monkeypatch):
    after_each_stretch = np.array([[0, 0, 0, 1], [1, 0, 0, 1]])
    monkeypatch.setattr("manychain.gpu.cupy.cost_model.meters", lambda *_: after_each_stretch)
    device = new_emulator(mode, multiprocessors=1, threads_per_multiprocessor=64)
    qap = typed_qap(9, "16/32")
    schedule = Schedule(np.array([1e15, 1e5, 0.01]), np.array([30, 100, 300]), loop=0)
    program = assemble([schedule], [700], size=9, seed=2)
    backends = CupyBackend(device, qap), reference_backend(qap, 1)
    assert_same(*(run_chains(backend, program, 9, 3, 900) for backend in backends))
    hot, cold = (each.layout.shared_bytes for each in backends[0].kernels)
    assert [launch.shared_bytes for launch in device.launches][:6] == [hot, cold] * 3
