// The way that keeps nothing, and so suits any size and order: a team of lanes shares the reference's sum.

struct Sums {
    static constexpr int TEAM = N <= 1024 ? 16 : 32;  // a short sum leaves lanes for a second proposal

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
