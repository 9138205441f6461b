// The chain of cpu_ref/chain.py, run by a block. Its threads decide a stretch of proposals at once, on the
// guess that all before theirs are rejected; the first that is accepted is applied, and the rest are decided anew.
//
// The host puts shape.cuh, rules.cuh, draws.cuh and deltas.cuh before this text.

constexpr i64 RESTART_EFFORT = 2 * N + i64(LAYERS) * N * N / THREADS;

__device__ __forceinline__ i64 cost(const Matrices& qap) {
    const u16* p = shared().p;
    u64 total = 0;
#pragma unroll 1
    for (int i = warp(); i < N; i += WARPS) {
        if (lane() == 0) total += u64(qap.linear(i, p[i]));
#pragma unroll 2
        for (int j = lane(); j < i; j += 32) {
#pragma unroll
            for (int layer = 0; layer < LAYERS; ++layer) {
                total += u64(qap.flow(layer, i, j)) * u64(qap.distance(layer, p[i], p[j]));
            }
        }
    }
    total = warp_sum(total);
    if (lane() == 0) shared().partial_cost[warp()] = total;
    __syncthreads();
    total = 0;
    for (int w = 0; w < WARPS; ++w) total += shared().partial_cost[w];
    return i64(total);
}

__device__ __forceinline__ void restart(const Matrices& qap, const Program& program, Chain& chain) {
    __syncthreads();  // others may still be copying p to `best`
    if (!chain.given && thread() == 0) shuffle(program.seed, u32(chain.index), chain.step);
    __syncthreads();
    chain.given = 0;
    chain.cost = cost(qap);
}

// The first slot of the window from `first` to `end` whose proposal is accepted, and its swap; or `end`.
__device__ __forceinline__ int scan(
    const Matrices& qap, const Program& program, const Segment segment, const Deltas& deltas, int first, int end,
    Swap& swap
) {
#pragma unroll 1
    for (; first < end; first += AT_ONCE) {
        const int slot = first + thread() / TEAM;
        bool accepted = false;
        Swap own = {};
        if (slot < end) {
            const Pair pair = propose(slot);
            const u16 pr = shared().p[pair.r], ps = shared().p[pair.s];
            own = Swap{deltas.delta(qap, pair.r, pair.s, pr, ps), pair.r, pair.s, pr, ps};
            accepted = accepts(program, segment, acceptance_draw(slot), own.change) && !qap.are_twins(own.r, own.s);
        }
        const u32 votes = __ballot_sync(ALL_LANES, accepted);
        if (!votes) {
            if (lane() == 0) shared().first_slot[warp()] = WINDOW;
        } else if (lane() == __ffs(votes) - 1) {
            shared().first_slot[warp()] = slot;
            shared().first_swap[warp()] = own;
        }
        if (__syncthreads_or(accepted)) {
            int winner = WINDOW;
#pragma unroll
            for (int w = 0; w < WARPS; ++w) winner = min(winner, shared().first_slot[w]);
            swap = shared().first_swap[u32(winner - first) * TEAM / 32];
            return winner;
        }
    }
    return end;
}

__device__ __forceinline__ void apply_swap(const Matrices& qap, Deltas& deltas, const Swap& swap) {
    deltas.note_swap(qap, swap);
    if (thread() == 0) {
        shared().p[swap.r] = swap.place_s;
        shared().p[swap.s] = swap.place_r;
    }
    __syncthreads();
}

// Takes at least one step of a running chain, whatever the effort.
__device__ __forceinline__ void advance(
    const Matrices& qap, const Program& program, Deltas& deltas, Chain& chain, int* best, i64 work_limit,
    i64& effort, i64 effort_limit
) {
    bool has_table = false;
    int slot = WINDOW;  // of the next step
    while (is_running(chain, work_limit)) {
        if (follow_program(chain, program)) {
            restart(qap, program, chain);
            keep_best(chain, best);
            effort += RESTART_EFFORT;
            has_table = false;
        }
        if (!has_table) deltas.build(qap, effort);
        has_table = true;
        if (slot == WINDOW) {
            slot = int(chain.step & 7);
            draw_window(program, u32(chain.index), chain.step - slot);
        }
        const int end = slot + int(min(stretch(chain, program, work_limit), i64(WINDOW - slot)));
        Swap swap = {};
        const int winner = scan(qap, program, program.segments[chain.segment], deltas, slot, end, swap);
        const bool accepted = winner < end;
        const int steps = winner - slot + accepted;
        count_steps(chain, steps);
        slot += steps;
        if (accepted) {
            apply_swap(qap, deltas, swap);
            count_acceptance(chain, program, swap.change);
            keep_best(chain, best);
        }
        // Waiting products make each proposal dearer, so a chain that has frozen does not keep them.
        if (deltas.waiting == DEPTH || (deltas.waiting && !accepted && chain.quiet > MOVES)) deltas.settle(effort);
        effort += PASS_EFFORT * (u32(steps) / AT_ONCE + 2);
        if (effort >= effort_limit) break;
    }
}

// Each block takes every gridDim-th chain, until its effort is spent. The host launches again for what is left.
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS_PER_MULTIPROCESSOR) advance_chains(
    const Entry* __restrict__ flow, const Entry* __restrict__ distance, const Delta* __restrict__ linear,
    const short* __restrict__ kinds, const Segment* __restrict__ segments, const Run* __restrict__ runs,
    const u16* __restrict__ neg_log, long long run_count, unsigned long long seed, int random_order,
    long long patience, long long accept_work, long long restart_work, Chain* records, int* current, int* best,
    int count, long long work_limit, long long effort_limit, Vector* scratch
) {
    const Matrices qap = {flow, distance, linear, kinds};
    const Program program = {
        segments, runs, neg_log, run_count, seed, random_order, patience, accept_work, restart_work
    };
    Deltas deltas(scratch);
    i64 effort = 0;
    for (int member = blockIdx.x; member < count && effort < effort_limit; member += gridDim.x) {
        const i64 row = i64(member) * N;
        Chain chain = records[member];
        for (int i = thread(); i < N; i += THREADS) shared().p[i] = u16(current[row + i]);
        __syncthreads();
        advance(qap, program, deltas, chain, best + row, work_limit, effort, effort_limit);
        for (int i = thread(); i < N; i += THREADS) current[row + i] = shared().p[i];
        if (thread() == 0) records[member] = chain;
    }
}
