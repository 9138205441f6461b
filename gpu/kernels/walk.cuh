// The tabu walk of cpu_ref/walk.py, with the table of deltas in the crew's registers. It takes one symmetric
// layer (a flow matrix with its distance matrix) whose entries differ by at most 127, and tenures of up to 16
// moves. tests/gpu/cupy/test_walks.py compares it with the reference on an emulator, and `manychain verify` does
// so on the user's device.
//
// A crew is the group of threads (a warp or a block) that runs one chain.
// Each move of a walk makes the best swap that is not banned. A ban keeps an item from the place that it left,
// for a number of moves called its tenure. p[i] is the place of item i. shape.cuh has the shared memory.
//
// pay(i, l) is what item i would pay at place l, and the edge corrects a delta for the flow between its two
// items. crew.cuh defines both, and the factors u and v by which a swap changes every pay. Let
//     own(i) = pay(i, p[i]), and
//     cell(i, j) = pay(i, p[j]) + pay(j, p[i]) + the edge of i and j.
// The delta of a pair i > j is then cell(i, j) - own(i) - own(j). All of these are kept times 256. A cell's low
// byte holds a tag that numbers it, so that a minimum also tells which cell it came from. A cell is hidden if its
// swap is banned or is no move at all. Shared memory holds -own(i), so the code adds it.
//
// The threads form a grid of DOWN x ACROSS. The table is cut into tiles of that size, and each thread holds the
// cell at its own position in every tile. `high` and `wide` number a tile's row and column. All indices into
// registers are constants once the loops are unrolled. Since ACROSS = 2 * DOWN, the tiles of the lower triangle
// are those with 2 * wide <= high. The first threads are also keepers: each updates own(i), u(i) and v(i) for
// four items i.

constexpr int HIGH = (N + DOWN - 1) / DOWN, WIDE = (N + ACROSS - 1) / ACROSS;  // the rows and columns of tiles
constexpr int KEEPERS = 4 * ACROSS;  // the threads that each keep the entries of four items
constexpr int NO_MOVE = 3 << 29;     // a value above every delta, even after an own(j) is subtracted
constexpr int MOST_MOVES = 248;      // the most moves of a stretch, whose draws are all made at its start
static_assert(WIDE <= 14 && ENTRY_BITS == 8 && LAYERS == 1, "gpu/cupy/layouts.py must not offer such a walk");

__device__ __forceinline__ int tile_row() { return thread() % DOWN; }
__device__ __forceinline__ int tile_column() { return thread() / DOWN; }
__device__ __forceinline__ int kept_item(int k) { return thread() % ACROSS + ACROSS * (thread() / ACROSS * 4 + k); }
__device__ __forceinline__ Four& kept_entries(ByItem& vector) {
    return vector.lines[thread() % ACROSS][thread() / ACROSS];
}

// Return the item whose row of flows a keeper reads. An item beyond the last may read on into the rows that
// follow, if shared memory has enough of them. What is computed from those reaches only hidden cells.
__device__ __forceinline__ int readable_item(int k) {
    return 2 * N >= 16 * ACROSS ? kept_item(k) : min(kept_item(k), N - 1);
}

// Return the entry of the item that is this thread's row in the tiles of row `high`. `of_column` does the same
// for its column in the tiles of column `wide`.
__device__ __forceinline__ u32 of_row(const ByItem& vector, int high) {
    const Four four = vector.lines[tile_row() + DOWN * (high % 2)][high / 8];
    return four.of[high / 2 % 4];
}
__device__ __forceinline__ u32 of_column(const ByItem& vector, int wide) {
    const Four four = vector.lines[tile_column()][wide / 4];
    return four.of[wide % 4];
}

// Return a cell's tag. A thread's cells are numbered by column, and within a column by row. Column w has
// HIGH - 2w cells, from row 2w on, and the formula sums those of the earlier columns.
__device__ __forceinline__ int tag(int high, int wide) { return wide * (HIGH - wide - 1) + high; }

// Return the position of a cell's bit in its word of masks. Each byte holds only seven, since one instruction
// turns seven bits of a byte into predicates.
__device__ __forceinline__ int mask_bit(int high, int wide) { return high % 2 * 16 + wide + (wide >= 7); }

__device__ __forceinline__ int warp_min(int value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_min_sync(ALL_LANES, value);
#else
#pragma unroll
    for (int mask = 16; mask > 0; mask /= 2) value = min(value, __shfl_xor_sync(ALL_LANES, value, mask));
    return value;
#endif
}

// Lower `least` to a + b if that is less, unless `bit` is set in `masks`. The compiler makes four instructions of
// this when it is written in C++, and two when it is written as a jump in PTX.
__device__ __forceinline__ void lower_unless(u32 masks, u32 bit, int& least, u32 a, u32 b) {
#ifdef __CUDA_ARCH__
    asm volatile(
        "{ .reg .pred hidden; .reg .b32 word; and.b32 word, %1, %2; setp.ne.s32 hidden, word, 0; @hidden bra SKIP;"
        "add.s32 word, %3, %4; min.s32 %0, word, %0; SKIP: }"
        : "+r"(least) : "r"(masks), "r"(bit), "r"(a), "r"(b)
    );
#else
    if (!(masks & bit)) least = min(least, int(a + b));
#endif
}

// Add `more` to `sum` if `holds` is not 0. This is written in PTX, since in C++ it would take two instructions.
__device__ __forceinline__ void add_if(u32 holds, u32& sum, u32 more) {
#ifdef __CUDA_ARCH__
    asm volatile(
        "{ .reg .pred holds; setp.ne.u32 holds, %1, 0; @holds add.u32 %0, %0, %2; }"
        : "+r"(sum) : "r"(holds), "r"(more)
    );
#else
    if (holds) sum += more;
#endif
}

// Pack the factors u and v of one item, so that one instruction, on the bytes of i and the shorts of j, gives
// 256 * (u(i) * v(j) + v(i) * u(j)).
// From the low end, the bytes are (u, v) and the shorts are (256 v, 256 u). The instruction is __dp2a_lo.
__device__ __forceinline__ u32 as_bytes(int u, int v) { return __byte_perm(u, v, 0x0040); }
__device__ __forceinline__ u32 as_shorts(int u, int v) { return __byte_perm(as_bytes(u, v), 0, 0x0414); }

struct Choice { int change, r, s; };

struct Walk {
    u32 cell[HIGH][WIDE];  // Only cells with 2 * wide <= high are used; the others lie above the diagonal.

    // Add the product whose factors are in `down` and `across` to one cell.
    __device__ __forceinline__ void add_product(int high, int wide) {
        const WalkMemory& walk = crew().walk;
        const int shorts = int(of_column(walk.across, wide)), bytes = int(of_row(walk.down, high));
        cell[high][wide] = __dp2a_lo(shorts, bytes, int(cell[high][wide]));
    }

    // Begin each cell with its edge and linear costs, and hide those that are no move.
    __device__ __forceinline__ void begin_cells(const Matrices& qap) {
        const Place* p = crew().p;
#pragma unroll
        for (int high = 0; high < HIGH; ++high) {
            const int row = high * DOWN + tile_row(), i = min(row, N - 1);
            u32 hidden = 0;
#pragma unroll
            for (int wide = 0; 2 * wide <= high; ++wide) {
                const int j = min(wide * ACROSS + tile_column(), i);
                cell[high][wide] = 256 * (qap.edge(Swap{i, j, p[i], p[j]}) + qap.linear(i, p[j]) + qap.linear(j, p[i]));
                cell[high][wide] += tag(high, wide);
                if (is_leader()) crew().walk.wide_of_tag[tag(high, wide)] = (unsigned char)wide;
                hidden |= u32(row >= N || j == i || qap.are_twins(i, j)) << mask_bit(0, wide);
            }
            u32& masks = crew().walk.masks[high / 8][thread()].of[high % 8 / 2];
            masks = high % 2 ? masks | hidden << 16 : hidden;
        }
    }

    // Build the table from the permutation. After `begin_cells`, the rest of every pay is a sum over the items,
    // each of which adds a product as a swap does.
    __device__ __forceinline__ void build(const Matrices& qap) {
        WalkMemory& walk = crew().walk;
        const Place* p = crew().p;
        begin_cells(qap);
        for (int i = thread(); i < N; i += THREADS) walk.item_at[p[i]] = (unsigned char)i;
        for (int c = thread(); c < CHUNKS; c += THREADS) walk.v[c] = Chunk{};
        // The last turn leaves factors of 0, so that the first `update_and_choose` adds nothing.
#pragma unroll 1
        for (int other = 0; other <= N; ++other) {
            if (thread() < KEEPERS) {
                Four own = other ? kept_entries(walk.own) : Four{}, down, across;
#pragma unroll
                for (int k = 0; k < 4; ++k) {
                    const int i = min(kept_item(k), N - 1), from = min(other, N - 1);
                    const int u = other < N ? qap.flow(0, from, i) : 0;
                    const int v = other < N ? qap.distance(0, p[from], p[i]) : 0;
                    own.of[k] -= 256 * (u32(u * v) + (other == N ? qap.linear(i, p[i]) : 0));
                    down.of[k] = as_bytes(u, v), across.of[k] = as_shorts(u, v);
                }
                kept_entries(walk.own) = own, kept_entries(walk.down) = down, kept_entries(walk.across) = across;
            }
            SYNC();
#pragma unroll
            for (int high = 0; high < HIGH; ++high) {
#pragma unroll
                for (int wide = 0; 2 * wide <= high; ++wide) add_product(high, wide);
            }
            SYNC();
        }
    }

    // Finish the last swap's update and return the best move, in one pass over the cells. The crew meets at a
    // barrier between that pass and the return.
    __device__ __forceinline__ Choice update_and_choose() {
        const WalkMemory& walk = crew().walk;
        int least[WIDE];
#pragma unroll
        for (int wide = 0; wide < WIDE; ++wide) least[wide] = NO_MOVE;
#pragma unroll
        for (int high = 0; high < HIGH; ++high) {
            const Four masks = walk.masks[high / 8][thread()];
            const u32 hidden = masks.of[high % 8 / 2], own = of_row(walk.own, high);
#pragma unroll
            for (int wide = 0; 2 * wide <= high; ++wide) {
                add_product(high, wide);
                lower_unless(hidden, 1u << mask_bit(high, wide), least[wide], cell[high][wide], own);
            }
        }
        int mine = NO_MOVE;
#pragma unroll
        for (int wide = 0; wide < WIDE; ++wide) mine = min(mine, int(u32(least[wide]) + of_column(walk.own, wide)));
        // Among equal deltas the lowest column wins, and within it the lowest row.
        const int wide = walk.wide_of_tag[mine & 0xFF], row = ((mine & 0xFF) - tag(0, wide)) * DOWN + tile_row();
        // Replace the tag in the low byte by the cell's column.
        const int with_column = int(__byte_perm(mine, wide * ACROSS + tile_column(), 0x3214));
        int choice = warp_min(with_column), r = warp_min(with_column == choice ? row : 0xFF);
        if (WARPS > 1 && lane() == 0) crew().finds[warp()].swap = Swap{r, choice, 0, 0};
        SYNC();
        if (WARPS > 1) {
            const Swap offer = crew().finds[lane() % WARPS].swap;
            choice = warp_min(offer.s), r = warp_min(offer.s == choice ? offer.r : 0xFF);
        }
        return Choice{choice >> 8, r, choice & 0xFF};
    }

    // Add `gains` to the row and the column of an item, which lies in a column of tiles from FIRST up to END. A
    // binary search finds that column, with branches that are the same for the whole crew.
    template <int FIRST, int END> __device__ __forceinline__ void add_gains(const ByItem& gains, int item) {
        if constexpr (END - FIRST > 1) {
            if (item < (FIRST + END) / 2 * ACROSS) add_gains<FIRST, (FIRST + END) / 2>(gains, item);
            else add_gains<(FIRST + END) / 2, END>(gains, item);
        } else {
            const u32 has_column = item == FIRST * ACROSS + tile_column();
#pragma unroll
            for (int high = 2 * FIRST; high < HIGH; ++high) add_if(has_column, cell[high][FIRST], of_row(gains, high));
#pragma unroll
            for (int high = 2 * FIRST; high < 2 * FIRST + 2 && high < HIGH; ++high) {
                const u32 has_row = item == high * DOWN + tile_row();
#pragma unroll
                for (int wide = 0; wide <= FIRST; ++wide) add_if(has_row, cell[high][wide], of_column(gains, wide));
            }
        }
    }
};

// Each lane of the first warp reads one entry of the walk's memory (see manychain/chains/bans.py), and hides the
// swap that it bans until `lift` is called.
struct Ban {
    u32* masks;
    u32 bit = 0;  // the bit that this ban has set in `masks`, or 0

    __device__ __forceinline__ explicit Ban(u32 moves) {
        if (warp() > 0) return;
        WalkMemory& walk = crew().walk;
        // An entry has the item in bits 0 to 9, the place in bits 10 to 19, and the tenure above them.
        const u32 entry = walk.bans[lane()], item = entry & 1023, holder = walk.item_at[entry >> 10 & 1023];
        const u32 i = max(item, holder), j = min(item, holder), high = i / DOWN;
        masks = &walk.masks[high / 8][i % DOWN + j % ACROSS * DOWN].of[high % 8 / 2];
        // Lanes 2m and 2m + 1 hold the last move that is m modulo 16. A ban holds while tenure > age.
        bit = u32(entry >> 20 > ((moves - 1 - lane() / 2) & 15)) << mask_bit(high, j / ACROSS);
        if (bit) bit &= ~atomicOr(masks, bit);  // A bit that was set already is not this ban's to lift.
    }

    __device__ __forceinline__ void lift() const {
        if (bit) atomicAnd(masks, ~bit);
    }
};

// Make a swap, and write all that the table needs for its update. With p as it is before the swap, let
//     u(i) = flow[r,i] - flow[s,i],
//     v(i) = distance[p[s],p[i]] - distance[p[r],p[i]], but 0 for i = r and i = s, and
//     z(i) = linear[i,p[s]] - linear[i,p[r]] + the sum over k of flow[i,k] * v(k).
// Then every cell(i, j) gains u(i) v(j) + v(i) u(j), and every own(i) gains u(i) v(i). On top of that,
//     cell(i, r) gains z(i) + 2 v(i) flow[r,i], and own(r) gains z(r);
//     cell(i, s) loses z(i) + 2 v(i) flow[s,i], and own(s) loses z(s).
// This function updates `own`. `add_gains` adds the terms of r and s to the cells, and the next
// `update_and_choose` adds the products.
__device__ __forceinline__ void apply_swap(const Matrices& qap, const Swap swap) {
    WalkMemory& walk = crew().walk;
    int v[4];
    u32 z[4];
    if (thread() < KEEPERS) {
#pragma unroll
        for (int k = 0; k < 4; ++k) {
            const int i = min(kept_item(k), N - 1);
            v[k] = kept_item(k) == swap.r || kept_item(k) == swap.s ? 0 : int(qap.v(swap, 0, crew().p[i]));
            z[k] = qap.linear(i, swap.place_s) - qap.linear(i, swap.place_r);
            if (kept_item(k) < N) reinterpret_cast<Entry*>(walk.v)[kept_item(k)] = Entry(v[k]);
        }
    }
    SYNC();
    if (is_leader()) {
        crew().p[swap.r] = Place(swap.place_s), walk.item_at[swap.place_s] = (unsigned char)swap.r;
        crew().p[swap.s] = Place(swap.place_r), walk.item_at[swap.place_r] = (unsigned char)swap.s;
    }
    if (thread() < KEEPERS) {
#pragma unroll
        for (int c = 0; c < CHUNKS; ++c) {
            const Chunk factors = walk.v[c];
#pragma unroll
            for (int k = 0; k < 4; ++k) {
                const Chunk flows = qap.flows[readable_item(k) * CHUNKS + c];
#pragma unroll
                for (int w = 0; w < 4 && 16 * c + 4 * w < N; ++w) {
                    z[k] = __dp4a(flows.number[w], factors.number[w], int(z[k]));
                }
            }
        }
        Four own = kept_entries(walk.own), down, across, gains_r, gains_s;
#pragma unroll
        for (int k = 0; k < 4; ++k) {
            const int i = readable_item(k), to_r = qap.flow(0, swap.r, i), to_s = qap.flow(0, swap.s, i);
            const u32 more = 256 * z[k];
            gains_r.of[k] = more + u32(512 * v[k] * to_r), gains_s.of[k] = 0 - more - u32(512 * v[k] * to_s);
            own.of[k] -= u32(256 * v[k] * (to_r - to_s)) + (i == swap.r ? more : i == swap.s ? 0 - more : 0);
            down.of[k] = as_bytes(to_r - to_s, v[k]), across.of[k] = as_shorts(to_r - to_s, v[k]);
        }
        kept_entries(walk.own) = own, kept_entries(walk.down) = down, kept_entries(walk.across) = across;
        kept_entries(walk.gains[0]) = gains_r, kept_entries(walk.gains[1]) = gains_s;
    }
    SYNC();
}

// Make the moves of one stretch (stepping.cuh). A walk accepts every move, so it needs no Judge. Each move has
// a draw of 16 bits, whose two bytes set the tenures of its two bans. One block of Philox holds eight draws.
__device__ __forceinline__ void run_stretch(
    const Matrices& qap, const Program& program, const Judge, Walk& table, Stretch& stretch, int* best
) {
    const Chain& chain = crew().books.chain;
    if (warp() == 0) {
        crew().draws[lane()] = philox(program.seed, u32(chain.index), ACCEPT_STREAM, (chain.accepted >> 3) + lane());
    }
#pragma unroll 1
    do {
        const u32 moves = u32(chain.accepted) + stretch.accepted;
        const Ban ban(moves);
        SYNC();
        const Choice choice = table.update_and_choose();
        ban.lift();
        const Swap swap = {choice.r, choice.s, crew().p[choice.r], crew().p[choice.s]};
        if (thread() / 2 == (moves & 15)) {  // These two lanes write this move's bans.
            const bool is_s = thread() % 2;
            const u32 byte = acceptance_draw(u32(chain.accepted) % 8 + stretch.accepted) >> 8 * is_s & 0xFF;
            const u32 left = is_s ? swap.s | swap.place_s << 10 : swap.r | swap.place_r << 10;
            crew().walk.bans[thread()] = left | (1 + (byte * program.span >> 16)) << 20;
        }
        apply_swap(qap, swap);
#pragma unroll
        for (int k = 0; k < 2; ++k) table.add_gains<0, WIDE>(crew().walk.gains[k], k ? swap.s : swap.r);
        stretch.steps = int(min(i64(stretch.steps + program.move_steps), chain.goal - chain.step));
        count_acceptance(stretch, program, choice.change);
        keep_best(stretch, best);
    } while (stretch.steps < stretch.end && stretch.accepted < MOST_MOVES);
}
