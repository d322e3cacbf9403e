/* Hints for the compiler. */
#ifndef TREEV_COMPILER_H
#define TREEV_COMPILER_H

/* Marks what a small call runs, so that the linker puts it on as few pages as it can. */
#define TREEV_HOT __attribute__((hot))

/* For the short path, which has to become part of each entry point. */
#define TREEV_INLINE __attribute__((always_inline)) static inline

/* Tells the processor that this is a loop which waits for another core. */
static inline void treev_pause_core(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

/* On x86, compilers make a prefetch for reading of the built-in, unless they know the model. */
static inline void treev_prefetch_to_write(const void *line)
{
#ifdef __x86_64__
    __asm__("prefetchw %0" : : "m"(*(const char *)line));
#else
    __builtin_prefetch(line, 1);
#endif
}

#endif
