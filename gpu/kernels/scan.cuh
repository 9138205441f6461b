// One stretch of annealing (see stepping.cuh), with deltas from Sums (sums.cuh) or a Table (table.cuh). The crew
// decides many proposals at once, TEAM threads for each, on the guess that all earlier ones are rejected. The
// first accepted proposal is applied, and those after it are decided anew.
// tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and `manychain
// verify` does so on the user's device.
//
// A crew is the group of threads (a warp or a block) that runs one chain.
// A stretch is a series of steps at one temperature. The window (draws.cuh) has a slot for each of the next
// steps, with its proposal and its random number. The judge (acceptance.cuh) makes the Metropolis test. Twins are
// items whose swap never changes the cost, and no chain swaps them.

// Decide the proposals in the window's slots from `first` up to `end`, which must be no more than the crew can
// decide at once. Each warp records the first that it accepts as its find. Return whether any warp has one.
template <class Deltas> __device__ __forceinline__ bool scan(
    const Matrices& qap, const Program& program, const Judge judge, const Deltas& deltas, int first, int end
) {
    const int slot = min(first + thread() / Deltas::TEAM, end - 1);  // Spare threads repeat the last proposal.
    const Pair pair = propose(slot);
    const Swap swap = {pair.r, pair.s, crew().p[pair.r], crew().p[pair.s]};
    const Bar bar = judge.bar(acceptance_draw(slot));
    const Delta change = deltas.delta(qap, swap);
    const bool accepted = judge.accepts(program, bar, change) && !qap.are_twins(swap.r, swap.s);
    const u32 votes = __ballot_sync(ALL_LANES, accepted);
    Find& find = crew().finds[warp()];
    if (votes == 0) {
        if (lane() == 0) find.slot = WINDOW;  // This slot is beyond the window, and so means no find.
    } else if (lane() == __ffs(votes) - 1) {
        find = Find{swap, change, slot};
    }
    return in_any_warp(votes != 0);
}

// Return the earliest proposal that any warp has accepted. There must be one.
__device__ __forceinline__ Find first_find() {
    if (WARPS == 1) return crew().finds[0];
    return crew().finds[__ffs(__ballot_sync(ALL_LANES, crew().finds[lane() % WARPS].slot < WINDOW)) - 1];
}

template <class Deltas>
__device__ __forceinline__ void apply_swap(const Matrices& qap, Deltas& deltas, Swap swap) {
    deltas.note_swap(qap, swap);
    if (is_leader()) {
        crew().p[swap.r] = Place(swap.place_s);
        crew().p[swap.s] = Place(swap.place_r);
    }
    SYNC();
}

template <class Deltas> __device__ __forceinline__ void run_stretch(
    const Matrices& qap, const Program& program, const Judge judge, Deltas& deltas, Stretch& stretch, int* best
) {
    constexpr int AT_ONCE = THREADS / Deltas::TEAM;
    Window window;
#pragma unroll 1
    do {
        const int count = min(AT_ONCE, stretch.end - stretch.steps);
        const int first = window.slot(program, stretch, count, true);  // With true, it also draws the pairs.
        if (scan(qap, program, judge, deltas, first, first + count)) {
            const Find find = first_find();
            stretch.steps += find.slot - first + 1;
            count_acceptance(stretch, program, find.change);
            apply_swap(qap, deltas, find.swap);
            keep_best(stretch, best);
            // A Table may now apply the updates that it has put off. The argument says whether the whole
            // stretch accepted nothing.
            deltas.tidy(false);
        } else {
            stretch.steps += count;
        }
    } while (stretch.steps < stretch.end);
    deltas.tidy(stretch.accepted == 0);
}
