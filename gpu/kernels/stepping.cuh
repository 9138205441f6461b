// How a chain moves through its program. This mirrors program.py, stepping.py and samples.py in
// manychain/chains/.
// tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and `manychain
// verify` does so on the user's device.
//
// A crew is the group of threads (a warp or a block) that runs one chain.
//
// A program is a method as data. A segment holds one temperature for some steps, and names the next segment. A
// run restarts the chain, and follows the segments for some steps. Work is a clock that all back ends share: a
// step counts 1, and an acceptance or a restart adds a fixed amount. A sample notes a chain's progress at a step.
// manychain/chains/program.py explains the fields of Program, and state.py beside it those of Chain.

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
    int sample_bits, span, move_steps;
};

struct Sample { i64 cost, best_cost, accepted, segment; };
constexpr i64 NEVER = -1;

__device__ __forceinline__ bool is_running(const Chain& chain, i64 work_limit) {
    return chain.step < chain.goal && chain.work < work_limit;
}

__device__ __forceinline__ i64 steps_to_sample(const Chain& chain, const Program& program) {
    const i64 spacing = i64(1) << program.sample_bits;
    return spacing - (chain.step & (spacing - 1));
}

// Write the sample of the chain's present step, if one is due and there is room among its `count`.
__device__ __forceinline__ void take_sample(const Chain& chain, const Program& program, Sample* samples, int count) {
    const i64 number = chain.step >> program.sample_bits;
    if (number << program.sample_bits == chain.step && 0 < number && number <= count) {
        samples[number - 1] = Sample{chain.cost, chain.best_cost, chain.accepted, chain.segment};
    }
}

// Enter the run and segment of the next step. Return whether the chain must restart before that step.
__device__ __forceinline__ bool follow_program(Chain& chain, const Program& program) {
    // `quiet` counts the steps since the cost last changed. A chain that is stuck restarts within its run.
    const bool restarts = chain.run_left == 0 || chain.quiet >= program.patience;
    if (chain.run_left == 0) {
        const Run run = program.runs[u64(chain.run) % u64(program.run_count)];
        chain.run += 1;
        chain.run_left = run.steps;
        chain.run_segment = run.segment;
    }
    if (restarts) {
        chain.quiet = 0;
        chain.starts += 1;
        chain.work += program.restart_work;
    }
    if (restarts || chain.segment_left == 0) {
        chain.segment = restarts ? chain.run_segment : program.segments[chain.segment].next;
        chain.segment_left = program.segments[chain.segment].steps;
    }
    return restarts;
}

// A stretch is a series of steps at one temperature, between two updates of the chain's record, `books.chain`.
// That record is in shared memory (shape.cuh), while every thread of the crew holds a copy of the stretch.
struct Stretch {
    i64 cost, best_cost;
    int steps, end;  // the steps taken, and the most that may be taken
    int work;        // the work allowed, less the work of the acceptances so far
    int accepted, uphill;
    int changed_at;  // the steps up to the last change of cost, or 0
};

// A stretch does at most this much work, so that chain.cu can often check whether the crew should stop.
constexpr i64 MOST_WORK = N > 512 ? (1 << 23) / N : 1 << 14;

// Return a stretch that ends at the next event of the program, or at the chain's goal, sample or limit of work.
// An acceptance brings no event nearer, so only its work can end the stretch sooner.
__device__ __forceinline__ Stretch open_stretch(const Chain& chain, const Program& program, i64 work_limit) {
    const i64 in_program = min(min(chain.run_left, chain.segment_left), program.patience - chain.quiet);
    const int work = int(max(i64(1), min(work_limit - chain.work, MOST_WORK)));
    const i64 to_halt = min(chain.goal - chain.step, steps_to_sample(chain, program));
    const int end = int(max(i64(1), min(min(in_program, to_halt), i64(work))));
    return Stretch{chain.cost, chain.best_cost, 0, end, work, 0, 0, 0};
}

// Count an accepted move that changes the cost by `change`. The caller has already counted its step.
__device__ __forceinline__ void count_acceptance(Stretch& stretch, const Program& program, i64 change) {
    stretch.cost += change;
    stretch.accepted += 1;
    stretch.uphill += change > 0;
    stretch.work -= int(program.accept_work);
    stretch.end = min(stretch.end, stretch.work);
    if (change != 0) stretch.changed_at = stretch.steps;
}

__device__ __forceinline__ void keep_best(Stretch& stretch, int* best) {
    if (stretch.cost < stretch.best_cost) {
        stretch.best_cost = stretch.cost;
        if (is_leader()) {
            Chain& chain = crew().books.chain;
            chain.best_step = chain.step + stretch.steps;
            if (stretch.cost <= chain.target && chain.target_step == NEVER) chain.target_step = chain.best_step;
        }
#pragma unroll 1
        for (int i = thread(); i < N; i += THREADS) best[i] = crew().p[i];
    }
}

// Add the counts of a finished stretch to the chain's record.
__device__ __forceinline__ void close_stretch(Chain& chain, const Program& program, const Stretch& stretch) {
    chain.step += stretch.steps;
    chain.work += stretch.steps + stretch.accepted * program.accept_work;
    chain.quiet = stretch.changed_at ? stretch.steps - stretch.changed_at : chain.quiet + stretch.steps;
    chain.run_left -= stretch.steps;
    chain.segment_left -= stretch.steps;
    chain.cost = stretch.cost;
    chain.best_cost = stretch.best_cost;
    chain.accepted += stretch.accepted;
    chain.uphill += stretch.uphill;
}
