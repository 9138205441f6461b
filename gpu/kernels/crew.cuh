// What the threads of a crew have in common: their shared memory, their barrier and the problem's matrices.
// A crew is the group of threads (a warp or a block) that runs one chain.
//
// The cost of a permutation p, where p[i] is the place of item i, is
//     the sum of linear[i,p[i]] + the sum over layers and i > j of flow[i,j] * distance[p[i],p[j]].
// A layer is one flow matrix with its distance matrix, both with a zero diagonal. The first PAIRED layers come
// in pairs, of which the second is the first transposed, and the others are symmetric. Items are twins, or of one
// kind, if swapping them never changes the cost. See manychain/strategies/dense/integers/form.py.
//
// shape.cuh defines the types. An Entry is a stored matrix entry, a Number is one in a register, and a Chunk is
// 16 bytes of a row. Sums wrap around in the unsigned Word, and are exact once they are cast to the signed Delta.

constexpr u32 ALL_LANES = 0xFFFFFFFFu;

alignas(16) extern __shared__ unsigned char shared_memory[];

__device__ __forceinline__ Shared& shared() { return *reinterpret_cast<Shared*>(shared_memory); }
__device__ __forceinline__ int crew_number() { return CREWS > 1 ? threadIdx.x / THREADS : 0; }
__device__ __forceinline__ Crew& crew() { return shared().crews[crew_number()]; }
__device__ __forceinline__ int thread() { return threadIdx.x % THREADS; }
__device__ __forceinline__ int lane() { return threadIdx.x % 32; }
__device__ __forceinline__ int warp() { return thread() / 32; }
__device__ __forceinline__ bool is_leader() { return thread() == 0; }

#define SYNC() (WARPS > 1 ? __syncthreads() : __syncwarp())

// Wait for the whole crew, and return whether `holds` is true in any of its warps. All lanes of a warp must pass
// the same value.
__device__ __forceinline__ bool in_any_warp(bool holds) {
    if (WARPS > 1) return __syncthreads_or(holds);
    __syncwarp();
    return holds;
}

// Return the sum of `value` over each group of TEAM neighbouring lanes.
template <int TEAM, typename Unsigned> __device__ __forceinline__ Unsigned team_sum(Unsigned value) {
#pragma unroll
    for (int mask = TEAM / 2; mask > 0; mask /= 2) value += __shfl_xor_sync(ALL_LANES, value, mask);
    return value;
}

struct Matrices {
    const Chunk* flows;
    const Chunk* distances;
    const Delta* linears;
    const short* kinds;

#if WAY == BANDS  // Entries are stored as digits to the base 256, with a plane for each digit: see shape.cuh.
    __device__ __forceinline__ const Digit* flow_planes(int layer) const {
        return reinterpret_cast<const Digit*>(flows) + layer * FLOW_DIGITS * PLANE;
    }
    __device__ __forceinline__ const Digit* distance_planes(int layer) const {
        return reinterpret_cast<const Digit*>(distances) + layer * DISTANCE_DIGITS * PLANE;
    }
    template <int DIGITS> static __device__ __forceinline__ Number entry(const Digit* planes, int i, int j) {
        u64 sum = 0;
#pragma unroll
        for (int digit = 0; digit < DIGITS; ++digit) sum += u64(planes[digit * PLANE + i * LINE + j]) << 8 * digit;
        return Number(sum);
    }
    __device__ __forceinline__ Number flow(int layer, int i, int j) const {
        return entry<FLOW_DIGITS>(flow_planes(layer), i, j);
    }
    __device__ __forceinline__ Number distance(int layer, int i, int j) const {
        return entry<DISTANCE_DIGITS>(distance_planes(layer), i, j);
    }
#else
    static __device__ __forceinline__ const Entry* row(const Chunk* matrix, int layer, int i) {
        return reinterpret_cast<const Entry*>(matrix + i * CHUNKS) + layer * PADDED;
    }
    static __device__ __forceinline__ Number entry(const Chunk* matrix, int layer, int i, int j) {
        return SHARES_MATRICES ? row(matrix, layer, i)[j] : __ldg(row(matrix, layer, i) + j);
    }
    __device__ __forceinline__ Number flow(int layer, int i, int j) const { return entry(flows, layer, i, j); }
    __device__ __forceinline__ Number distance(int layer, int i, int j) const {
        return entry(distances, layer, i, j);
    }
#endif
    __device__ __forceinline__ Word linear(int item, int place) const {
        return HAS_LINEAR ? Word(__ldg(linears + u32(item * N + place))) : 0;
    }
    __device__ __forceinline__ bool are_twins(int r, int s) const {
        return HAS_TWINS && __ldg(kinds + r) == __ldg(kinds + s);
    }

    // Let pay(i, l) be what item i would pay at place l, with all items where they are:
    //     linear[i,l] + the sum over layers and k of flow[i,k] * distance[l,p[k]].
    // A swap's delta is pay(r, p[s]) + pay(s, p[r]) - pay(r, p[r]) - pay(s, p[s]), plus a correction for the
    // edge between r and s, both ends of which move. Return that correction, which is the sum over layers of
    //     (flow[r,s] + flow[s,r]) * distance[p[r],p[s]].
    // The two layers of a pair share the first factor, so the first loop takes both in one product. In a
    // symmetric layer that factor is 2 * flow[r,s], as in the second loop.
    __device__ __forceinline__ Word edge(const Swap& swap) const {
        const int r = swap.r, s = swap.s, pr = swap.place_r, ps = swap.place_s;
        Word sum = 0;
#pragma unroll
        for (int layer = 0; layer < PAIRED; layer += 2) {
            sum += (Word(flow(layer, r, s)) + Word(flow(layer + 1, r, s))) *
                   (Word(distance(layer, pr, ps)) + Word(distance(layer + 1, pr, ps)));
        }
#pragma unroll
        for (int layer = PAIRED; layer < LAYERS; ++layer) {
            sum += 2 * Word(flow(layer, r, s)) * Word(distance(layer, pr, ps));
        }
        return sum;
    }

    // For each layer, a swap adds u(i) * v(l) to pay(i, l).
    __device__ __forceinline__ Word u(const Swap& swap, int layer, int item) const {
        return Word(flow(layer, swap.r, item) - flow(layer, swap.s, item));
    }
    __device__ __forceinline__ Word v(const Swap& swap, int layer, int place) const {
        return Word(distance(layer, swap.place_s, place) - distance(layer, swap.place_r, place));
    }
};

#if SHARES_MATRICES
// Copy the flows and distances into the block's shared memory, and return matrices that read that copy.
__device__ __forceinline__ Matrices in_shared_memory(const Matrices& qap) {
    for (int c = threadIdx.x; c < FLOW_CHUNKS; c += CREWS * THREADS) shared().flows[c] = qap.flows[c];
    for (int c = threadIdx.x; c < DISTANCE_CHUNKS; c += CREWS * THREADS) shared().distances[c] = qap.distances[c];
    __syncthreads();
    return Matrices{shared().flows, shared().distances, qap.linears, qap.kinds};
}
#endif
