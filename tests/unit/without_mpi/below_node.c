/* Mocks of what the node's stage calls. Every type is bytes, and a message moves nothing. */
#include "below_node.h"

#include "../../check.h"

#include <sched.h>

_Thread_local long messages;

void treev_await(enum treev_op op, enum treev_awaited awaited, bool (*holds)(void *context),
                 void *context)
{
    (void)op, (void)awaited;
    while (!holds(context))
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
int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block, int64_t room,
                     bool has_dropped)
{
    (void)has_dropped;
    CHECK(block.bytes == room && rank < call->ranks);
    return room;
}

int treev_convert_with_mpi(const struct treev_call *call, const struct treev_buffer *buffer,
                           int64_t displ, int64_t bytes, char *packed, bool packs)
{
    char *const block = treev_address_of(buffer, displ);
    (void)call;
    memcpy(packs ? packed : block, packs ? block : packed, (size_t)bytes);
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
    *treev_address_of(buffer, treev_displ(buffer, rank)) = CAME_AS_MESSAGE;
    messages++;
}
