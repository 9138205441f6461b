// Stacks that take turns on one thread. Switching by hand spares ucontext's system call, on x86-64.
#pragma once
#include <cstddef>

#if defined(__x86_64__) && defined(__ELF__) && !defined(PORTABLE_FIBERS)

struct Context { void** top; };

extern "C" void switch_context(Context* from, Context* to);
asm(R"(
    .pushsection .text
    .globl switch_context
switch_context:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

inline void prepare_context(Context* context, char* stack, size_t bytes, void (*start)()) {
    context->top = reinterpret_cast<void**>(stack + bytes) - 8;  // six registers, `start`, a null caller
    context->top[6] = reinterpret_cast<void*>(start);
}

#else

#include <ucontext.h>

using Context = ucontext_t;

inline void switch_context(Context* from, Context* to) { swapcontext(from, to); }

inline void prepare_context(Context* context, char* stack, size_t bytes, void (*start)()) {
    getcontext(context);
    context->uc_stack.ss_sp = stack;
    context->uc_stack.ss_size = bytes;
    context->uc_link = nullptr;
    makecontext(context, start, 0);
}

#endif
