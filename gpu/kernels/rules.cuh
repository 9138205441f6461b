// How a chain moves through its program: manychain/chains/{state,program,rules,acceptance}.py.

struct Chain {
    i64 index, step, goal, work, run, run_left, run_segment, segment, segment_left, quiet, given, cost,
        best_cost, accepted, uphill;
};
struct Segment { i64 mantissa, shift, steps, next; };
struct Run { i64 segment, steps; };

struct Program {
    const Segment* segments;
    const Run* runs;
    const u16* neg_log;
    i64 run_count;
    u64 seed;
    int random_order;
    i64 patience, accept_work, restart_work;
};

__device__ __forceinline__ bool is_running(const Chain& chain, i64 work_limit) {
    return chain.step < chain.goal && chain.work < work_limit;
}

// Enter the run and segment of the next step. True if the chain must restart before that step.
__device__ __forceinline__ bool follow_program(Chain& chain, const Program& program) {
    const bool restarts = chain.run_left == 0 || chain.quiet >= program.patience;
    if (chain.run_left == 0) {
        const Run run = program.runs[u64(chain.run) % u64(program.run_count)];
        chain.run += 1;
        chain.run_left = run.steps;
        chain.run_segment = run.segment;
    }
    if (restarts) {
        chain.quiet = 0;
        chain.work += program.restart_work;
    }
    if (restarts || chain.segment_left == 0) {
        chain.segment = restarts ? chain.run_segment : program.segments[chain.segment].next;
        chain.segment_left = program.segments[chain.segment].steps;
    }
    return restarts;
}

// How many proposals in a row may be rejected before anything else is due.
__device__ __forceinline__ i64 stretch(const Chain& chain, const Program& program, i64 work_limit) {
    const i64 in_program = min(min(chain.run_left, chain.segment_left), program.patience - chain.quiet);
    return max(i64(1), min(in_program, min(chain.goal - chain.step, work_limit - chain.work)));
}

__device__ __forceinline__ void count_steps(Chain& chain, int steps) {
    chain.step += steps;
    chain.work += steps;
    chain.quiet += steps;
    chain.run_left -= steps;
    chain.segment_left -= steps;
}

__device__ __forceinline__ void count_acceptance(Chain& chain, const Program& program, i64 change) {
    chain.cost += change;
    chain.accepted += 1;
    chain.uphill += change > 0;
    chain.work += program.accept_work;
    if (change != 0) chain.quiet = 0;
}

__device__ __forceinline__ void keep_best(Chain& chain, int* best) {
    if (chain.cost < chain.best_cost) {
        chain.best_cost = chain.cost;
        for (int i = thread(); i < N; i += THREADS) best[i] = shared().p[i];
    }
}

// The largest delta that is accepted.
__device__ __forceinline__ i64 threshold(const Segment& segment, u32 neg_log) {
    return i64(u64(segment.mantissa) * neg_log >> int(segment.shift));
}

// The table of -ln u is too large for the cache, so a bound settles most proposals without it: a draw with z
// leading zeros in its 16 bits has u >= 2^-(z+1), and ln 2 is less than 2840 / 2^12.
__device__ __forceinline__ bool accepts(const Program& program, const Segment& segment, u32 draw, i64 change) {
    if (change > threshold(segment, 2840 * (__clz(draw) - 15))) return false;
    return change <= 0 || change <= threshold(segment, __ldg(program.neg_log + draw));
}
