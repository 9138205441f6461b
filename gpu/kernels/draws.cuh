// Random numbers and proposals: manychain/chains/{draws,swaps}.py.

constexpr u32 ACCEPT_STREAM = 0, MOVE_STREAM = 1, START_STREAM = 2, STREAMS = 4;

__device__ __forceinline__ Draws philox(u64 seed, u32 chain, u32 stream, u64 block) {
    u32 c0 = u32(block), c1 = u32(block >> 32), c2 = chain, c3 = stream, k0 = u32(seed), k1 = u32(seed >> 32);
#pragma unroll
    for (int round = 0; round < 10; ++round) {
        const u64 first = u64(c0) * 0xD2511F53u, second = u64(c2) * 0xCD9E8D57u;
        c0 = u32(second >> 32) ^ c1 ^ k0;
        c1 = u32(second);
        c2 = u32(first >> 32) ^ c3 ^ k1;
        c3 = u32(first);
        k0 += 0x9E3779B9u;
        k1 += 0xBB67AE85u;
    }
    return Draws{{c0, c1, c2, c3}};
}

__device__ __forceinline__ Pair cyclic_pair(u64 step) {
    const int index = int(step % MOVES);
    int low = 1, high = N;
    while (high - low > 1) {
        const int middle = (low + high) >> 1;
        if (middle * (middle - 1) >> 1 <= index) low = middle;
        else high = middle;
    }
    return Pair{low, index - (low * (low - 1) >> 1)};
}

__device__ __forceinline__ Pair next_pair(Pair pair) {
    if (pair.s + 1 < pair.r) return Pair{pair.r, pair.s + 1};
    return Pair{pair.r + 1 < N ? pair.r + 1 : 1, 0};
}

__device__ __forceinline__ Pair random_pair(u32 word) {
    const int first = __umulhi(word, u32(N)), second = __umulhi(word * u32(N), u32(N - 1));
    return second >= first ? Pair{second + 1, first} : Pair{first, second};
}

__device__ __forceinline__ u32 packed(Pair pair) { return u32(pair.r) << 16 | u32(pair.s); }

// Draw the proposals of the WINDOW steps from `start`, a multiple of 8. A thread takes eight: one block of draws.
__device__ __forceinline__ void draw_window(const Program& program, u32 chain, i64 start) {
    const int slot = 8 * thread();
    if (slot < WINDOW) {
        const u64 step = start + slot;
        const Draws draws = philox(program.seed, chain, ACCEPT_STREAM, step >> 3);
        u32 pairs[8];
        if (program.random_order) {
#pragma unroll
            for (int half = 0; half < 2; ++half) {
                const Draws moves = philox(program.seed, chain, MOVE_STREAM, (step >> 2) + half);
#pragma unroll
                for (int k = 0; k < 4; ++k) pairs[4 * half + k] = packed(random_pair(moves.word[k]));
            }
        } else {
            Pair pair = cyclic_pair(step);
#pragma unroll
            for (int k = 0; k < 8; ++k, pair = next_pair(pair)) pairs[k] = packed(pair);
        }
#pragma unroll
        for (int k = 0; k < 4; ++k) shared().draws[slot / 2 + k] = draws.word[k];
#pragma unroll
        for (int k = 0; k < 8; ++k) shared().pairs[slot + k] = pairs[k];
    }
    __syncthreads();
}

__device__ __forceinline__ Pair propose(u32 slot) {
    const u32 word = shared().pairs[slot];
    return Pair{int(word >> 16), int(word & 0xFFFF)};
}

__device__ __forceinline__ u32 acceptance_draw(u32 slot) {
    return shared().draws[slot / 2] >> 16 * (slot % 2) & 0xFFFF;
}

// Fisher and Yates, inside out. Each step needs the last, so one thread does it all.
__device__ __forceinline__ void shuffle(u64 seed, u32 chain, i64 step) {
    u16* p = shared().p;
#pragma unroll 1
    for (int first = 0; first < N; first += 4) {
        const Draws draws = philox(seed, chain, START_STREAM + STREAMS * (first / 4), step);
#pragma unroll
        for (int k = 0; k < 4; ++k) {
            const int i = first + k;
            if (i < N) {
                const int j = __umulhi(draws.word[k], u32(i + 1));
                p[i] = p[j];
                p[j] = u16(i);
            }
        }
    }
}
