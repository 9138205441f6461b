// Products of byte matrices on tensor cores. A warp multiplies a tile of 16 rows by 8 columns, exactly.
//
// Larger entries are split into signed digits to the base 256, of type Digit. A plane (PLANE bytes) holds one
// digit of a whole matrix, and a line (LINE bytes) is one row of a plane. SPAN, the inner dimension of a product,
// is N rounded up to a multiple of 32. Sums wrap around in the unsigned type Word. shape.cuh defines all these.
//
// A lane is a thread of the warp. `ldmatrix_x4` loads four blocks of 8 rows by 16 bytes from shared memory, and
// each lane passes the address of one of those 32 rows. `mma_mMnNkK` adds an M x K times K x N product to c.
//
// Lane 4g + t gets the cells (g, 2t), (g, 2t + 1), (g + 8, 2t) and (g + 8, 2t + 1). The layouts are those of
// `mma` and `ldmatrix` in the PTX manual. tests/gpu/cupy/test_tensor_cores.py checks that the emulator's layouts
// are those of NVIDIA's CUTLASS.

#ifdef __CUDA_ARCH__  // The emulator supplies its own versions of these three functions.
__device__ __forceinline__ void ldmatrix_x4(u32 (&words)[4], const void* row) {
    asm volatile("ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%0, %1, %2, %3}, [%4];"
                 : "=r"(words[0]), "=r"(words[1]), "=r"(words[2]), "=r"(words[3])
                 : "r"(u32(__cvta_generic_to_shared(row)))
                 : "memory");
}

__device__ __forceinline__ void mma_m8n8k16(int& c0, int& c1, u32 a, u32 b) {
    asm("mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32 {%0, %1}, {%2}, {%3}, {%0, %1};"
        : "+r"(c0), "+r"(c1)
        : "r"(a), "r"(b));
}

__device__ __forceinline__ void mma_m16n8k32(int (&c)[4], const u32 (&a)[4], u32 b0, u32 b1) {
#if __CUDA_ARCH__ >= 800
    asm("mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 {%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, "
        "{%0, %1, %2, %3};"
        : "+r"(c[0]), "+r"(c[1]), "+r"(c[2]), "+r"(c[3])
        : "r"(a[0]), "r"(a[1]), "r"(a[2]), "r"(a[3]), "r"(b0), "r"(b1));
#endif
}
#endif

// Eight columns of digits are held in registers as the right-hand factor of a tile. Each lane passes the address
// of the column whose number is the lane's own modulo 8.
struct Columns {
    u32 words[(SPAN + 63) / 64][4];

    Columns() = default;
    __device__ __forceinline__ explicit Columns(const Digit* column) {
#pragma unroll
        for (int k = 0; k < SPAN; k += 64) ldmatrix_x4(words[k / 64], column + k + lane() / 8 * 16);
    }
};

// Add to `sums` this lane's four cells of a tile, times 256 to the power `scale`. The left-hand factor is 16
// lines of `planes`, whose entries have DIGITS digits. Each lane passes the `line` for the row whose number is
// the lane's own modulo 16.
//     cell(row, column) = the sum over digits d and k < SPAN of 256^d * planes[d][line of row][k] * column[k].
// Digits whose weight lies beyond a Word add nothing, and are skipped.
template <int DIGITS> __device__ __forceinline__ void add_tile(
    Word (&sums)[4], const Digit* planes, int line, const Columns& columns, int scale
) {
#pragma unroll
    for (int digit = 0; digit < DIGITS && digit + scale < int(sizeof(Word)); ++digit) {
        int cells[4] = {};
#pragma unroll
        for (int k = 0; k < SPAN; k += 32) {
            u32 a[4];
            ldmatrix_x4(a, planes + digit * PLANE + line * LINE + k + lane() / 16 * 16);
            const u32* b = columns.words[k / 64] + k % 64 / 16;
            if (ARCH >= 80) {
                mma_m16n8k32(cells, a, b[0], b[1]);
            } else {  // sm_75 has only the small product, so a tile takes 2 halves of rows by 2 halves of k.
#pragma unroll
                for (int m = 0; m < 4; ++m) mma_m8n8k16(cells[m % 2 * 2], cells[m % 2 * 2 + 1], a[m], b[m / 2]);
            }
        }
#pragma unroll
        for (int k = 0; k < 4; ++k) sums[k] += Word(cells[k]) << 8 * (digit + scale);
    }
}
