// Two ways to a swap's delta, with one interface. All threads call `build`, `note_swap` and `settle` together.
//
// Effort is a rough clock, in tenths of a microsecond on a busy device. It only ends a launch in good time.

#if TABLE == NO_TABLE

constexpr int PASS_EFFORT = 8 + LAYERS * (N / 32) * ENTRY_BITS / 4;

// The lanes of a warp share the reference's sum.
struct Deltas {
    static constexpr int waiting = 0;

    __device__ __forceinline__ explicit Deltas(Vector*) {}
    __device__ __forceinline__ void build(const Matrices&, i64&) {}
    __device__ __forceinline__ void note_swap(const Matrices&, const Swap&) {}
    __device__ __forceinline__ void settle(i64&) {}

    __device__ __forceinline__ Delta delta(const Matrices& qap, int r, int s, int pr, int ps) const {
        Word sum = 0;
        Word change = Word(qap.linear(r, ps)) + Word(qap.linear(s, pr)) - Word(qap.linear(r, pr)) -
                      Word(qap.linear(s, ps));
#pragma unroll
        for (int layer = 0; layer < LAYERS; ++layer) {
            // The loop does not leave out k = r and k = s. This term makes up for them.
            change += (Word(qap.flow(layer, r, s)) + Word(qap.flow(LAYERS - 1 - layer, r, s))) *
                      Word(qap.distance(layer, ps, pr));
#pragma unroll 4
            for (int k = lane(); k < N; k += 32) {
                const int pk = shared().p[k];
                sum += Word(qap.flow(layer, r, k) - qap.flow(layer, s, k)) *
                       Word(qap.distance(layer, ps, pk) - qap.distance(layer, pr, pk));
            }
        }
        return Delta(change + warp_sum(sum));
    }
};

#else

constexpr int ROW_GROUPS = THREADS > VECTORS ? THREADS / VECTORS : 1;  // rows that the block updates at once
constexpr int PASS_EFFORT = TABLE == SHARED_TABLE ? 8 : 32;
constexpr int SETTLE_EFFORT = (TABLE == SHARED_TABLE ? 2 : 20) * (2 + N * VECTORS / THREADS);

// table[i][l] is what item i would pay at place l, with all items where they are:
//     linear[i,l] + the sum over layers and k of flow[k,i] * distance[p[k],l].
// Four cells give a delta. When r and s swap, each layer adds one product u[i] * v[l] to every cell, with
// u = flow[r] - flow[s] and v = distance[p[s]] - distance[p[r]]. Up to DEPTH such products wait beside the
// table, so that it is read and written once for all of them.
//
// A cell is within `delta_bound`, so it fits Delta. Two 16-bit cells share a word and one multiplication;
// the lower is raised by 2^15, so that it never borrows from the upper. That cancels in a delta.
struct Deltas {
    Vector* table;
    int waiting;

    __device__ __forceinline__ explicit Deltas(Vector* scratch) : waiting(0) {
#if TABLE == SHARED_TABLE
        table = shared().table;
#else
        table = scratch + u64(blockIdx.x) * (N * VECTORS);
#endif
    }

    // Neighbouring threads update neighbouring vectors, so this order spares them bank conflicts.
    static __device__ __forceinline__ Factors& v_of(u32 place) {
        return shared().v[place % VECTOR_CELLS * VECTORS + place / VECTOR_CELLS];
    }

    __device__ __forceinline__ Word cell(u32 item, u32 place) const {
        const Word* words = reinterpret_cast<const Word*>(table);
        return words[item * (VECTORS * VECTOR_WORDS) + place / WORD_CELLS] >> 16 * (place % WORD_CELLS);
    }

    __device__ __forceinline__ Delta delta(const Matrices& qap, int r, int s, int pr, int ps) const {
        // The cells take r and s to stay where they are; this is the edge between them.
        Word flow = 0, distance = 0;
#pragma unroll
        for (int layer = 0; layer < LAYERS; ++layer) {
            flow += Word(qap.flow(layer, r, s));
            distance += Word(qap.distance(layer, pr, ps));
        }
        Word change = cell(r, ps) + cell(s, pr) - cell(r, pr) - cell(s, ps);
        if (waiting) {
            const Factors ur = shared().u[r], us = shared().u[s], vr = v_of(pr), vs = v_of(ps);
#pragma unroll
            for (int k = 0; k < DEPTH; ++k) change += (ur.of[k] - us.of[k]) * (vs.of[k] - vr.of[k]);
        }
        return Delta(change + (2 / LAYERS) * flow * distance);
    }

    // A barrier must follow, and `settle` if DEPTH products are then waiting.
    __device__ __forceinline__ void note_swap(const Matrices& qap, const Swap& swap) {
        for (int i = thread(); i < N; i += THREADS) {
            if (!waiting) shared().u[i] = Factors{};  // so that products which are not there add nothing
#pragma unroll
            for (int layer = 0; layer < LAYERS; ++layer) {
                shared().u[i].of[waiting + layer] = Word(qap.flow(layer, swap.r, i) - qap.flow(layer, swap.s, i));
                v_of(i).of[waiting + layer] =
                    Word(qap.distance(layer, swap.place_s, i) - qap.distance(layer, swap.place_r, i));
            }
        }
        waiting += LAYERS;
    }

    // Add the waiting products to the table. A thread keeps to one column of vectors, with its v in registers.
    __device__ __forceinline__ void settle(i64& effort) {
        for (int first = thread(); first < ROW_GROUPS * VECTORS; first += THREADS) {
            const int column = first % VECTORS;
            Factors v[VECTOR_WORDS] = {};
#pragma unroll
            for (int c = 0; c < VECTOR_CELLS; ++c) {
                const Factors factors = shared().v[c * VECTORS + column];
#pragma unroll
                for (int k = 0; k < DEPTH; ++k) v[c / WORD_CELLS].of[k] += factors.of[k] << 16 * (c % WORD_CELLS);
            }
#pragma unroll 2
            for (int row = first / VECTORS; row < N; row += ROW_GROUPS) {
                const Factors u = shared().u[row];
                Vector cells = table[row * VECTORS + column];
#pragma unroll
                for (int w = 0; w < VECTOR_WORDS; ++w) {
#pragma unroll
                    for (int k = 0; k < DEPTH; ++k) cells.word[w] += u.of[k] * v[w].of[k];
                }
                table[row * VECTORS + column] = cells;
            }
        }
        waiting = 0;
        effort += SETTLE_EFFORT;
        __syncthreads();
    }

    // The table's definition is a sum of such products too: one for each item and layer.
    __device__ __forceinline__ void build(const Matrices& qap, i64& effort) {
        Word* words = reinterpret_cast<Word*>(table);
        for (int w = thread(); w < N * VECTORS * VECTOR_WORDS; w += THREADS) {
            const int item = w * WORD_CELLS / COLUMNS, place = w * WORD_CELLS % COLUMNS;
            Word word = WORD_CELLS == 2 ? 0x8000 : 0;
#pragma unroll
            for (int c = 0; c < WORD_CELLS; ++c) {
                if (place + c < N) word += Word(qap.linear(item, place + c)) << 16 * c;
            }
            words[w] = word;
        }
#pragma unroll 1
        for (int first = 0; first < N * LAYERS; first += DEPTH) {
            for (int i = thread(); i < COLUMNS; i += THREADS) {
                Factors u = {}, v = {};
#pragma unroll
                for (int k = 0; k < DEPTH; ++k) {
                    const int item = (first + k) / LAYERS, layer = k % LAYERS;
                    if (i < N && item < N) {
                        u.of[k] = Word(qap.flow(layer, item, i));
                        v.of[k] = Word(qap.distance(layer, shared().p[item], i));
                    }
                }
                if (i < N) shared().u[i] = u;
                v_of(i) = v;
            }
            __syncthreads();
            settle(effort);
        }
    }
};

#endif
