// One launch: read it from stdin, run its blocks one by one with a fiber for each thread, write the buffers back.
//
// This file is never instrumented. To ThreadSanitizer each fiber is a thread, and the only order between them is
// what __syncthreads and __syncwarp declare here. So, as in CUDA, shuffles and votes order no memory, and
// nothing orders two blocks.
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "cuda.h"
#include "fibers.h"

#ifdef CHECK_ADDRESSES
#include <sanitizer/asan_interface.h>
#endif
#ifdef CHECK_RACES
#include <sanitizer/tsan_interface.h>
#define FOR_RACES(...) __VA_ARGS__
#else
#define FOR_RACES(...)
#endif

constexpr size_t LARGEST_PAGE = 1 << 16, STACK_BYTES = 1 << 17;
constexpr unsigned WARP = 32, MAX_THREADS = 1024, MAX_ARGUMENTS = 64;

alignas(LARGEST_PAGE) unsigned char shared_memory[1 << 18];
emulator::Index threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {
namespace {

struct Fiber { Context context; void* sanitizer; bool ended; };

// Outcomes alternate, since a thread may reach the next collective before the others have left this one.
struct Meeting { unsigned arrived, turn; Collective collective; int line; Outcome outcomes[2]; };

Fiber host, fibers[MAX_THREADS];
struct Meetings { Meeting of_block, of_warp[MAX_THREADS / WARP]; }* meetings;
unsigned ready[MAX_THREADS], ready_count;  // a stack, so that a warp runs as far ahead of the others as it may
Word arguments[MAX_ARGUMENTS];
Word noise;

[[noreturn]] void fail(const char* message, int line = 0) {
    fprintf(stderr, "block %u, thread %u: %s", blockIdx.x, threadIdx.x, message);
    fprintf(stderr, line ? " (line %d)\n" : "\n", line);
    _exit(1);
}

unsigned rubbish() { return (noise = noise * 6364136223846793005ull + 1442695040888963407ull) >> 33; }

// From a random end, since lanes that always ran in order would hide a missing barrier.
void wake(unsigned first, unsigned count) {
    unsigned backwards = rubbish() & 1;
    for (unsigned i = 0; i < count; i++) ready[ready_count++] = first + (backwards ? i : count - 1 - i);
}

void run_next(Fiber& from) {
    Fiber& to = ready_count ? fibers[threadIdx.x = ready[--ready_count]] : host;
    if (&to == &from) return;
    FOR_RACES(__tsan_switch_to_fiber(to.sanitizer, __tsan_switch_to_fiber_no_sync));
    switch_context(&from.context, &to.context);
}

void run_thread() {
    call_kernel(arguments);
    FOR_RACES(__tsan_release(&host));
    fibers[threadIdx.x].ended = true;
    run_next(fibers[threadIdx.x]);
}

// New pages, which makes ThreadSanitizer forget what an earlier block did at their addresses.
char* fresh_pages(void* address, size_t bytes) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED : 0);
    void* pages = mmap(address, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (pages == MAP_FAILED) fail("the emulator is out of memory");
    return static_cast<char*>(pages);
}

void run_block(size_t shared_bytes) {
    // Never freed: barriers at the addresses of an earlier block's would order this block after that one.
    meetings = static_cast<Meetings*>(calloc(1, sizeof(Meetings)));
    FOR_RACES(fresh_pages(shared_memory, sizeof shared_memory));
    for (size_t i = 0; i < shared_bytes; i++) shared_memory[i] = rubbish();
    char* stacks = fresh_pages(nullptr, blockDim.x * STACK_BYTES);
    for (unsigned t = 0; t < blockDim.x; t++) {
        size_t stagger = t % 64 * 320;  // or the tops of all stacks would compete for one cache set
        prepare_context(&fibers[t].context, stacks + t * STACK_BYTES, STACK_BYTES - stagger, run_thread);
        fibers[t].ended = false;
        FOR_RACES(fibers[t].sanitizer = __tsan_create_fiber(0));  // never destroyed: an heir inherits its order
    }
    wake(0, blockDim.x);
    run_next(host);
    for (threadIdx.x = 0; threadIdx.x < blockDim.x; threadIdx.x++) {
        Meeting& warp = meetings->of_warp[threadIdx.x / WARP];
        if (!fibers[threadIdx.x].ended)
            fail("deadlock: it waits for threads that never come", (warp.arrived ? warp : meetings->of_block).line);
    }
    munmap(stacks, blockDim.x * STACK_BYTES);
}

void read_bytes(void* target, size_t bytes) {
    if (fread(target, 1, bytes, stdin) != bytes) fail("the launch is cut short");
}

Word read_word() {
    Word word;
    read_bytes(&word, sizeof word);
    return word;
}

void launch() {
    gridDim.x = read_word(), blockDim.x = read_word();
    Word shared_bytes = read_word(), buffer_count = read_word(), argument_count = read_word();
    noise = read_word();
    if (argument_count > MAX_ARGUMENTS) fail("too many arguments for the emulator");
    struct { void* bytes; size_t size; } buffers[MAX_ARGUMENTS];
    for (Word i = 0; i < buffer_count; i++) {
        buffers[i].size = read_word();
        if (posix_memalign(&buffers[i].bytes, 256, buffers[i].size)) fail("the emulator is out of memory");
        read_bytes(buffers[i].bytes, buffers[i].size);
    }
    for (Word i = 0; i < argument_count; i++) {
        Word is_buffer = read_word(), value = read_word();
        arguments[i] = is_buffer ? Word(buffers[value].bytes) : value;
    }
#ifdef CHECK_ADDRESSES
    __asan_poison_memory_region(shared_memory + shared_bytes, sizeof shared_memory - shared_bytes);
#endif
    FOR_RACES(host.sanitizer = __tsan_get_current_fiber());
    for (blockIdx.x = 0; blockIdx.x < gridDim.x; blockIdx.x++) {
        run_block(shared_bytes);
        for (size_t i = shared_bytes; i < shared_bytes + 4096; i++)
            if (shared_memory[i]) fail("the block wrote beyond its shared memory");
    }
    FOR_RACES(__tsan_acquire(&host));
    for (Word i = 0; i < buffer_count; i++) fwrite(buffers[i].bytes, 1, buffers[i].size, stdout);
}

}  // namespace

const Outcome& meet(Collective collective, unsigned mask, Word value, int line) {
    bool whole_block = collective == SYNC_THREADS;
    unsigned thread = threadIdx.x, count = whole_block ? blockDim.x : WARP;
    Meeting& meeting = whole_block ? meetings->of_block : meetings->of_warp[thread / WARP];
    Outcome& outcome = meeting.outcomes[meeting.turn];
    if (mask != ~0u) fail("only full masks are emulated", line);
    if (meeting.arrived++ == 0) {
        meeting.collective = collective, meeting.line = line, outcome.votes = 0;
    } else if (meeting.collective != collective || (whole_block && meeting.line != line)) {
        fail("deadlock: threads wait at different collectives", line);
    }
    outcome.values[thread % WARP] = value;
    outcome.votes |= unsigned(value != 0) << thread % WARP;
    if (meeting.arrived == count) {
        meeting.arrived = 0, meeting.turn ^= 1;
        wake(thread - thread % count, count);
    }
    FOR_RACES(bool orders_memory = whole_block || collective == SYNC_WARP);
    FOR_RACES(if (orders_memory) __tsan_release(&outcome));
    run_next(fibers[thread]);
    FOR_RACES(if (orders_memory) __tsan_acquire(&outcome));
    return outcome;
}

void describe(char kind, int bytes) { printf(" %c%d", kind, bytes); }

}  // namespace emulator

// With any argument, print the kernel's launch bound and signature instead.
int main(int count, char**) {
    if (count > 1) {
        printf("%d", emulator::most_threads);
        emulator::describe_kernel();
    } else {
        emulator::launch();
    }
}
