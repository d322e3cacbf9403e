/* See single_copy.h for the idea and its cost. */
#include "single_copy.h"

#include "base/compiler.h"
#include "base/nanoseconds.h"
#include "process/loaded.h"

#include <errno.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
    BYTES_PER_LOCK = 2 << 20,

    /* How long a reader waits for its turn: if the one before it has not come, and if that has. The
     * second is enough for many readers to pin 2 MiB, and ends the wait if one has lost its core.
     */
    WAIT_FOR_ABSENT = 5 * TREEV_MICROSECOND,
    WAIT_FOR_PRESENT = 100 * TREEV_MICROSECOND
};

struct member {
    _Alignas(TREEV_LINE) pid_t process;
    uintptr_t password_address;
    uint64_t password;

    /* Its turn as a reader. Nothing but speed depends on what others see of it. */
    _Alignas(TREEV_LINE) atomic_ullong first_word;
    atomic_ullong unread; /* what first_word is until the kernel has pinned */
    atomic_bool is_present;
};

struct treev_copiers {
    atomic_int failure;
    struct member members[];
};

enum { WORD = sizeof(uint64_t) };

size_t treev_copiers_bytes(int members)
{
    return sizeof(struct treev_copiers) + (size_t)members * sizeof(struct member);
}

void treev_copier_attach(struct treev_copier *copier, char *memory, bool *is_verified, int me,
                         uint64_t mark)
{
    copier->shared = (struct treev_copiers *)memory;
    copier->me = me;
    copier->is_verified = is_verified;
    copier->password = treev_scramble(mark + (uint64_t)me);
    struct member *const self = &copier->shared->members[me];
    self->process = getpid();
    self->password_address = (uintptr_t)&copier->password;
    self->password = copier->password;
}

int treev_copier_failure(const struct treev_copier *copier)
{
    return atomic_load_explicit(&copier->shared->failure, memory_order_relaxed);
}

typedef ssize_t system_call(pid_t, const struct iovec *, unsigned long, const struct iovec *,
                            unsigned long, unsigned long);

/* Here and below, a result is 0 or an errno. One system call moves at most 2 GiB. */
static int copy(system_call *move, pid_t process, uintptr_t there, const char *here, int64_t bytes)
{
    int64_t done = 0;
    while (done < bytes) {
        const struct iovec local = {(char *)here + done, (size_t)(bytes - done)};
        const struct iovec remote = {(char *)there + done, (size_t)(bytes - done)};
        const ssize_t moved = move(process, &local, 1, &remote, 1, 0);
        if (moved <= 0)
            return moved < 0 ? errno : EIO;
        done += moved;
    }
    return 0;
}

static int verify(struct treev_copier *copier, int member)
{
    const struct member *const peer = &copier->shared->members[member];
    uint64_t password = 0;
    if (copier->is_verified[member])
        return 0;
    const int error =
        copy(process_vm_readv, peer->process, peer->password_address, (char *)&password, WORD);
    if (error)
        return error;
    if (password != peer->password)
        return ESRCH;
    copier->is_verified[member] = true;
    return 0;
}

/* valgrind does not see a write from outside, and would take a gathered block for undefined. */
enum treev_copying treev_copier_probe(struct treev_copier *copier, int member)
{
    if (treev_is_loaded("vgpreload_"))
        return TREEV_COPYING_IN_VALGRIND;
    const int error = verify(copier, member);
    if (error == ESRCH || error == EFAULT)
        return TREEV_COPYING_APART;
    return error ? TREEV_COPYING_FORBIDDEN : TREEV_COPYING_ALLOWED;
}

static void note_failure(const struct treev_copier *copier, int error)
{
    if (error)
        atomic_store_explicit(&copier->shared->failure, error, memory_order_relaxed);
}

bool treev_write_straight(struct treev_copier *copier, int root, uintptr_t there, const char *here,
                          int64_t bytes)
{
    const int saved_errno = errno;
    int error = verify(copier, root);
    if (!error)
        error = copy(process_vm_writev, copier->shared->members[root].process, there, here, bytes);
    note_failure(copier, error);
    errno = saved_errno;
    return !error;
}

bool treev_share_a_lock(const void *block, const void *other)
{
    return (uintptr_t)block / BYTES_PER_LOCK == (uintptr_t)other / BYTES_PER_LOCK;
}

static uint64_t peek(const atomic_ullong *word)
{
    return atomic_load_explicit(word, memory_order_relaxed);
}

void treev_prepare_turn(const struct treev_copier *copier, int reader, const char *block)
{
    struct member *const member = &copier->shared->members[reader];
    uint64_t word = 0;
    memcpy(&word, block, WORD);
    atomic_store_explicit(&member->first_word, ~word, memory_order_relaxed);
    atomic_store_explicit(&member->unread, ~word, memory_order_relaxed);
    atomic_store_explicit(&member->is_present, false, memory_order_relaxed);
}

void treev_pass_turn(const struct treev_copier *copier)
{
    struct member *const self = &copier->shared->members[copier->me];
    atomic_store_explicit(&self->first_word, ~peek(&self->unread), memory_order_relaxed);
}

static void await_turn(const struct member *before)
{
    const int64_t start = treev_nanoseconds();
    while (peek(&before->first_word) == peek(&before->unread)) {
        const bool is_present = atomic_load_explicit(&before->is_present, memory_order_relaxed);
        if (treev_nanoseconds() - start > (is_present ? WAIT_FOR_PRESENT : WAIT_FOR_ABSENT))
            return;
        treev_pause_core();
    }
}

/* The kernel pins before it copies, so the first word ends this reader's turn as it lands. */
static int read_in_turn(struct member *self, pid_t process, uintptr_t there, char *here,
                        int64_t bytes)
{
    const struct iovec local[] = {{&self->first_word, WORD}, {here + WORD, (size_t)bytes - WORD}};
    const struct iovec remote = {(char *)there, (size_t)bytes};
    const ssize_t moved = process_vm_readv(process, local, TREEV_LENGTH(local), &remote, 1, 0);
    if (moved < WORD)
        return moved < 0 ? errno : EIO;
    const uint64_t word = peek(&self->first_word);
    memcpy(here, &word, WORD);
    return copy(process_vm_readv, process, there + (uintptr_t)moved, here + moved, bytes - moved);
}

bool treev_read_straight(struct treev_copier *copier, int root, uintptr_t there, char *here,
                         int64_t bytes, int follows)
{
    struct member *const members = copier->shared->members;
    const int saved_errno = errno;
    atomic_store_explicit(&members[copier->me].is_present, true, memory_order_relaxed);
    int error = verify(copier, root);
    if (!error && follows != TREEV_FOLLOWS_NOBODY)
        await_turn(&members[follows]);
    if (!error)
        error = read_in_turn(&members[copier->me], members[root].process, there, here, bytes);
    if (error)
        treev_pass_turn(copier);
    note_failure(copier, error);
    errno = saved_errno;
    return !error;
}
