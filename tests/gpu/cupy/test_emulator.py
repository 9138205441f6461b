"""The emulator gives CUDA's answers, and catches each kind of mistake that the kernels' tests rely on it for."""

import numpy as np
import pytest

from manychain.problems.errors import BackendError
from tests.gpu.cupy.emulator import KernelError

pytestmark = pytest.mark.emulated

SOURCE = """
extern __shared__ unsigned char shared_memory[];
enum Mistake { NONE, NO_BLOCK_BARRIER, NO_WARP_BARRIER, BLOCKS_COLLIDE, LONELY_BARRIER, OVERRUN, OVERFLOW };

extern "C" __global__ void __launch_bounds__(64) probe(int* out, int mistake) {
    int* cells = (int*)shared_memory;
    int t = threadIdx.x;
    int* row = out + 8 * (blockIdx.x * blockDim.x + t);
    row[0] = cells[t];
    cells[t] = t;
    if (mistake != NO_WARP_BARRIER) __syncwarp();
    row[1] = __shfl_xor_sync(~0u, t, 5);
    row[2] = cells[t ^ 1];
    if (mistake != NO_BLOCK_BARRIER) __syncthreads();
    if (mistake == BLOCKS_COLLIDE && t == 0) out[0] = 1;
    row[3] = cells[63 - t];
    row[4] = __ballot_sync(~0u, t % 32 < 3 + t / 32);
    row[5] = __shfl_down_sync(~0u, -t, 2);
    row[6] = __shfl_sync(~0u, t, 7);
    row[7] = __syncthreads_or(t == 40 && blockIdx.x == 1);
    if (mistake == LONELY_BARRIER && t < 40) __syncthreads();
    if (mistake == OVERRUN) row[8] = 0;
    if (mistake == OVERFLOW) row[0] = mistake * 0x7fffff00;
}
"""


def probe(device, mistake=0, blocks=2, threads=64, shared_bytes=256, arguments=None):
    out = device.allocate(2 * 64 * 8 * 4)
    kernel = device.compile(SOURCE, "probe", {}, 256)
    device.launch(
        kernel, blocks, threads, shared_bytes, arguments(out) if arguments else [out, np.int32(mistake)]
    )
    return device.download(out, np.dtype(np.int32)).reshape(2, 64, 8)


@pytest.mark.parametrize("mode", ["plain", "portable", "addresses", "races"])
def test_collectives_give_what_cuda_defines(new_emulator, mode):
    out, t = probe(new_emulator(mode)), np.arange(64)
    for block in range(2):
        down = -np.where(t % 32 < 30, t + 2, t)
        wanted = [t ^ 5, t ^ 1, 63 - t, np.where(t < 32, 7, 15), down, t // 32 * 32 + 7, np.full(64, block)]
        assert out[block, :, 1:].T.tolist() == np.array(wanted).tolist()
    assert len(np.unique(out[:, :, 0])) == 128, "each block's shared memory begins as rubbish"


@pytest.mark.parametrize(
    ("mode", "launch", "message"),
    [
        ("races", {"mistake": 1}, "data race"),
        ("races", {"mistake": 2}, "data race"),
        ("races", {"mistake": 3}, "data race"),
        ("plain", {"mistake": 4}, "deadlock"),
        ("addresses", {"mistake": 5}, "heap-buffer-overflow"),
        ("addresses", {"mistake": 6}, "signed integer overflow"),
        ("addresses", {"shared_bytes": 252}, "AddressSanitizer"),
        ("plain", {"shared_bytes": 252}, "beyond its shared memory"),
        ("plain", {"shared_bytes": 48 * 1024 + 1}, "shared bytes must be"),
        ("plain", {"blocks": 0}, "blocks must be"),
        ("plain", {"threads": 96}, "threads must be"),
        ("plain", {"arguments": lambda out: [out]}, "takes 2 arguments"),
        ("plain", {"arguments": lambda out: [out, 0]}, "must be int32, not int"),
        ("plain", {"arguments": lambda out: [out, np.uint32(0)]}, "must be int32, not uint32"),
        ("plain", {"arguments": lambda out: [np.zeros(1), np.int32(0)]}, "must be a buffer"),
    ],
)
def test_mistakes_are_caught(new_emulator, mode, launch, message):
    with pytest.raises(KernelError, match=message):
        probe(new_emulator(mode), **launch)


def test_memory_runs_out_and_comes_back(new_emulator):
    device = new_emulator(free_memory=1000)
    held = device.allocate(600)
    with pytest.raises(BackendError, match="out of memory"):
        device.upload(np.zeros(401, np.uint8))
    del held
    assert device.limits().free_memory == 1000
