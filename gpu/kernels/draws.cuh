// Random numbers and proposals, with the bits of manychain/chains/draws.py and manychain/chains/swaps.py.
// tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and `manychain
// verify` does so on the user's device.
//
// A crew is the group of threads (a warp or a block) that runs one chain. `crew()` is their shared memory, and
// `crew().books.chain` the chain's record as the stretch began. shape.cuh has the types and sizes.
// A stretch is a series of steps at one temperature. Cyclic order proposes the pairs (r, s) with s < r row by
// row: (1, 0), (2, 0), (2, 1), (3, 0) and so on. A random number is addressed by the seed, the chain, a stream
// for its purpose and a block number, so any thread can make that of any step.

constexpr u32 ACCEPT_STREAM = 0, MOVE_STREAM = 1, START_STREAM = 2, STREAMS = 4;

// Return one block of four random words from the generator Philox4x32-10.
__device__ __forceinline__ Draws philox(u64 seed, u32 chain, u32 stream, u64 block) {
    u32 c0 = u32(block), c1 = u32(block >> 32), c2 = chain, c3 = stream, k0 = u32(seed), k1 = u32(seed >> 32);
#pragma unroll
    for (int round = 0; round < 10; ++round) {
        const u32 first = c0, second = c2;
        c0 = __umulhi(second, 0xCD9E8D57u) ^ c1 ^ k0;
        c1 = second * 0xCD9E8D57u;
        c2 = __umulhi(first, 0xD2511F53u) ^ c3 ^ k1;
        c3 = first * 0xD2511F53u;
        k0 += 0x9E3779B9u;
        k1 += 0xBB67AE85u;
    }
    return Draws{{c0, c1, c2, c3}};
}

// Return the pair that cyclic order proposes at this step. The pairs (r, s) of row r begin at index r(r-1)/2. The
// approximate square root gives that row or the one before, and integers then correct it.
// tests/gpu/cupy/test_floats.py checks the result.
__device__ __forceinline__ Pair cyclic_pair(u64 step) {
    const int index = int(step % MOVES);
    const float square = float(2 * index) + 0.25f;
    int r = int(square * rsqrtf(square) + 0.25f);
    if (r * (r + 1) >> 1 <= index) r += 1;
    return Pair{r, index - (r * (r - 1) >> 1)};
}

__device__ __forceinline__ Pair next_pair(Pair pair) {
    if (pair.s + 1 < pair.r) return Pair{pair.r, pair.s + 1};
    return Pair{pair.r + 1 < N ? pair.r + 1 : 1, 0};
}

// Return a random pair with r > s. The high word of word * N picks one item, and the low word one of the others.
__device__ __forceinline__ Pair random_pair(u32 word) {
    const int first = __umulhi(word, u32(N)), second = __umulhi(word * u32(N), u32(N - 1));
    return second >= first ? Pair{second + 1, first} : Pair{first, second};
}

__device__ __forceinline__ u32 packed(Pair pair) { return u32(pair.r) << 16 | u32(pair.s); }

// A window holds the acceptance draws, and if wanted the proposals, of WINDOW consecutive steps, each in a slot
// of its own. An acceptance draw has 16 bits, so a thread fills eight slots from one block of Philox.
struct Window {
    // The slot of the stretch's first step; negative once the window has moved past it. WINDOW forces a refill.
    int offset = WINDOW;

    // Return the slot of the stretch's next step. Refill the window if fewer than `wanted` slots are left.
    __device__ __forceinline__ int slot(const Program& program, const Stretch& stretch, int wanted, bool pairs) {
        if (offset + stretch.steps + wanted > WINDOW) {
            const i64 step = crew().books.chain.step + stretch.steps;
            offset = int(step & 7) - stretch.steps;
            SYNC();
            if (8 * thread() < WINDOW) draw(program, (step >> 3) + thread(), pairs);
            SYNC();
        }
        return offset + stretch.steps;
    }

    static __device__ __forceinline__ void draw(const Program& program, u64 block, bool with_pairs) {
        const u32 chain = u32(crew().books.chain.index);
        crew().draws[thread()] = philox(program.seed, chain, ACCEPT_STREAM, block);
        if (!with_pairs) return;
        Draws pairs[2];
        if (program.random_order) {
#pragma unroll
            for (int half = 0; half < 2; ++half) {
                const Draws moves = philox(program.seed, chain, MOVE_STREAM, 2 * block + half);
#pragma unroll
                for (int k = 0; k < 4; ++k) pairs[half].word[k] = packed(random_pair(moves.word[k]));
            }
        } else {
            Pair pair = cyclic_pair(8 * block);
#pragma unroll
            for (int k = 0; k < 8; ++k, pair = next_pair(pair)) pairs[k / 4].word[k % 4] = packed(pair);
        }
        crew().pairs[2 * thread()] = pairs[0];
        crew().pairs[2 * thread() + 1] = pairs[1];
    }
};

__device__ __forceinline__ Pair propose(int slot) {
    const u32 word = reinterpret_cast<const u32*>(crew().pairs)[slot];
    return Pair{int(word >> 16), int(word & 0xFFFF)};
}

__device__ __forceinline__ u32 acceptance_draw(int slot) {
    return reinterpret_cast<const u16*>(crew().draws)[slot];
}

// Make a random permutation by the inside-out shuffle of Fisher and Yates. Each step depends on the one before,
// so a single thread does all of them.
__device__ __forceinline__ void shuffle(u64 seed, u32 chain, i64 step) {
    Place* p = crew().p;
#pragma unroll 1
    for (int first = 0; first < N; first += 4) {
        const Draws draws = philox(seed, chain, START_STREAM + STREAMS * (first / 4), step);
#pragma unroll
        for (int k = 0; k < 4; ++k) {
            const int i = first + k;
            if (i < N) {
                const int j = __umulhi(draws.word[k], u32(i + 1));
                p[i] = p[j];
                p[j] = Place(i);
            }
        }
    }
}
