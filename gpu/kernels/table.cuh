// Deltas for cold chains, which accept few proposals. A table holds every pay(i, l): what item i would pay at
// place l, with all items where they are. With p[i] as the place of item i, swapping r and s has the delta
//     pay(r, p[s]) + pay(s, p[r]) - pay(r, p[r]) - pay(s, p[s]) + a correction for the edge between r and s.
// crew.cuh has the formulas of pay, the edge, u and v. shape.cuh has the types and sizes.
// tests/gpu/cupy/test_equals_reference.py compares the kernel with the reference on an emulator, and `manychain
// verify` does so on the user's device.
//
// A layer is one flow matrix with its distance matrix. For each layer, a swap adds a product u(i) * v(l) to every
// cell. Up to DEPTH such products wait beside the table, so that it is read and written once for all of them.
//
// A cell is one pay(i, l). A row of the table is one item's COLUMNS cells, padded beyond N, in VECTORS vectors of
// 16 bytes. A vector has VECTOR_WORDS words, and a word WORD_CELLS cells. Factors are the DEPTH values of u for
// one item, or of v for one place. A crew is the group of threads (a warp or a block) that runs one chain.

constexpr int ROW_GROUPS = THREADS > VECTORS ? THREADS / VECTORS : 1;  // rows that the block updates at once

// No cell exceeds the problem's bound on deltas, so it fits Delta. Two 16-bit cells share a word and one
// multiplication. The lower is raised by 2^15, so that it never borrows from the upper; that offset cancels in a
// delta.
struct Table {
    static constexpr int TEAM = 1;  // the threads that compute one delta together (see scan.cuh)
    Vector* table;
    int waiting;  // the products that have not been added to the table yet

    __device__ __forceinline__ explicit Table(Vector* scratch) : waiting(0) {
#if WAY == SHARED_TABLE
        table = crew().table;
#else
        table = scratch + u64(blockIdx.x) * (N * VECTORS);
#endif
    }

    // Return the waiting factors v of a place. Neighbouring threads update neighbouring vectors, so this order
    // spares them bank conflicts.
    static __device__ __forceinline__ Factors& v_of(u32 place) {
        return crew().v[place % VECTOR_CELLS * VECTORS + place / VECTOR_CELLS];
    }

    // Return a cell in the low bits of a Word. Any bits above it vanish in the cast to Delta.
    __device__ __forceinline__ Word cell(u32 item, u32 place) const {
        const Word* words = reinterpret_cast<const Word*>(table);
        return words[item * (VECTORS * VECTOR_WORDS) + place / WORD_CELLS] >> 16 * (place % WORD_CELLS);
    }

    __device__ __forceinline__ Delta delta(const Matrices& qap, const Swap& swap) const {
        const int r = swap.r, s = swap.s, pr = swap.place_r, ps = swap.place_s;
        Word change = qap.edge(swap) + cell(r, ps) + cell(s, pr) - cell(r, pr) - cell(s, ps);
        if (waiting) {  // Over those four cells, a waiting product adds (u(r) - u(s)) * (v(ps) - v(pr)).
            const Factors ur = crew().u[r], us = crew().u[s], vr = v_of(pr), vs = v_of(ps);
#pragma unroll
            for (int k = 0; k < DEPTH; ++k) change += (ur.of[k] - us.of[k]) * (vs.of[k] - vr.of[k]);
        }
        return Delta(change);
    }

    // Add a swap's products to those that wait. The caller must follow this with a barrier, and then with `tidy`.
    __device__ __forceinline__ void note_swap(const Matrices& qap, const Swap& swap) {
        for (int i = thread(); i < N; i += THREADS) {
            if (!waiting) crew().u[i] = Factors{};  // Products that are absent must add nothing.
#pragma unroll
            for (int layer = 0; layer < LAYERS; ++layer) {
                crew().u[i].of[waiting + layer] = qap.u(swap, layer, i);
                v_of(i).of[waiting + layer] = qap.v(swap, layer, i);
            }
        }
        waiting += LAYERS;
    }

    // Settle the waiting products if another swap's would not fit. They make each proposal dearer, so settle them
    // also if the chain is frozen: it has accepted nothing for a whole stretch.
    __device__ __forceinline__ void tidy(bool frozen) {
        if (waiting + LAYERS > DEPTH || (waiting && frozen)) settle();
    }

    // Add the waiting products to the table. A thread keeps to one column of vectors, with its v in registers.
    __device__ __forceinline__ void settle() {
        for (int first = thread(); first < ROW_GROUPS * VECTORS; first += THREADS) {
            const int column = first % VECTORS;
            Factors v[VECTOR_WORDS] = {};
#pragma unroll
            for (int c = 0; c < VECTOR_CELLS; ++c) {
                const Factors factors = crew().v[c * VECTORS + column];
#pragma unroll
                for (int k = 0; k < DEPTH; ++k) v[c / WORD_CELLS].of[k] += factors.of[k] << 16 * (c % WORD_CELLS);
            }
#pragma unroll 2
            for (int row = first / VECTORS; row < N; row += ROW_GROUPS) {
                const Factors u = crew().u[row];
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
        SYNC();
    }

    // Build the table from the permutation. Apart from the linear costs, it is a sum of products like those of a
    // swap: one for each item and layer.
    __device__ __forceinline__ void build(const Matrices& qap) {
        Word* words = reinterpret_cast<Word*>(table);
        for (int w = thread(); w < N * VECTORS * VECTOR_WORDS; w += THREADS) {
            const int item = w * WORD_CELLS / COLUMNS, place = w * WORD_CELLS % COLUMNS;
            Word word = WORD_CELLS == 2 ? 0x8000 : 0;
#pragma unroll
            for (int c = 0; c < WORD_CELLS; ++c) {
                if (place + c < N) word += qap.linear(item, place + c) << 16 * c;
            }
            words[w] = word;
        }
#pragma unroll 1
        for (int first = 0; first < N * LAYERS; first += DEPTH) {
            for (int i = thread(); i < COLUMNS; i += THREADS) {
                Factors u = {}, v = {};
#pragma unroll
                for (int k = 0; k < DEPTH; ++k) {
                    // Where LAYERS divides DEPTH, k alone gives the layer, which the compiler then knows.
                    const int item = (first + k) / LAYERS, layer = (DEPTH % LAYERS ? first + k : k) % LAYERS;
                    if (i < N && item < N) {
                        u.of[k] = Word(qap.flow(layer, item, i));
                        v.of[k] = Word(qap.distance(layer, crew().p[item], i));
                    }
                }
                if (i < N) crew().u[i] = u;
                v_of(i) = v;
            }
            SYNC();
            settle();
        }
    }
};
