/* Mocks of what the node's stage calls. Every type is bytes, and a message moves nothing. A single
 * copy is a memcpy, which ThreadSanitizer can see. */
#include "below_node.h"

#include "../../check.h"
#include "call/errors.h"
#include "call/pack.h"
#include "wait/messages.h"

#include <sched.h>
#include <sys/uio.h>

_Thread_local long messages;

void treev_await(enum treev_op op, enum treev_awaited awaited, treev_attempt *attempt,
                 void *context)
{
    (void)op, (void)awaited;
    while (!attempt(context))
        sched_yield();
}

bool treev_has_gpu_driver(void)
{
    return false;
}

bool treev_is_on_device(const void *address)
{
    return !address;
}

void treev_check_same_call(const struct treev_call *call, int sender, enum treev_op op,
                           bool has_same_root)
{
    CHECK(op == call->op && has_same_root && sender != call->rank);
}

/* The tests drop blocks on purpose. */
void treev_check_in_step(const struct treev_call *call, int rank, struct treev_block block,
                         bool has_dropped)
{
    (void)has_dropped;
    CHECK(block.bytes && rank < call->ranks);
}

int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block, int64_t room)
{
    CHECK(block.bytes == room && rank < call->ranks);
    return room;
}

bool treev_copy_some_own(struct treev_own_copy *copy)
{
    return copy->done < copy->bytes;
}

int treev_pack_with_mpi(const struct treev_call *call, struct treev_piece piece, char *packed)
{
    (void)call;
    memcpy(packed, treev_start_of(piece), (size_t)piece.bytes);
    return MPI_SUCCESS;
}

int treev_unpack_with_mpi(const struct treev_call *call, struct treev_piece piece,
                          const char *packed)
{
    (void)call;
    memcpy(treev_start_of(piece), packed, (size_t)piece.bytes);
    return MPI_SUCCESS;
}

void treev_send_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank)
{
    (void)call;
    CHECK(treev_room(buffer, rank) > TREEV_FRAGMENT_BYTES);
}

void treev_receive_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank,
                          int64_t sent, int64_t stored)
{
    (void)call;
    CHECK(sent == stored && sent > TREEV_FRAGMENT_BYTES);
    *treev_block_address(buffer, rank) = CAME_AS_MESSAGE;
    messages++;
}

/* Of two parts, the first is the word that other readers watch. */
ssize_t process_vm_readv(pid_t process, const struct iovec *local, unsigned long parts,
                         const struct iovec *remote, unsigned long remote_parts,
                         unsigned long flags)
{
    uint64_t word = 0;
    const size_t watched = parts > 1 ? sizeof word : 0;
    CHECK(process && remote_parts == 1 && !flags);
    memcpy(&word, remote->iov_base, watched);
    if (watched)
        atomic_store_explicit((atomic_ullong *)local->iov_base, word, memory_order_relaxed);
    memcpy(local[parts - 1].iov_base, (char *)remote->iov_base + watched,
           remote->iov_len - watched);
    return (ssize_t)remote->iov_len;
}

ssize_t process_vm_writev(pid_t process, const struct iovec *local, unsigned long parts,
                          const struct iovec *remote, unsigned long remote_parts,
                          unsigned long flags)
{
    CHECK(process && parts == 1 && remote_parts == 1 && !flags);
    memcpy(remote->iov_base, local->iov_base, local->iov_len);
    return (ssize_t)local->iov_len;
}
