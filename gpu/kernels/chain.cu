// The kernel `advance_chains`, which runs the chains of cpu_ref/chain.py, or the tabu walks of cpu_ref/walk.py,
// bit for bit. tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and
// `manychain verify` does so on the user's device. tests/gpu/cupy/test_walks.py covers the walks.
//
// A crew is the group of threads (a warp or a block) that runs one chain. gpu/cupy/backend.py puts the .cuh files
// before this one. A class `Deltas` is one way to compute deltas: Bands, Sums, Table or Walk. The macro
// WAY chooses it when the kernel is compiled.
//
// A stretch is a series of steps at one temperature (see stepping.cuh). The books are the crew's copy of the
// chain's record, in shared memory, and only its first thread, the leader, writes them. There are up to two
// builds of this kernel: one for hot chains, which accept many proposals, and one for cold chains, which accept
// few. Each hands a chain over when the other would be faster. crew.cuh defines the cost and its layers.

// A meter estimates time from a chain's steps, acceptances and starts, at the rates of gpu/cupy/cost_model.py. It
// decides only when a chain pauses, which changes no bit.
struct Meter {
    i64 step, acceptance, start, limit;

    __device__ __forceinline__ i64 of(const Stretch& stretch, bool has_started) const {
        return stretch.steps * step + stretch.accepted * acceptance + has_started * start;
    }
};

struct Launch {
    const Meter* effort;  // the crew's time so far; at its limit, the crew stops
    const Meter* regret;  // the time that the other kernel would have saved; at its limit, it gets the chain
    i64 work_limit;
    // A ticket is a position in the queue. `taken` counts those taken so far, apart from each crew's first.
    int* taken;
    int most_taken;  // Once more are taken, a crew has found the queue empty, and all crews pause.
    const int* queue;
    Sample* samples;  // `sample_count` samples for each chain
    int sample_count;
};

// Return the cost of the crew's permutation, to each of its threads.
__device__ __forceinline__ i64 cost(const Matrices& qap) {
    const Place* p = crew().p;
    u64 total = 0;
#pragma unroll 1
    for (int i = warp(); i < N; i += WARPS) {
        if (lane() == 0) total += u64(Delta(qap.linear(i, p[i])));
#pragma unroll 2
        for (int j = lane(); j < i; j += 32) {
#pragma unroll
            for (int layer = 0; layer < LAYERS; ++layer) {
                total += u64(qap.flow(layer, i, j)) * u64(qap.distance(layer, p[i], p[j]));
            }
        }
    }
    total = team_sum<32>(total);
    if (lane() == 0) crew().finds[warp()].change = i64(total);
    SYNC();
    total = 0;
    for (int w = 0; w < WARPS; ++w) total += u64(crew().finds[w].change);
    SYNC();
    return i64(total);
}

// Begin a run from the permutation that the chain was given, or else from a random one.
__device__ __forceinline__ void restart(const Matrices& qap, const Program& program, Stretch& stretch) {
    Chain& chain = crew().books.chain;
    if (is_leader()) {
        if (!chain.given) shuffle(program.seed, u32(chain.index), chain.step);
        chain.given = 0;
    }
#if WAY == WALK
    if (thread() < BANS) crew().walk.bans[thread()] = 0;
#endif
    SYNC();
    stretch.cost = cost(qap);
}

// Return what the chain does next: pause, restart, or run another stretch. Only the leader calls this.
__device__ __forceinline__ Due next_due(Books& books, const Program& program, Launch launch, bool is_first) {
    const bool has_time = books.effort < launch.effort->limit && books.regret < launch.regret->limit;
    if (!is_first && atomicAdd(launch.taken, 0) > launch.most_taken) return PAUSE;
    if (!has_time || !is_running(books.chain, launch.work_limit)) return PAUSE;
    const i64 member = launch.queue[books.ticket];
    take_sample(books.chain, program, launch.samples + member * launch.sample_count, launch.sample_count);
    return follow_program(books.chain, program) ? RESTART : STRETCH;
}

// Run the crew's chain, stretch by stretch, until it must pause.
template <class Deltas> __device__ __forceinline__ void advance(
    const Matrices& qap, const Program& program, const Launch& launch, Deltas deltas, int* best
) {
    Books& books = crew().books;
#pragma unroll 1
    for (bool is_first = true;; is_first = false) {
        if (is_leader()) books.due = next_due(books, program, launch, is_first);
        SYNC();
        const Due due = books.due;
        if (due == PAUSE) return;

        Stretch stretch = open_stretch(books.chain, program, launch.work_limit);
        if (due == RESTART) {
            restart(qap, program, stretch);
            keep_best(stretch, best);
        }
        // A start builds the deltas afresh, which a chain needs after it is loaded or restarted.
        const bool starts = is_first || due == RESTART;
        if (starts) deltas.build(qap);
        run_stretch(qap, program, Judge(Judge::segment(program)), deltas, stretch, best);

        SYNC();
        if (is_leader()) {
            close_stretch(books.chain, program, stretch);
            books.effort += launch.effort->of(stretch, starts);
            books.regret = max(i64(0), books.regret + launch.regret->of(stretch, starts && !is_first));
        }
    }
}

// A crew begins with the chain at its own position in the queue, and takes the next whenever it is free. It stops
// when its effort reaches the limit, and the host launches the kernel again for the chains that are left.
extern "C" __global__ void __launch_bounds__(CREWS * THREADS, BLOCKS_PER_MULTIPROCESSOR) advance_chains(
    const Chunk* __restrict__ flow, const Chunk* __restrict__ distance, const Delta* __restrict__ linear,
    const short* __restrict__ kinds, const Segment* __restrict__ segments, const Run* __restrict__ runs,
    const u16* __restrict__ neg_log, long long run_count, unsigned long long seed, int random_order,
    long long patience, long long accept_work, long long restart_work, int sample_bits, int span, int move_steps,
    Chain* records, int* current, int* best, Sample* samples, u32* memory, int sample_count,
    const int* __restrict__ queue, int count, int* taken, int* handed_over, const Meter* __restrict__ meters,
    long long work_limit, int most_taken, Vector* scratch
) {
#if SHARES_MATRICES
    const Matrices qap = in_shared_memory(Matrices{flow, distance, linear, kinds});
#else
    const Matrices qap = {flow, distance, linear, kinds};
#endif
    const Program program = {
        segments, runs, neg_log, run_count, seed, random_order, patience, accept_work, restart_work, sample_bits,
        span, move_steps
    };
    const Launch launch = {meters, meters + 1, work_limit, taken, most_taken, queue, samples, sample_count};
    Books& books = crew().books;
    const int first_ticket = crew_number() * gridDim.x + blockIdx.x;
    if (is_leader()) books.effort = 0, books.ticket = first_ticket;
#pragma unroll 1
    for (int ticket = first_ticket; ticket < count; ticket = books.ticket) {
        // Load the chain, and advance it in the way that this kernel is compiled for.
        const int member = queue[ticket];
        const i64 row = i64(member) * N;
        if (is_leader()) books.chain = records[member], books.regret = 0;
        for (int i = thread(); i < N; i += THREADS) crew().p[i] = Place(current[row + i]);
#if WAY == WALK
        if (thread() < BANS) crew().walk.bans[thread()] = memory[i64(member) * BANS + thread()];
        advance(qap, program, launch, Walk(), best + row);
        if (thread() < BANS) memory[i64(member) * BANS + thread()] = crew().walk.bans[thread()];
#elif HAS_TABLE
        advance(qap, program, launch, Table(scratch), best + row);
#elif WAY == BANDS
        if (random_order) advance(qap, program, launch, Sums(), best + row);
        else advance(qap, program, launch, Bands(), best + row);
#else
        advance(qap, program, launch, Sums(), best + row);
#endif
        // Store the chain, and take the next ticket. The ticket `count` ends the loop.
        for (int i = thread(); i < N; i += THREADS) current[row + i] = crew().p[i];
        if (is_leader()) {
            records[member] = books.chain;
            handed_over[ticket] = books.regret >= launch.regret->limit;
            const bool has_time = books.effort < launch.effort->limit;
            books.ticket = has_time ? CREWS * gridDim.x + atomicAdd(taken, 1) : count;
        }
        SYNC();
    }
}
