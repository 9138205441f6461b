// Annealing in cyclic order on tensor cores, with both matrices in the block's shared memory. It must give the
// bits of cpu_ref/chain.py. tests/gpu/cupy/test_equals_reference.py checks that on an emulator, and
// `manychain verify` does so on the user's device.
//
// A crew is the group of threads that runs one chain. Here it is always a warp, and a lane is one of its threads.
// p[i] is the place of item i. A layer is one flow matrix with its distance matrix; the cost sums over layers.
// Tensor cores multiply bytes, so entries are split into signed digits to the base 256 (Digit). A plane (PLANE
// bytes) holds one digit of a whole matrix, and a line (LINE bytes) is one row of a plane. SPAN is N rounded up
// to a multiple of 32. Sums wrap around in the unsigned type Word. shape.cuh defines these, and `Crew`.
// A flow has FLOW_DIGITS digits and a distance DISTANCE_DIGITS. DIFFERENCE_DIGITS are kept of a difference
// between two distances.
//
// Cyclic order pairs an item r with each s below it, and then goes on to r + 1. A band is up to eight such
// rows r. What item i would pay at place l, with all items where they are, is
//     pay(i, l) = linear[i,l] + the sum over layers and k of flow[i,k] * distance[l,p[k]].
// Apart from the linear costs and the edge between r and s (see crew.cuh), the delta of a pair is
// offers[r][s] - paid[r] - paid[s], where
//     paid[i] = pay(i, p[i]), which is kept up to date for all items, and
//     offers[r][s] = pay(r, p[s]) + pay(s, p[r]), without the linear costs, which is kept for the band alone.
// The offers of a band are two matrix products. A swap corrects them in O(n) for each row, and by one more
// product: see `apply`. tiles.cuh computes a product in tiles of 16 rows by 8 columns. The 8 columns of the
// right-hand factor are written to `crew().columns`, and loaded from there into the registers of a `Columns`.

// In a pass over all items, each lane takes a group of four neighbours, which it reads from one address.
template <class T> struct alignas(4 * sizeof(T) < 16 ? 4 * sizeof(T) : 16) Group { T of[4]; };
template <class T> __device__ __forceinline__ Group<T>& group(T* array, int first) {
    return *reinterpret_cast<Group<T>*>(array + first);
}

// Call `visit` with the first item of each of this lane's groups. The warp covers 128 items at a time.
template <class Visit> __device__ __forceinline__ void visit_groups(Visit visit) {
#pragma unroll
    for (int first = 0; first < SPAN; first += 128) {
        if (first + 4 * lane() < SPAN) visit(first + 4 * lane());
    }
}

// Return flow[item, first] and the three entries after it, put together from their digits.
__device__ __forceinline__ Group<Word> flows_of(const Matrices& qap, int layer, int item, int first) {
    Group<Word> flows = {};
#pragma unroll
    for (int digit = 0; digit < FLOW_DIGITS && digit < int(sizeof(Word)); ++digit) {
        const Digit* row = qap.flow_planes(layer) + digit * PLANE + item * LINE;
        const Group<Digit> digits = group(const_cast<Digit*>(row), first);
#pragma unroll
        for (int k = 0; k < 4; ++k) flows.of[k] += Word(digits.of[k]) << 8 * digit;
    }
    return flows;
}

struct Bands {
    int first, beyond;  // the band's first row, and the row after its last
    int height;         // the rows that a band takes; a swap corrects every row, so a hot chain takes few
    int swaps;          // the swaps made in this band

    // Compute `paid` and `item_at`, the inverse of p. No band is open afterwards.
    __device__ __forceinline__ void build(const Matrices& qap) {
        beyond = 0, height = BAND, swaps = 0;
        for (int i = lane(); i < SPAN; i += 32) {
            if (i < N) crew().item_at[crew().p[i]] = Place(i);
            else crew().p[i] = crew().item_at[i] = N;  // Column N of both matrices is zero.
        }
        for (int i = lane(); i < N; i += 32) {
            const int place = crew().p[i];
            Word paid = qap.linear(i, place);
#pragma unroll 2
            for (int k = 0; k < N; ++k) {
#pragma unroll
                for (int layer = 0; layer < LAYERS; ++layer) {
                    paid += Word(qap.flow(layer, k, i)) * Word(qap.distance(layer, crew().p[k], place));
                }
            }
            crew().paid[i] = paid;
        }
    }

    // Return a right-hand factor with a column for each row r of the band. Entry k of that column is
    // plane[line_of(r), order[k]].
    template <class LineOf>
    __device__ __forceinline__ Columns columns(const Digit* plane, LineOf line_of, Place* order) const {
        __syncwarp();
        visit_groups([&](int item) {
            const Group<Place> at = group(order, item);
#pragma unroll 2
            for (int r = first; r < beyond; ++r) {
                const Digit* line = plane + line_of(r) * LINE;
                Group<Digit> digits;
#pragma unroll
                for (int k = 0; k < 4; ++k) digits.of[k] = line[at.of[k]];
                group(crew().columns[r - first], item) = digits;
            }
        });
        __syncwarp();
        return Columns(crew().columns[lane() % 8]);
    }

    // Compute the offers of a band that begins with row r.
    __device__ __forceinline__ void begin(const Matrices& qap, int r) {
        // Halve the height after a band with many swaps, and double it after one with few.
        height = swaps > 16 ? max(2, height / 2) : swaps < 5 ? min(BAND, 2 * height) : height;
        first = r, beyond = min(r + height, N), swaps = 0;
#pragma unroll 1
        for (int layer = 0; layer < LAYERS; ++layer) {
#pragma unroll
            for (int digit = 0; digit < MOST_DIGITS && digit < int(sizeof(Word)); ++digit) {
                add_offers(qap, layer, digit);
            }
        }
        __syncwarp();
    }

    // Add one layer's part of the offers, for one digit of the right-hand factors. The two products are
    //     pay(s, p[r]) = the sum over items k of flow[s,k] * distance[p[r],p[k]], from `by_item`, and
    //     pay(r, p[s]) = the sum over places l of distance[p[s],l] * flow[r,item_at[l]], from `by_place`.
    // A tile has a row for each of 16 items s, and a column for each r. The first call overwrites the offers.
    __device__ __forceinline__ void add_offers(const Matrices& qap, int layer, int digit) {
        const Digit *flows = qap.flow_planes(layer), *distances = qap.distance_planes(layer);
        const bool has_distances = digit < DISTANCE_DIGITS, has_flows = digit < FLOW_DIGITS;
        const auto place_of = [](int r) { return int(crew().p[r]); };
        const Columns by_item =
            has_distances ? columns(distances + digit * PLANE, place_of, crew().p) : Columns();
        const Columns by_place =
            has_flows ? columns(flows + digit * PLANE, [](int r) { return r; }, crew().item_at) : Columns();
#pragma unroll 1
        for (int tile = 0; tile < beyond - 1; tile += 16) {
            const int s = tile + lane() % 16;
            Word sums[4] = {};
            if (has_distances) add_tile<FLOW_DIGITS>(sums, flows, min(s, N), by_item, digit);
            if (has_flows) add_tile<DISTANCE_DIGITS>(sums, distances, place_of(s), by_place, digit);
#pragma unroll
            for (int k = 0; k < 4; ++k) {
                // Lane 4g + t holds the tile's rows g and g + 8, in its columns 2t and 2t + 1.
                Offer& offer = crew().offers[lane() % 4 * 2 + k % 2][tile + lane() / 4 + k / 2 * 8];
                offer = Offer(layer || digit ? offer + sums[k] : sums[k]);
            }
        }
    }

    // The next four functions serve `apply`. Read its comment first: it defines u, v, the gain and the steps.

    // Do step 1 of `apply` for one layer, and write the digits of v(p[k]) into the columns for step 2. Return
    // this layer's part of gain'(i) - gain(i), for the item i = `own_item` that this lane looks after.
    __device__ __forceinline__ Word add_update(const Matrices& qap, const Swap& swap, int layer, int own_item) {
        const Word own_u = qap.u(swap, layer, own_item), own_v = qap.v(swap, layer, crew().p[own_item]);
        // Lane 0 looks after r, and lane BAND after s, so these are v(p[s]) and v(p[r]).
        const Word v_of_s = __shfl_sync(ALL_LANES, own_v, BAND), v_of_r = __shfl_sync(ALL_LANES, own_v, 0);
        const Word rows_v = lane() ? own_v : v_of_s;  // Row r takes v(p[s]), as step 1 says.
#pragma unroll
        for (int start = 0; start < SPAN; start += 128) {
            const int item = min(start + 4 * lane(), SPAN - 4);
            const bool has_items = start + 4 * lane() < N;
            const Group<Place> places = group(crew().p, item);
            const Group<Word> from_r = flows_of(qap, layer, swap.r, item), from_s = flows_of(qap, layer, swap.s, item);
            Word u[4], v[4];
#pragma unroll
            for (int k = 0; k < 4; ++k) u[k] = from_r.of[k] - from_s.of[k], v[k] = qap.v(swap, layer, places.of[k]);
            if (start + 4 * lane() < SPAN) write_digits(v, item);
            if (has_items) {
                Group<Word> paid = group(crew().paid, item);
#pragma unroll
                for (int k = 0; k < 4; ++k) paid.of[k] += u[k] * v[k];
                group(crew().paid, item) = paid;
            }
            // Update the offers of the rows i = r + row with these four items j. Lane `row` has the factors of i.
            if (start >= beyond) continue;
            Offer* line = crew().offers[swap.r - first];
            const bool has_offers = start + 4 * lane() < beyond;
#pragma unroll
            for (int row = 0; row < BAND; ++row, line += OFFERS) {
                if (row && row == beyond - swap.r) break;
                const Word row_u = __shfl_sync(ALL_LANES, own_u, row), row_v = __shfl_sync(ALL_LANES, rows_v, row);
                Group<Offer> offers;
                if (has_offers) offers = group(line, item);
#pragma unroll
                for (int k = 0; k < 4; ++k) offers.of[k] = Offer(offers.of[k] + u[k] * row_v + row_u * v[k]);
                if (has_offers) group(line, item) = offers;
            }
        }
        return own_u * (v_of_s - v_of_r);
    }

    // Write four values as signed digits, with digit d in column d, from position `item` on. Adding HALVES
    // raises each digit by 128, so that the digits are the plain bytes of the sum. The XOR lowers each again.
    static __device__ __forceinline__ void write_digits(const Word (&values)[4], int item) {
        constexpr Word HALVES = Word(0x8080808080808080ull);
#pragma unroll
        for (int digit = 0; digit < DIFFERENCE_DIGITS; ++digit) {
            Group<Digit> digits;
#pragma unroll
            for (int k = 0; k < 4; ++k) {
                digits.of[k] = Digit(digit ? ((values[k] + HALVES) ^ HALVES) >> 8 * digit : values[k]);
            }
            group(crew().columns[digit], item) = digits;
        }
    }

    // Do step 2 of `apply` for one layer, for the items i from s to the band's end. A tile's rows are 16 such
    // items, and its columns are the digits of v. Of the four lanes that share the rows g and g + 8, the first
    // stores the gain of the upper row, and the second that of the lower.
    __device__ __forceinline__ void add_gains(const Matrices& qap, const Swap& swap, int layer) const {
        const Columns digits(crew().columns[lane() % DIFFERENCE_DIGITS]);
        const bool is_lower = lane() % 2;
#pragma unroll 1
        for (int tile = swap.s; tile < beyond; tile += 16) {
            Word sums[4] = {};
            add_tile<FLOW_DIGITS>(sums, qap.flow_planes(layer), min(tile + lane() % 16, N), digits, 0);
            const Word upper = over_digits(sums[0], sums[1]), lower = over_digits(sums[2], sums[3]);
            Offer& gain = crew().gains[tile + lane() / 4 + is_lower * 8];
            if (lane() % 4 < 2) gain = Offer((layer ? gain : 0) + (is_lower ? lower : upper));
        }
    }

    // Return the sum of 256^e * cell[e] over the first DIFFERENCE_DIGITS columns e of a tile's row. The later
    // columns repeat these. A lane passes its cells of the columns 2t and 2t + 1, so its weight is 2^(16t).
    static __device__ __forceinline__ Word over_digits(Word even, Word odd) {
        if (DIFFERENCE_DIGITS == 1) return even;
        constexpr int TEAM = (DIFFERENCE_DIGITS + 1) / 2;
        return team_sum<TEAM>((even + (odd << 8)) << 16 * (lane() % TEAM));
    }

    // Swap r and s, and bring `paid` and the offers that the band still needs up to date. Below, p is the
    // permutation before the swap, products are summed over the layers, and pay leaves out the linear costs.
    // The swap turns pay(i, l) into pay'(i, l) = pay(i, l) + u(i) * v(l), where
    //     u(i) = flow[r,i] - flow[s,i] and v(l) = distance[p[s],l] - distance[p[r],l].
    // The gain of an item is how much more it would pay at p[s] than at p[r]. Before and after the swap, it is
    //     gain(i) = pay(i, p[s]) - pay(i, p[r]) = the sum over k of flow[i,k] * v(p[k]), and
    //     gain'(i) = gain(i) + u(i) * (v(p[s]) - v(p[r])).
    // 1. `add_update` turns pay into pay', as if no item had moved:
    //        paid[i] += u(i) * v(p[i]), and offers[i][j] += u(i) * v(p[j]) + u(j) * v(p[i]).
    //    Row i = r takes v(p[s]) for v(p[r]). That adds gain'(j) - gain(j), so step 3c needs only gain(j).
    // 2. `add_gains` computes gain(i) as a matrix product.
    // 3. Three corrections account for the new places of r and s:
    //    a. paid[r] += gain'(r) and paid[s] -= gain'(s), and each takes its change of linear cost.
    //    b. offers[i][r] += gain'(i) and offers[i][s] -= gain'(i), in the band's rows i > r.
    //    c. offers[r][j] += gain(j), for s < j < r. Cyclic order has passed the rest of row r.
    __device__ __forceinline__ void apply(const Matrices& qap, const Swap swap) {
        // The first lanes each look after a row of the band from r on, and lane BAND after the item s.
        const int own_item = lane() < BAND ? min(swap.r + lane(), beyond - 1) : swap.s;
        Word gain = 0;  // becomes gain'(own_item)
#pragma unroll 1
        for (int layer = 0; layer < LAYERS; ++layer) {
            __syncwarp();
            gain += add_update(qap, swap, layer, own_item);
            __syncwarp();
            add_gains(qap, swap, layer);
        }
        __syncwarp();
        gain += crew().gains[own_item];
        if (lane() == 0 || lane() == BAND) {  // Step 3a, and the swap itself.
            const int from = lane() ? swap.place_s : swap.place_r, to = lane() ? swap.place_r : swap.place_s;
            crew().paid[own_item] += (lane() ? -gain : gain) + qap.linear(own_item, to) - qap.linear(own_item, from);
            crew().p[own_item] = Place(to), crew().item_at[to] = Place(own_item);
        } else if (swap.r + lane() < beyond) {  // Step 3b.
            Offer* offers = crew().offers[own_item - first];
            offers[swap.r] += Offer(gain), offers[swap.s] -= Offer(gain);
        }
        // Step 3c.
#pragma unroll 1
        for (int s = swap.s + 1 + lane(); s < swap.r; s += 32) crew().offers[swap.r - first][s] += crew().gains[s];
        swaps += 1;
        __syncwarp();
    }

    __device__ __forceinline__ Delta delta(const Matrices& qap, const Swap& swap) const {
        const Word linear = qap.linear(swap.r, swap.place_s) + qap.linear(swap.s, swap.place_r);
        const Word paid = crew().paid[swap.r] + crew().paid[swap.s];
        return Delta(crew().offers[swap.r - first][swap.s] + linear - paid + qap.edge(swap));
    }
};

// Run one stretch: a series of steps at one temperature (see stepping.cuh). Each lane decides one of the next
// pairs of a row, on the guess that those before it are rejected. The Window (draws.cuh) holds the steps' random
// numbers, and the Judge (acceptance.cuh) turns each into a Bar, the largest delta that its step accepts.
__device__ __forceinline__ void run_stretch(
    const Matrices& qap, const Program& program, const Judge judge, Bands& bands, Stretch& stretch, int* best
) {
    Window window;
    Pair next = cyclic_pair(crew().books.chain.step);
#pragma unroll 1
    do {
        if (next.r >= bands.beyond) bands.begin(qap, next.r);
        int count = min(min(32, next.r - next.s), stretch.end - stretch.steps);
        const int own = min(lane(), count - 1);  // Lanes past the end repeat the last.
        // With `false` the window draws no proposals, since `next` gives them.
        const Bar bar = judge.bar(acceptance_draw(window.slot(program, stretch, count, false) + own));
        const Swap swap = {next.r, next.s + own, crew().p[next.r], crew().p[next.s + own]};
        const Delta change = bands.delta(qap, swap);
        const bool accepted = judge.accepts(program, bar, change) && !qap.are_twins(swap.r, swap.s);
        const u32 votes = __ballot_sync(ALL_LANES, accepted);
        // Keep the steps up to the first acceptance, and make that swap.
        if (votes) count = __ffs(votes);
        stretch.steps += count, next.s += count;
        if (votes) {
            const int place_s = __shfl_sync(ALL_LANES, swap.place_s, count - 1);
            count_acceptance(stretch, program, __shfl_sync(ALL_LANES, change, count - 1));
            bands.apply(qap, Swap{swap.r, next.s - 1, swap.place_r, place_s});
            keep_best(stretch, best);
        }
        // Go on to the next row. After the last one, a new sweep needs a new band.
        if (next.s == next.r) {
            next = Pair{next.r + 1, 0};
            if (next.r == N) next.r = 1, bands.beyond = 0;
        }
    } while (stretch.steps < stretch.end);
}
