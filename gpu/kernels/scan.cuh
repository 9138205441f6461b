// A stretch, for Sums or a Table. The crew decides many proposals at once, a TEAM of threads for each, on the
// guess that all before are rejected. The first accepted is applied, and those after it are decided anew.

// Of the proposals from slot `first` up to `end`, as many as the crew takes at once. True if a warp has a find.
template <class Deltas> __device__ __forceinline__ bool scan(
    const Matrices& qap, const Program& program, const Judge judge, const Deltas& deltas, int first, int end
) {
    const int slot = min(first + thread() / Deltas::TEAM, end - 1);  // threads past the end repeat the last
    const Pair pair = propose(slot);
    const Swap swap = {pair.r, pair.s, crew().p[pair.r], crew().p[pair.s]};
    const Bar bar = judge.bar(acceptance_draw(slot));
    const Delta change = deltas.delta(qap, swap);
    const bool accepted = judge.accepts(program, bar, change) && !qap.are_twins(swap.r, swap.s);
    const u32 votes = __ballot_sync(ALL_LANES, accepted);
    Find& find = crew().finds[warp()];
    if (votes == 0) {
        if (lane() == 0) find.slot = WINDOW;
    } else if (lane() == __ffs(votes) - 1) {
        find = Find{swap, change, slot};
    }
    return in_any_warp(votes != 0);
}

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
        const int first = window.slot(program, stretch, count, true);
        if (scan(qap, program, judge, deltas, first, first + count)) {
            const Find find = first_find();
            stretch.steps += find.slot - first + 1;
            count_acceptance(stretch, program, find.change);
            apply_swap(qap, deltas, find.swap);
            keep_best(stretch, best);
            deltas.tidy(false);
        } else {
            stretch.steps += count;
        }
    } while (stretch.steps < stretch.end);
    deltas.tidy(stretch.accepted == 0);
}
