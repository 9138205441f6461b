// The way for hot chains in cyclic order: a warp for each, and both matrices in shared memory for the block.
//
// Cyclic order pairs one item r with each s below it. A lane takes one s, and needs four pays for its delta.
// What each item pays where it is, `paid`, is kept up to date. The other two are dot products of a matrix's
// row with a row that the warp has aimed at r:
//     pay(r, p[s]) = distance[p[s]] . flows_by_place,   where flows_by_place[p[k]] = flow[r,k]
//     pay(s, p[r]) = flow[s] . distances_by_item,       where distances_by_item[k] = distance[p[r],p[k]]
// So a swap costs O(n), and no table is kept.

// A dot product, a register at a time. One instruction multiplies four bytes, or two shorts by two bytes.
struct Dot {
    Word first = 0, second = 0;

    // An aimed row holds two shorts as their low bytes and then their high bytes, all signed.
    static __device__ __forceinline__ void put(Chunk* aimed, int k, Number value) {
        if (ENTRY_BITS == 16) {
            signed char* bytes = reinterpret_cast<signed char*>(aimed) + 2 * k - k % 2;
            bytes[0] = (signed char)value, bytes[2] = (signed char)((value + 128) >> 8);
        } else {
            reinterpret_cast<Entry*>(aimed)[k] = Entry(value);
        }
    }

    __device__ __forceinline__ void add(int chunk, const Chunk row, const Chunk aimed) {
#pragma unroll
        for (int k = 0; k < CHUNK_NUMBERS; ++k) {
            if (chunk * CHUNK_ENTRIES + k * (CHUNK_ENTRIES / CHUNK_NUMBERS) >= LAYERS * PADDED) return;
            const Number a = row.number[k], b = aimed.number[k];
            Word& sum = k % 2 ? second : first;  // two sums, so that one instruction need not wait for the last
            if (ENTRY_BITS == 8) sum = __dp4a(int(a), int(b), int(sum));
            if (ENTRY_BITS == 16) first = __dp2a_lo(int(a), int(b), int(first));
            if (ENTRY_BITS == 16) second = __dp2a_hi(int(a), int(b), int(second));
            if (ENTRY_BITS > 16) sum += Word(a) * Word(b);
        }
    }

    __device__ __forceinline__ Word total() const { return first + (ENTRY_BITS == 16 ? second << 8 : second); }
};

__device__ __forceinline__ Word row_times(const Chunk* matrix, int i, const Chunk* aimed) {
    Dot dot;
#pragma unroll
    for (int c = 0; c < CHUNKS; ++c) dot.add(c, matrix[i * CHUNKS + c], aimed[c]);
    return dot.total();
}

struct Rows {
    __device__ __forceinline__ void build(const Matrices& qap) {
        for (int c = lane(); c < CHUNKS; c += 32) {
            crew().flows_by_place[c] = crew().distances_by_item[c] = Chunk{};
        }
        if (N + lane() < PADDED) crew().p[N + lane()] = Place(N + lane());  // items without flow, that never move
        for (int i = lane(); i < N; i += 32) {
            const int place = crew().p[i];
            Word paid = qap.linear(i, place);
#pragma unroll 4
            for (int k = 0; k < N; ++k) {
#pragma unroll
                for (int layer = 0; layer < LAYERS; ++layer) {
                    paid += Word(qap.flow(layer, k, i)) * Word(qap.distance(layer, crew().p[k], place));
                }
            }
            crew().paid[i] = paid;
        }
    }
};

// In a visit to all items a lane takes a group of neighbours, with one address for them all.
constexpr int GROUP = N <= 32 ? 1 : N <= 64 ? 2 : 4;
template <class T> struct alignas(GROUP * sizeof(T) < 16 ? GROUP * sizeof(T) : 16) Group { T of[GROUP]; };
template <class T> __device__ __forceinline__ Group<T>& group(T* array, int first) {
    return *reinterpret_cast<Group<T>*>(array + first);
}

template <class Visit> __device__ __forceinline__ void visit_groups(Visit visit) {
    __syncwarp();
#pragma unroll
    for (int first = 0; first < PADDED; first += 32 * GROUP) {
        if (first + GROUP * lane() < PADDED) visit(first + GROUP * lane());
    }
    __syncwarp();
}

// Here and in `apply_swap` the reads come before the writes, so that none waits for another.
__device__ __forceinline__ void aim(const Matrices& qap, int r, int place_r) {
    visit_groups([&](int first) {
        const Group<Place> places = group(crew().p, first);
#pragma unroll
        for (int layer = 0; layer < LAYERS; ++layer) {
            Number flows[GROUP], distances[GROUP];
#pragma unroll
            for (int k = 0; k < GROUP; ++k) {
                flows[k] = qap.flow(layer, r, first + k);
                distances[k] = qap.distance(layer, place_r, places.of[k]);
            }
#pragma unroll
            for (int k = 0; k < GROUP; ++k) {
                Dot::put(crew().flows_by_place, layer * PADDED + places.of[k], flows[k]);
                Dot::put(crew().distances_by_item, layer * PADDED + first + k, distances[k]);
            }
        }
    });
}

// The lane that proposed the swap knows what the two items will pay, but for the swap's own product.
// This leaves `flows_by_place` out of date.
__device__ __forceinline__ void apply_swap(
    const Matrices& qap, const Swap swap, bool is_proposer, Word r_would_pay, Word s_would_pay
) {
    __syncwarp();
    if (is_proposer) {
        crew().p[swap.r] = Place(swap.place_s), crew().paid[swap.r] = r_would_pay;
        crew().p[swap.s] = Place(swap.place_r), crew().paid[swap.s] = s_would_pay;
    }
    visit_groups([&](int first) {
        const Group<Place> places = group(crew().p, first);
        Group<Word> paid = group(crew().paid, first);
#pragma unroll
        for (int layer = 0; layer < LAYERS; ++layer) {
            Number distances[GROUP];
#pragma unroll
            for (int k = 0; k < GROUP; ++k) {
                distances[k] = qap.distance(layer, swap.place_s, places.of[k]);
                paid.of[k] += qap.u(swap, layer, first + k) * qap.v(swap, layer, places.of[k]);
            }
#pragma unroll
            for (int k = 0; k < GROUP; ++k) {
                Dot::put(crew().distances_by_item, layer * PADDED + first + k, distances[k]);
            }
        }
        group(crew().paid, first) = paid;
    });
}

// Decide the pairs of r with `count` items from `first.s` on, a lane for each, unless the stretch ends sooner.
__device__ __forceinline__ void run_pairs(
    const Matrices& qap, const Program& program, const Judge judge, Stretch& stretch, int* best, Pair first,
    int slot, int count
) {
    const int own = min(lane(), count - 1);  // lanes past the end repeat the last
    Swap swap = {first.r, first.s + own, crew().p[first.r], crew().p[first.s + own]};
    const Bar bar = judge.bar(acceptance_draw(slot + own));
    Word r_would_pay =
        qap.linear(swap.r, swap.place_s) + row_times(qap.distances, swap.place_s, crew().flows_by_place);
    u32 undecided = ALL_LANES >> (32 - count);
    if (HAS_TWINS) undecided &= __ballot_sync(ALL_LANES, !qap.are_twins(swap.r, swap.s));
    const int steps_before = stretch.steps;
#pragma unroll 1
    while (true) {
        const Word s_would_pay =
            qap.linear(swap.s, swap.place_r) + row_times(qap.flows, swap.s, crew().distances_by_item);
        const Word paid = crew().paid[swap.r] + crew().paid[swap.s];
        const Delta change = Delta(r_would_pay + s_would_pay - paid + qap.edge(swap));
        const u32 votes = __ballot_sync(ALL_LANES, judge.accepts(program, bar, change)) & undecided;
        if (votes == 0) break;
        const int proposer = __ffs(votes) - 1;
        if (steps_before + proposer >= stretch.end) break;

        const int place_s = __shfl_sync(ALL_LANES, swap.place_s, proposer);
        const Swap made = {swap.r, first.s + proposer, swap.place_r, place_s};
        stretch.steps = steps_before + proposer + 1;
        count_acceptance(stretch, program, __shfl_sync(ALL_LANES, change, proposer));
        apply_swap(qap, made, lane() == proposer, r_would_pay, s_would_pay);
        keep_best(stretch, best);
#pragma unroll
        for (int layer = 0; layer < LAYERS; ++layer) {
            r_would_pay -= Word(qap.flow(layer, made.s, made.r)) * qap.v(made, layer, swap.place_s);
        }
        swap.place_r = made.place_s;
        undecided &= (ALL_LANES - 1) << proposer;
    }
    stretch.steps = max(stretch.steps, min(steps_before + count, stretch.end));
}

__device__ __forceinline__ void run_stretch(
    const Matrices& qap, const Program& program, const Judge judge, Rows&, Stretch& stretch, int* best
) {
    Window window;
    Pair next = cyclic_pair(crew().books.chain.step);
    bool is_aimed = false;
#pragma unroll 1
    do {
        if (!is_aimed) aim(qap, next.r, crew().p[next.r]);
        const int count = min(min(32, next.r - next.s), stretch.end - stretch.steps), accepted = stretch.accepted;
        run_pairs(qap, program, judge, stretch, best, next, window.slot(program, stretch, count, false), count);
        next = next_pair(Pair{next.r, next.s + count - 1});
        is_aimed = next.s > 0 && stretch.accepted == accepted;
    } while (stretch.steps < stretch.end);
}
