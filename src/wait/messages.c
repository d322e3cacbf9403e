/* Blocks and bundles that travel on the private communicator, in the background.
 *
 * A rank that has lost data still sends every message, but without the data. Its receivers see
 * that and do the same, so the failure reaches those whom it concerns and nobody waits for ever. */
#include "wait.h"

#include <stdlib.h>

static inline void finish_down_to(struct treev_call *call, int left)
{
    struct treev_messages *const messages = call->messages;
    while (messages->count > left) {
        MPI_Status status;
        int index = 0, length = 1;
        const int error = treev_wait_any(treev_waiter_for(call), messages->requests,
                                         messages->count--, &index, &status);
        index = index < 0 ? 0 : index;
        if (error == MPI_SUCCESS && messages->is_incoming[index])
            PMPI_Get_count(&status, MPI_BYTE, &length);
        treev_lose(call, length ? error : MPI_ERR_NO_MEM);
        messages->requests[index] = messages->requests[messages->count];
        messages->is_incoming[index] = messages->is_incoming[messages->count];
    }
}

TREEV_HOT void treev_finish_messages(struct treev_call *call)
{
    finish_down_to(call, 0);
}

TREEV_HOT void treev_start_message(struct treev_call *call, struct treev_span span, int peer,
                                   int tag, bool is_incoming)
{
    struct treev_messages *const messages = call->messages;
    finish_down_to(call, TREEV_MOST_MESSAGES - 1);
    MPI_Request *const request = &messages->requests[messages->count];
    MPI_Comm comm = call->private_comm;
    const int error =
        is_incoming ? PMPI_Irecv(span.address, span.count, span.type, peer, tag, comm, request)
                    : PMPI_Isend(span.address, span.count, span.type, peer, tag, comm, request);
    treev_free_span(&span);
    treev_lose(call, error);
    if (error == MPI_SUCCESS)
        messages->is_incoming[messages->count++] = is_incoming;
}

/* A message is dropped by receiving it over and over into one place. A truncated receive would be
 * fatal in MPICH, and Open MPI would write past its end. */
void treev_receive_packed(struct treev_call *call, char *data, int64_t bytes, int from, int tag)
{
    enum { SINK_BYTES = sizeof call->messages->sink };
    struct treev_span span = {call->messages->sink, 1, MPI_DATATYPE_NULL, true};
    if (data) {
        span = treev_packed_span(data, bytes);
    } else {
        PMPI_Type_create_hvector((int)(bytes / SINK_BYTES + 1), SINK_BYTES, 0, MPI_BYTE,
                                 &span.type);
        PMPI_Type_commit(&span.type);
    }
    treev_start_message(call, span, from, tag, true);
}

static int peer_for(const struct treev_call *call, int rank)
{
    return rank == call->rank ? call->root : rank;
}

TREEV_HOT void treev_send_direct(struct treev_call *call, const struct treev_buffer *buffer,
                                 int rank)
{
    treev_start_message(call,
                        treev_span_of(buffer, treev_displ(buffer, rank), treev_room(buffer, rank)),
                        peer_for(call, rank), TREEV_TAG_DIRECT + (int)call->op, false);
}

TREEV_HOT void treev_receive_direct(struct treev_call *call, const struct treev_buffer *buffer,
                                    int rank, int64_t sent, int64_t stored)
{
    const int from = peer_for(call, rank), tag = TREEV_TAG_DIRECT + (int)call->op;
    const int64_t displ = treev_displ(buffer, rank);
    if (stored == sent) {
        treev_start_message(call, treev_span_of(buffer, displ, sent), from, tag, true);
        return;
    }
    char *const whole = stored ? malloc((size_t)sent) : NULL;
    treev_receive_packed(call, whole, sent, from, tag);
    treev_finish_messages(call);
    if (whole)
        treev_unpack(call, buffer, displ, stored, whole);
    free(whole);
}
