"""The emulator's `mma` and `ldmatrix` lay out their fragments as NVIDIA's CUTLASS says that hardware does.

A layout is written here as CUTLASS writes it in cute/atom/mma_traits_sm75.hpp, mma_traits_sm80.hpp and
copy_traits_sm75.hpp: a shape and strides for the thread, and the same for its values. It gives the index of each
value in a matrix that is stored by columns. On a real device, these tests check the hardware and our PTX.
"""

from pathlib import Path

import numpy as np
import pytest

import manychain.gpu

A_16X32, B_8X32 = ((4, 8), (64, 1), (4, 2, 2), (16, 8, 256)), ((4, 8), (32, 1), (4, 2), (8, 128))
C_16X8 = (4, 8), (32, 1), (2, 2), (16, 8)
AB_8X16, C_8X8 = ((4, 8), (32, 1), (4,), (8,)), ((4, 8), (16, 1), (2,), (8,))
LOADED_BITS, NAMED_BITS = ((32,), (32,), (32, 4), (1, 1024)), ((32,), (128,), (128,), (1,))

TILES = (Path(manychain.gpu.__file__).parent / "kernels" / "tiles.cuh").read_text()
SOURCE = f"""
typedef unsigned u32;
alignas(16) extern __shared__ unsigned char shared_memory[];
{TILES[TILES.index("#ifdef __CUDA_ARCH__") : TILES.index("// Eight columns")]}
extern "C" __global__ void __launch_bounds__(32) probe(const u32* a, const u32* b, int* out, int rows) {{
    const int lane = threadIdx.x;
    int c[4] = {{1, 1, 1, 1}};
    const u32 own[4] = {{a[4 * lane], a[4 * lane + 1], a[4 * lane + 2], a[4 * lane + 3]}};
    if (rows == 16) mma_m16n8k32(c, own, b[4 * lane], b[4 * lane + 1]);
    if (rows == 8) mma_m8n8k16(c[0], c[1], own[0], b[4 * lane]);
    if (rows == 0) {{
        u32 *line = reinterpret_cast<u32*>(shared_memory) + 4 * (7 * lane % 32), words[4];
        for (int k = 0; k < 4; ++k) line[k] = own[k];
        __syncwarp();
        ldmatrix_x4(words, line);
        for (int k = 0; k < 4; ++k) c[k] = words[k];
    }}
    for (int k = 0; k < 4; ++k) out[4 * lane + k] = c[k];
}}
"""


def indices(layout):
    """Return a row for each thread, with the index of each of its values."""
    threads, values = (
        np.array(strides) @ np.unravel_index(np.arange(np.prod(shape)), shape, order="F")
        for shape, strides in (layout[:2], layout[2:])
    )
    return threads[:, None] + values


def probe(device, a, b, rows):
    registers = [device.upload(np.pad(each, [(0, 0), (0, 16 - each.shape[1])])) for each in (a, b)]
    out = device.allocate(512)
    device.launch(device.compile(SOURCE, "probe", {}, 512), 1, 32, 512, [*registers, out, np.int32(rows)])
    return device.download(out, np.dtype(np.int32)).reshape(32, 4)


@pytest.mark.parametrize(
    ("rows", "layouts"),
    [(16, (A_16X32, B_8X32, C_16X8)), (8, (AB_8X16, AB_8X16, C_8X8))],
    ids=["sm_80", "sm_75"],
)
def test_mma_multiplies_the_fragments_of_cutlass(any_gpu, rows, layouts):
    if rows == 16 and any_gpu.limits().arch < 80:
        pytest.skip("this shape needs sm_80")
    random = np.random.default_rng(rows)
    a, b = (random.integers(-128, 128, (count, 2 * rows)) for count in (rows, 8))
    of_a, of_b, of_c = (
        matrix.ravel("F")[indices(layout)]
        for matrix, layout in zip((a, b, a @ b.T + 1), layouts, strict=True)
    )
    found = probe(any_gpu, of_a.astype(np.int8), of_b.astype(np.int8), rows)
    assert np.array_equal(found[:, : of_c.shape[1]], of_c)


def test_ldmatrix_hands_out_the_bits_as_cutlass_does(any_gpu):
    bits = np.random.default_rng(0).integers(0, 2, 4096)
    named, loaded = (np.packbits(bits[indices(each)], 1, "little") for each in (NAMED_BITS, LOADED_BITS))
    assert np.array_equal(probe(any_gpu, named, named, 0).view(np.uint8), loaded)
