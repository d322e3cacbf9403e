#include "stack.h"

#include "process.h"

#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>
#include <ucontext.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

enum { NEEDED_BYTES = 256 * 1024, BORROWED_BYTES = 1024 * 1024 };

struct loan {
    char stack[BORROWED_BYTES];
    ucontext_t caller, callee;
    void (*function)(void *context);
    void *context;
};

/* One is kept for the next borrower, since mapping takes longer than a call. */
static _Atomic(struct loan *) spare;

/* NULL if there is no memory. */
static struct loan *borrow(void)
{
    struct loan *loan = atomic_exchange(&spare, NULL);
    if (!loan)
        loan = mmap(NULL, sizeof *loan, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    return loan == MAP_FAILED ? NULL : loan;
}

static void give_back(struct loan *loan)
{
    struct loan *const surplus = atomic_exchange(&spare, loan);
    if (surplus)
        munmap(surplus, sizeof *surplus);
}

/* makecontext passes no pointers. */
static _Thread_local struct loan *starting;

static void start(void)
{
    starting->function(starting->context);
}

__attribute__((noinline)) static void run_on(struct loan *loan)
{
    starting = loan;
    getcontext(&starting->callee);
    starting->callee.uc_stack = (stack_t){.ss_sp = starting->stack, .ss_size = BORROWED_BYTES};
    starting->callee.uc_link = &starting->caller;
    makecontext(&starting->callee, start, 0);
    swapcontext(&starting->caller, &starting->callee);
}

/* False on a coroutine's stack, whose size nobody tells us. */
static bool has_room(void)
{
    static _Thread_local void *bottom;
    static _Thread_local size_t size;
    pthread_attr_t attributes;
    if (!size && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &bottom, &size);
        pthread_attr_destroy(&attributes);
    }
    const uintptr_t left = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)bottom;
    return left >= NEEDED_BYTES && left < size;
}

static void run_with_room(void (*function)(void *context), void *context)
{
    struct loan *const loan = TREEV_IS_SIMULATED || has_room() ? NULL : borrow();
    if (!loan) {
        function(context);
        return;
    }
    loan->function = function;
    loan->context = context;
    run_on(loan);
    give_back(loan);
}

/* MPI may compute when it connects ranks or sees memory mapped. The program is to find no
 * floating-point flag of that, nor to trap on one; feholdexcept would need libm. */
void treev_run_with_room(void (*function)(void *context), void *context)
{
    const int saved_errno = errno;
#ifdef __SSE__
    const unsigned control = _mm_getcsr();
    _mm_setcsr(control | _MM_MASK_MASK);
#endif
    run_with_room(function, context);
#ifdef __SSE__
    _mm_setcsr(control);
#endif
    errno = saved_errno;
}
