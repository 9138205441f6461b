// The chain of cpu_ref/chain.py, run by a block. Its threads decide a stretch of proposals at once, on the
// guess that all before theirs are rejected; the first accepted is applied, and the rest are decided anew.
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

struct Verdict {
    int slot;
    int warp;  // whose `first_swap` and `first_change` it is
};

// The first slot of the window from `first` to `end` whose proposal is accepted; or `end`.
__device__ __forceinline__ Verdict scan(
    const Matrices& qap, const Program& program, const Segment segment, const Deltas& deltas, int first, int end
) {
#pragma unroll 1
    do {
        const int slot = min(first + thread() / TEAM, end - 1);  // threads past the end repeat the last
        const Pair pair = propose(slot);
        const Swap swap = {pair.r, pair.s, shared().p[pair.r], shared().p[pair.s]};
        const i64 change = deltas.delta(qap, swap.r, swap.s, swap.place_r, swap.place_s);
        const bool accepted =
            accepts(program, segment, acceptance_draw(slot), change) && !qap.are_twins(swap.r, swap.s);
        const u32 votes = __ballot_sync(ALL_LANES, accepted);
        if (lane() == (votes ? __ffs(votes) - 1 : 0)) {
            shared().first_swap[warp()] = swap;
            shared().first_change[warp()] = change;
            shared().first_slot[warp()] = votes ? slot : WINDOW;
        }
        if (__syncthreads_or(votes != 0)) {
            int winner = shared().first_slot[0];
#pragma unroll
            for (int w = 1; w < WARPS; ++w) winner = min(winner, shared().first_slot[w]);
            return Verdict{winner, int(u32(winner - first) * TEAM / 32)};
        }
        first += AT_ONCE;
    } while (first < end);
    return Verdict{end, 0};
}

__device__ __forceinline__ void apply_swap(const Matrices& qap, Deltas& deltas, const Swap swap) {
    deltas.note_swap(qap, swap);
    if (thread() == 0) {
        shared().p[swap.r] = u16(swap.place_s);
        shared().p[swap.s] = u16(swap.place_r);
    }
    __syncthreads();
}

// Decide the slots from `slot` to `end`, or fewer if work or effort runs out. Returns the next slot.
// An acceptance brings nothing of the program nearer, so the other rules need not be asked again.
__device__ __forceinline__ int run_stretch(
    const Matrices& qap, const Program& program, Deltas& deltas, Chain& chain, int* best, int slot, int end,
    i64 work_limit, i64& effort, i64 effort_limit
) {
    const Segment segment = program.segments[chain.segment];
    do {
        const Verdict verdict = scan(qap, program, segment, deltas, slot, end);
        const bool accepted = verdict.slot < end;
        const int steps = verdict.slot - slot + accepted;
        count_steps(chain, steps);
        slot += steps;
        if (accepted) {
            count_acceptance(chain, program, shared().first_change[verdict.warp]);
            apply_swap(qap, deltas, shared().first_swap[verdict.warp]);
            keep_best(chain, best);
        }
        // Waiting products make each proposal dearer, so a chain that has frozen does not keep them.
        const bool frozen = !accepted && chain.quiet > MOVES;
        if (deltas.waiting == DEPTH || (deltas.waiting && frozen)) deltas.settle(effort);
        effort += PASS_EFFORT * (u32(steps) / AT_ONCE + 2);
        end = slot + int(max(i64(0), min(work_limit - chain.work, i64(end - slot))));
    } while (slot < end && effort < effort_limit);
    return slot;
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
        slot = run_stretch(qap, program, deltas, chain, best, slot, end, work_limit, effort, effort_limit);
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
