// The types, sizes and shared memory that a kernel is compiled for. gpu/cupy/layouts.py defines N, LAYERS,
// PAIRED, HAS_LINEAR, HAS_TWINS, ENTRY_BITS, DELTA_BITS, WAY, THREADS, CREWS, BLOCKS_PER_MULTIPROCESSOR and
// SHARED_BYTES. For bands it also defines ARCH, FLOW_DIGITS, DISTANCE_DIGITS and DIFFERENCE_DIGITS.
//
// A crew is the group of threads (a warp or a block) that runs one chain. It has THREADS threads, of which the
// first is its leader. A block is one crew, or CREWS crews of a warp each.
//
// N is the number of items. A layer is one flow matrix with its distance matrix, and the cost sums over LAYERS of
// them: crew.cuh has the formula. A delta is what a swap would add to the cost. A kernel is compiled for one way
// to get deltas: on tensor cores for a band of swaps, by plain sums, from a table, or from a tabu walk's table.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned short u16;

// Sums and products wrap around in Word, which is unsigned. Every delta fits Delta, so the result is still exact.
template <int BITS> struct Integers;
template <> struct Integers<8> { typedef signed char Signed; typedef int Promoted; };
template <> struct Integers<16> { typedef short Signed; typedef u16 Unsigned; typedef int Promoted; typedef u32 Wrapping; };
template <> struct Integers<32> { typedef int Signed; typedef u32 Unsigned; typedef int Promoted; typedef u32 Wrapping; };
template <> struct Integers<64> { typedef i64 Signed; typedef u64 Unsigned; typedef i64 Promoted; typedef u64 Wrapping; };
typedef Integers<ENTRY_BITS>::Signed Entry;
typedef Integers<ENTRY_BITS>::Promoted Number;  // an entry of a matrix, as a register holds it
typedef Integers<DELTA_BITS>::Signed Delta;
typedef Integers<DELTA_BITS>::Wrapping Word;
typedef Integers<DELTA_BITS>::Unsigned Offer;  // the low bits of a Word, which are enough to give a delta

// WAY is one of these ways to compute a delta: see bands.cuh, sums.cuh, table.cuh and walk.cuh.
#define BANDS 0
#define SUMS 1
#define SHARED_TABLE 2
#define GLOBAL_TABLE 3
#define WALK 4
#define HAS_TABLE (WAY == SHARED_TABLE || WAY == GLOBAL_TABLE)
// In these ways, each block keeps a copy of both matrices in shared memory.
#define SHARES_MATRICES (WAY == BANDS || WAY == WALK)

typedef u16 Place;

constexpr int WARPS = THREADS / 32;
constexpr int MOVES = N > 1 ? N * (N - 1) / 2 : 1;
constexpr int WINDOW = 8 * (THREADS < 128 ? THREADS : 128);  // the steps whose draws are made together
static_assert(CREWS == 1 || WARPS == 1, "only a warp or a whole block has a barrier");

// A row of a matrix holds its layers, each padded with zeros to PADDED entries, in CHUNKS chunks of 16 bytes. A
// row of the table is VECTORS vectors of 16 bytes. Both counts are odd, so that a column is spread over the banks
// of shared memory.
constexpr int PADDED = (N + 3) / 4 * 4;
constexpr int CHUNK_ENTRIES = 16 / sizeof(Entry), CHUNK_NUMBERS = 16 / sizeof(Number);
constexpr int CHUNKS = (LAYERS * PADDED + CHUNK_ENTRIES - 1) / CHUNK_ENTRIES | 1;
constexpr int VECTOR_WORDS = 16 / sizeof(Word);
constexpr int WORD_CELLS = sizeof(Word) / sizeof(Delta);
constexpr int VECTOR_CELLS = VECTOR_WORDS * WORD_CELLS;
constexpr int VECTORS = (N + VECTOR_CELLS - 1) / VECTOR_CELLS | 1;
constexpr int COLUMNS = VECTORS * VECTOR_CELLS;
constexpr int DEPTH = (LAYERS + 3) / 4 * 4;  // the most updates that wait to be added to the table together

// For bands, an entry is written in signed digits to the base 256. A plane holds one digit of one layer of a
// matrix, in N lines of LINE bytes. A line has at least one zero after its N digits. A tile reads SPAN digits of
// a line, and so may read beyond its end.
typedef signed char Digit;
constexpr int LINE = (N / 16 + 1 | 1) * 16, PLANE = N * LINE, SPAN = (N + 31) / 32 * 32;
// A band is up to BAND consecutive rows r of the pairs (r, s). An offer is the part of a pair's delta that
// bands.cuh computes on tensor cores, and a row has room for OFFERS of them.
constexpr int BAND = 8, OFFERS = (N + 15) / 16 * 16 + 4;
#if WAY == BANDS
constexpr int MOST_DIGITS = FLOW_DIGITS > DISTANCE_DIGITS ? FLOW_DIGITS : DISTANCE_DIGITS;
constexpr int SLACK_CHUNKS = SPAN / 16;  // padding after a matrix, which a tile reads as its line N
constexpr int FLOW_CHUNKS = LAYERS * FLOW_DIGITS * PLANE / 16 + SLACK_CHUNKS;
constexpr int DISTANCE_CHUNKS = LAYERS * DISTANCE_DIGITS * PLANE / 16 + SLACK_CHUNKS;
#else
constexpr int FLOW_CHUNKS = N * CHUNKS, DISTANCE_CHUNKS = N * CHUNKS;
#endif

// A Chunk is 16 bytes of a matrix, and a Vector 16 bytes of a table. Factors are one item's or one place's share
// of the updates that wait for a table (see table.cuh). Draws are one block of random bits.
struct alignas(16) Chunk { Number number[CHUNK_NUMBERS]; };
struct alignas(16) Vector { Word word[VECTOR_WORDS]; };
struct alignas(16) Factors { Word of[DEPTH]; };
struct alignas(16) Draws { u32 word[4]; };
struct Pair { int r, s; };
struct alignas(16) Swap { int r, s, place_r, place_s; };
struct Find { Swap swap; i64 change; int slot; };  // the first proposal that a warp accepts

// This record has the fields of CHAIN in manychain/chains/state.py, in the same order.
struct Chain {
    i64 index, step, goal, work, run, run_left, run_segment, segment, segment_left, quiet, given, cost,
        best_cost, accepted, uphill, starts, best_step, target, target_step;
};

// The books hold the chain's record and two estimates of time (see chain.cu): `effort` is what the crew has
// spent, and `regret` what another kernel would have saved. Only the leader writes them. They are in shared
// memory, since in registers they would limit the number of crews.
enum Due { STRETCH, RESTART, PAUSE };
struct alignas(16) Books { Chain chain; i64 effort, regret; int ticket; Due due; };

// A tabu walk keeps the following in shared memory, beside the table in its registers: see walk.cuh.
// Its threads form a grid of DOWN x ACROSS, and it remembers two bans for each of its last 16 moves.
constexpr int DOWN = WARPS == 1 ? 4 : 8, ACROSS = 2 * DOWN;
constexpr int BANS = 32;
struct alignas(16) Four { u32 of[4]; };
// ByItem holds a number for each item. That of item i is number i / ACROSS of line i % ACROSS. The fifth Four of
// a line is padding, which spreads the lines over the banks.
struct ByItem { Four lines[ACROSS][5]; };
struct WalkMemory {
    ByItem own, down, across, gains[2];  // `own` is kept negated; `down` and `across` hold a swap's factors
    Four masks[4][THREADS];  // 16 bits for each row of a thread's cells; a set bit hides its cell
    Chunk v[CHUNKS];
    u32 bans[BANS];
    unsigned char item_at[256], wide_of_tag[256];
};

// Each crew has this much shared memory to itself. p[i] is the place of item i.
struct Crew {
    Books books;
    alignas(16) Place p[WAY == BANDS ? SPAN : PADDED];
#if WAY == SHARED_TABLE
    Vector table[N * VECTORS];
#endif
#if HAS_TABLE
    Factors u[N], v[COLUMNS];
#endif
#if WAY == BANDS  // See bands.cuh. The rows are padded so that a tile is spread over the banks.
    alignas(16) Place item_at[SPAN];
    alignas(16) Word paid[PADDED];
    alignas(16) Offer offers[BAND][OFFERS];
    alignas(16) Offer gains[SPAN + 16];
    alignas(16) Digit columns[BAND][(SPAN + 63) / 64 * 64 + 16];
#endif
#if WAY == WALK
    WalkMemory walk;
#endif
    Draws draws[WINDOW / 8];  // an acceptance draw of 16 bits for each slot, which is a step of the window
    Draws pairs[WINDOW / 4];  // a proposal for each slot: r in the upper half of a word, s in the lower
    Find finds[WARPS];
};

struct Shared {
    Crew crews[CREWS];
#if SHARES_MATRICES
    Chunk flows[FLOW_CHUNKS], distances[DISTANCE_CHUNKS];
#endif
};
static_assert(sizeof(Shared) == SHARED_BYTES, "gpu/cupy/layouts.py must count the bytes of Shared");
