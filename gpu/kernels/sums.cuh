// Deltas as direct sums over all items, as in cpu_ref/chain.py. TEAM neighbouring threads share each sum.
// Nothing is kept between steps, so this method suits any size and any order of proposals.
// tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and `manychain
// verify` does so on the user's device.
//
// A crew is the group of threads (a warp or a block) that runs one chain. A layer is one flow matrix with its
// distance matrix. Sums wrap around in the unsigned Word, and are exact once they are cast to the signed Delta.
//
// Swapping the items r and s, where p[i] is the place of item i, changes the cost by
//     the sum over layers and items k of (flow[r,k] - flow[s,k]) * (distance[p[s],p[k]] - distance[p[r],p[k]]),
// plus the change in linear costs and a correction for the edge between r and s. The two factors are `u` and `v`
// of crew.cuh, which also defines `edge`. scan.cuh calls the methods below; those that keep a table are empty.

struct Sums {
    static constexpr int TEAM = N <= 1024 ? 16 : 32;  // With short sums, a warp decides two proposals at once.

    __device__ __forceinline__ void build(const Matrices&) {}
    __device__ __forceinline__ void note_swap(const Matrices&, const Swap&) {}
    __device__ __forceinline__ void tidy(bool) {}

    __device__ __forceinline__ Delta delta(const Matrices& qap, const Swap& swap) const {
        Word sum = 0;
#pragma unroll 4
        for (int k = lane() % TEAM; k < N; k += TEAM) {
#pragma unroll
            for (int layer = 0; layer < LAYERS; ++layer) {
                sum += qap.u(swap, layer, k) * qap.v(swap, layer, crew().p[k]);
            }
        }
        const Word linear = qap.linear(swap.r, swap.place_s) + qap.linear(swap.s, swap.place_r) -
                            qap.linear(swap.r, swap.place_r) - qap.linear(swap.s, swap.place_s);
        return Delta(linear + qap.edge(swap) + team_sum<TEAM>(sum));
    }
};
