"""The kernel reads and writes only what is its own, does nothing undefined, and has no races."""

import pytest
from cases import run_chains

from manychain.chains.program import assemble, hold
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy_backend import CupyBackend
from manychain.gpu.layouts import all_layouts
from tests.gpu.comparing import assert_same, typed_qap

pytestmark = pytest.mark.emulated

# Size, types, symmetry, table, and the block's threads.
CASES = [
    (33, "16/16", "symmetric", "shared", 32),
    (18, "32/64", "asymmetric", "shared", 128),
    (19, "16/32", "asymmetric", "global", 64),
    (17, "64/64", "asymmetric", "none", 64),
]


@pytest.mark.parametrize("mode", ["addresses", "races"])
@pytest.mark.parametrize(("n", "types", "shape", "table", "threads"), CASES)
def test_the_kernel_is_clean(new_emulator, mode, n, types, shape, table, threads):
    # Two blocks, of which one takes a second chain.
    device = new_emulator(mode, multiprocessors=2, threads_per_multiprocessor=threads)
    qap = typed_qap(n, types, shape, linear=shape == "asymmetric", negative=True)
    layout = next(
        each for each in all_layouts(qap, device.limits()) if (each.table, each.threads) == (table, threads)
    )
    backends = CupyBackend(device, qap, layout), reference_backend(qap, 1)
    # A run that accepts everything, then one that freezes and so crosses whole windows, then a restart.
    schedules, lengths = [hold(1e15), hold(0.01)], [30, 1300]
    for random_order in False, True:
        program = assemble(schedules, lengths, size=n, seed=2, random_order=random_order)
        assert_same(*(run_chains(backend, program, n, 3, 1350) for backend in backends))
    assert {launch.blocks for launch in device.launches} == {2}
