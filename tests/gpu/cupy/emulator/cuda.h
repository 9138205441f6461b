// As much of CUDA C++ as our kernels use, for g++. It includes no library header, as NVRTC has none.
#pragma once

#define __global__
#define __device__
#define __shared__  // runtime.cpp defines the one array, `shared_memory`
#define __forceinline__ inline
#define __launch_bounds__(...)

namespace emulator {

using Word = unsigned long long;
struct Index { unsigned x; };
enum Collective { SYNC_THREADS, SYNC_WARP, BALLOT, SHUFFLE, SHUFFLE_XOR, SHUFFLE_DOWN };

// What the lanes brought to a collective: their values, and a bit for each whose value is not 0.
struct Outcome { Word values[32]; unsigned votes; };

// Waits for the rest of the block (SYNC_THREADS) or of the warp.
const Outcome& meet(Collective collective, unsigned mask, Word value, int line);

template <class T>
T shuffle(Collective collective, unsigned mask, T value, unsigned source, int line) {
    static_assert(sizeof(T) <= sizeof(Word));
    return T(meet(collective, mask, Word(value), line).values[source]);
}

// The kernel's real signature, for the host to check its arguments against.
template <class T> struct Parameter {
    static_assert(T(1) / T(2) == 0, "parameters are pointers or integers");
    static constexpr char kind = T(-1) < T(0) ? 'i' : 'u';
};
template <class T> struct Parameter<T*> { static constexpr char kind = 'p'; };

void describe(char kind, int bytes);
template <class... T> void describe(void (*)(T...)) { (describe(Parameter<T>::kind, sizeof(T)), ...); }

template <class... T> void call(void (*kernel)(T...), const Word* words) {
    struct InOrder { InOrder(void (*kernel)(T...), T... values) { kernel(values...); } };
    InOrder{kernel, (T)*words++...};  // only braces promise to evaluate from the left
}

// Defined after the kernel's text.
void describe_kernel();
void call_kernel(const Word* words);
extern const int most_threads;

}  // namespace emulator

extern emulator::Index threadIdx, blockIdx, blockDim, gridDim;

#define EMULATOR_LINE int line = __builtin_LINE()

inline int __syncthreads_or(int vote, EMULATOR_LINE) {
    return emulator::meet(emulator::SYNC_THREADS, ~0u, vote, line).votes != 0;
}
inline void __syncthreads(EMULATOR_LINE) { __syncthreads_or(0, line); }
inline void __syncwarp(unsigned mask = ~0u, EMULATOR_LINE) { emulator::meet(emulator::SYNC_WARP, mask, 0, line); }
inline unsigned __ballot_sync(unsigned mask, int vote, EMULATOR_LINE) {
    return emulator::meet(emulator::BALLOT, mask, vote, line).votes;
}
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote, __builtin_LINE()) != 0; }

// Unary plus: CUDA has no shuffle of less than 32 bits, so such values are promoted.
template <class T> auto __shfl_sync(unsigned mask, T value, int lane) {
    return emulator::shuffle(emulator::SHUFFLE, mask, +value, lane & 31, 0);
}
template <class T> auto __shfl_xor_sync(unsigned mask, T value, int bits) {
    return emulator::shuffle(emulator::SHUFFLE_XOR, mask, +value, (threadIdx.x ^ bits) & 31, 0);
}
template <class T> auto __shfl_down_sync(unsigned mask, T value, unsigned distance) {
    unsigned lane = threadIdx.x & 31;
    unsigned source = lane + distance < 32 ? lane + distance : lane;
    return emulator::shuffle(emulator::SHUFFLE_DOWN, mask, +value, source, 0);
}

inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline unsigned __umulhi(unsigned a, unsigned b) { return emulator::Word(a) * b >> 32; }
inline unsigned __byte_perm(unsigned a, unsigned b, unsigned choice) {
    unsigned bytes = 0;
    for (int k = 0; k < 4; ++k) bytes |= unsigned((emulator::Word(b) << 32 | a) >> 8 * (choice >> 4 * k & 7) & 0xFF) << 8 * k;
    return bytes;
}
inline int __dp4a(int a, int b, int sum) {
    for (int shift = 0; shift < 32; shift += 8) {
        sum = unsigned(sum) + (signed char)(a >> shift) * (signed char)(b >> shift);
    }
    return sum;
}
inline int __dp2a_lo(int a, int b, int sum) {
    return unsigned(sum) + short(a) * (signed char)b + short(a >> 16) * (signed char)(b >> 8);
}
inline int __dp2a_hi(int a, int b, int sum) { return __dp2a_lo(a, b >> 16, sum); }

// CUDA lets these be wrong by a few units in the last place. Here they are, up or down by the argument's bits.
inline float roughly(float exact, float argument) {
    unsigned bits;
    __builtin_memcpy(&bits, &argument, sizeof bits);
    return exact * (__builtin_parity(bits) ? 1 + 0x1p-21f : 1 - 0x1p-21f);
}
inline float emulated_log2f(float x) { return roughly(__builtin_log2f(x), x); }
#define __log2f emulated_log2f  // the C library has a symbol of that name
inline float rsqrtf(float x) { return roughly(1 / __builtin_sqrtf(x), x); }
inline float __fdividef(float a, float b) { return roughly(a / b, a); }
inline float fabsf(float x) { return __builtin_fabsf(x); }

template <class T> T __ldg(const T* address) { return *address; }
template <class A, class B> auto min(A a, B b) -> decltype(a + b) { return b < a ? b : a; }
template <class A, class B> auto max(A a, B b) -> decltype(a + b) { return a < b ? b : a; }

// Relaxed, as in CUDA: they order no other memory.
template <class T, class V> T atomicAdd(T* address, V value) {
    return __atomic_fetch_add(address, T(value), __ATOMIC_RELAXED);
}
template <class T, class V> T atomicMin(T* address, V value) {
    T old = __atomic_load_n(address, __ATOMIC_RELAXED);  // no other fiber can run in between
    __atomic_store_n(address, T(value) < old ? T(value) : old, __ATOMIC_RELAXED);
    return old;
}
template <class T> T atomicOr(T* address, T bits) { return __atomic_fetch_or(address, bits, __ATOMIC_RELAXED); }
template <class T> T atomicAnd(T* address, T bits) { return __atomic_fetch_and(address, bits, __ATOMIC_RELAXED); }

// Tensor cores, as the PTX manual defines them. It calls lane / 4 the group, and lane % 4 the thread in the group.
namespace emulator {

struct Registers { unsigned of_lane[32]; };

inline Registers gather(unsigned word) {
    const Outcome& outcome = meet(SHUFFLE, ~0u, word, 0);
    Registers all;
    for (int lane = 0; lane < 32; ++lane) all.of_lane[lane] = unsigned(outcome.values[lane]);
    return all;
}

// A register holds four neighbouring bytes of its group's row of A, or column of B. These are 16 of their products.
inline int products(const Registers& a, int row, const Registers& b, int column, int sum) {
    for (int thread = 0; thread < 4; ++thread) {
        sum = __dp4a(a.of_lane[4 * row + thread], b.of_lane[4 * column + thread], sum);
    }
    return sum;
}

}  // namespace emulator

inline void mma_m8n8k16(int& c0, int& c1, unsigned a, unsigned b) {
    const emulator::Registers rows = emulator::gather(a), columns = emulator::gather(b);
    const int group = threadIdx.x % 32 / 4, thread = threadIdx.x % 4;
    c0 = emulator::products(rows, group, columns, 2 * thread, c0);
    c1 = emulator::products(rows, group, columns, 2 * thread + 1, c1);
}

// Registers 1 and 3 of A are of row group + 8. Registers 2 and 3 of A, and 1 of B, hold the bytes from 16 on.
inline void mma_m16n8k32(int (&c)[4], const unsigned (&a)[4], unsigned b0, unsigned b1) {
    using emulator::gather;
    const emulator::Registers rows[4] = {gather(a[0]), gather(a[1]), gather(a[2]), gather(a[3])};
    const emulator::Registers columns[2] = {gather(b0), gather(b1)};
    const int group = threadIdx.x % 32 / 4, thread = threadIdx.x % 4;
    for (int cell = 0; cell < 4; ++cell) {
        for (int half = 0; half < 2; ++half) {
            const int column = 2 * thread + cell % 2;
            c[cell] = emulator::products(rows[cell / 2 + 2 * half], group, columns[half], column, c[cell]);
        }
    }
}

// Lanes 8m to 8m + 7 name the rows of matrix m, each of 16 aligned bytes. A group gets one row of each matrix.
inline void ldmatrix_x4(unsigned (&words)[4], const void* row) {
    if (emulator::Word(row) % 16) __builtin_trap();
    const emulator::Outcome& rows = emulator::meet(emulator::SHUFFLE, ~0u, emulator::Word(row), 0);
    const int group = threadIdx.x % 32 / 4, thread = threadIdx.x % 4;
    for (int m = 0; m < 4; ++m) words[m] = reinterpret_cast<const unsigned*>(rows.values[8 * m + group])[thread];
}
