// The types and sizes that a kernel is compiled for. gpu/layouts.py defines N, LAYERS, HAS_LINEAR, HAS_TWINS,
// ENTRY_BITS, DELTA_BITS, THREADS, BLOCKS_PER_MULTIPROCESSOR, TABLE and SHARED_BYTES.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned short u16;

// Sums and products wrap around in Word, which is unsigned. Every delta fits Delta, so it comes out right.
template <int BITS> struct Integers;
template <> struct Integers<16> { typedef short Signed; typedef u32 Wrapping; };
template <> struct Integers<32> { typedef int Signed; typedef u32 Wrapping; };
template <> struct Integers<64> { typedef i64 Signed; typedef u64 Wrapping; };
typedef Integers<ENTRY_BITS>::Signed Entry;
typedef Integers<DELTA_BITS>::Signed Delta;
typedef Integers<DELTA_BITS>::Wrapping Word;

#define NO_TABLE 0
#define SHARED_TABLE 1
#define GLOBAL_TABLE 2

constexpr u32 ALL_LANES = 0xFFFFFFFFu;
constexpr int WARPS = THREADS / 32;
constexpr int MOVES = N > 1 ? N * (N - 1) / 2 : 1;
constexpr int WINDOW = 8 * (THREADS < 128 ? THREADS : 128);  // steps drawn at a time
constexpr int TEAM = TABLE == NO_TABLE ? 32 : 1;  // lanes that share one proposal
constexpr int AT_ONCE = THREADS / TEAM;           // proposals decided in one pass

// A row of the table is VECTORS vectors of 16 bytes. The count is odd, to spread a column over the banks.
constexpr int VECTOR_WORDS = 16 / sizeof(Word);
constexpr int WORD_CELLS = sizeof(Word) / sizeof(Delta);
constexpr int VECTOR_CELLS = VECTOR_WORDS * WORD_CELLS;
constexpr int VECTORS = (N + VECTOR_CELLS - 1) / VECTOR_CELLS | 1;
constexpr int COLUMNS = VECTORS * VECTOR_CELLS;
constexpr int DEPTH = 4;  // updates that wait, and then go into the table together

struct alignas(16) Vector { Word word[VECTOR_WORDS]; };
struct alignas(16) Factors { Word of[DEPTH]; };
struct Draws { u32 word[4]; };
struct Pair { int r, s; };
struct alignas(16) Swap { int r, s, place_r, place_s; };

// One block runs one chain at a time. Every thread holds the chain's record; this is what they share.
struct Shared {
#if TABLE == SHARED_TABLE
    Vector table[N * VECTORS];
#endif
#if TABLE != NO_TABLE
    Factors u[N], v[COLUMNS];
#endif
    alignas(16) u32 draws[WINDOW / 2];  // 16 bits for each slot of the window
    alignas(16) u32 pairs[WINDOW];      // r in the upper half, s in the lower
    Swap first_swap[WARPS];             // of each warp, the first proposal that it accepts,
    i64 first_change[WARPS];            // its delta,
    int first_slot[WARPS];              // and its slot, or WINDOW if there is none
    u16 p[N];
    u64 partial_cost[WARPS];
};
static_assert(sizeof(Shared) == SHARED_BYTES, "gpu/layouts.py must count the bytes of Shared");

alignas(16) extern __shared__ unsigned char shared_memory[];

__device__ __forceinline__ Shared& shared() { return *reinterpret_cast<Shared*>(shared_memory); }
__device__ __forceinline__ int thread() { return threadIdx.x % THREADS; }  // tells the compiler its range
__device__ __forceinline__ int lane() { return threadIdx.x % 32; }
__device__ __forceinline__ int warp() { return thread() / 32; }

template <typename Unsigned> __device__ __forceinline__ Unsigned warp_sum(Unsigned value) {
#pragma unroll
    for (int mask = 16; mask > 0; mask /= 2) value += __shfl_xor_sync(ALL_LANES, value, mask);
    return value;
}

struct Matrices {
    const Entry* flows;
    const Entry* distances;
    const Delta* linears;
    const short* kinds;

    __device__ __forceinline__ i64 flow(int layer, int i, int j) const {
        return __ldg(flows + u32((layer * N + i) * u32(N) + j));
    }
    __device__ __forceinline__ i64 distance(int layer, int i, int j) const {
        return __ldg(distances + u32((layer * N + i) * u32(N) + j));
    }
    __device__ __forceinline__ i64 linear(int item, int place) const {
        return HAS_LINEAR ? __ldg(linears + u32(item * N + place)) : 0;
    }
    __device__ __forceinline__ bool are_twins(int r, int s) const {
        return HAS_TWINS && __ldg(kinds + r) == __ldg(kinds + s);
    }
};
