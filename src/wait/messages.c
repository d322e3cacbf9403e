#include "messages.h"

#include "base/compiler.h"
#include "call/pack.h"
#include "call/tags.h"

#include <stdlib.h>

static bool is_without_data(const MPI_Status *status)
{
    int bytes = 0;
    PMPI_Get_count(status, MPI_BYTE, &bytes);
    return bytes == 0;
}

static void finish_one(struct treev_call *call)
{
    struct treev_messages *const messages = call->messages;
    MPI_Status status;
    int index = 0;
    int error = treev_wait_any(treev_waiter_for(call, TREEV_MESSAGE), messages->requests,
                               messages->count, &index, &status);
    if (index < 0)
        index = 0;
    if (error == MPI_SUCCESS && messages->is_incoming[index] && is_without_data(&status))
        error = MPI_ERR_NO_MEM;
    treev_note_loss(call, error);
    messages->count--;
    messages->requests[index] = messages->requests[messages->count];
    messages->is_incoming[index] = messages->is_incoming[messages->count];
}

TREEV_HOT void treev_finish_messages(struct treev_call *call)
{
    while (call->messages->count)
        finish_one(call);
}

static MPI_Request *make_room_for_request(struct treev_call *call)
{
    struct treev_messages *const messages = call->messages;
    if (messages->count == TREEV_MOST_MESSAGES)
        finish_one(call);
    return &messages->requests[messages->count];
}

static void keep_request(struct treev_call *call, int error, bool is_incoming)
{
    struct treev_messages *const messages = call->messages;
    treev_note_loss(call, error);
    if (error != MPI_SUCCESS)
        return;
    messages->is_incoming[messages->count] = is_incoming;
    messages->count++;
}

TREEV_HOT void treev_start_send(struct treev_call *call, struct treev_span span, int to, int tag)
{
    MPI_Request *const request = make_room_for_request(call);
    const int error =
        PMPI_Isend(span.address, span.count, span.type, to, tag, call->private_comm, request);
    treev_free_span(&span);
    keep_request(call, error, false);
}

TREEV_HOT void treev_start_receive(struct treev_call *call, struct treev_span span, int from,
                                   int tag)
{
    MPI_Request *const request = make_room_for_request(call);
    const int error =
        PMPI_Irecv(span.address, span.count, span.type, from, tag, call->private_comm, request);
    treev_free_span(&span);
    keep_request(call, error, true);
}

/* A message is dropped by receiving it over and over into one place. A truncated receive would be
 * fatal in MPICH, and Open MPI would write past its end. */
static struct treev_span sink_for(struct treev_call *call, int64_t bytes)
{
    enum { SINK_BYTES = sizeof call->messages->sink };
    struct treev_span span = {.address = call->messages->sink, .count = 1, .has_own_type = true};
    PMPI_Type_create_hvector((int)(bytes / SINK_BYTES + 1), SINK_BYTES, 0, MPI_BYTE, &span.type);
    PMPI_Type_commit(&span.type);
    return span;
}

void treev_receive_packed(struct treev_call *call, char *data, int64_t bytes, int from, int tag)
{
    const struct treev_span span = data ? treev_packed_span(data, bytes) : sink_for(call, bytes);
    treev_start_receive(call, span, from, tag);
}

/* A rank's block travels between that rank and the root. */
static int peer_for(const struct treev_call *call, int rank)
{
    return rank == call->rank ? call->root : rank;
}

static int direct_tag(const struct treev_call *call)
{
    return TREEV_TAG_DIRECT + (int)call->op;
}

TREEV_HOT void treev_send_direct(struct treev_call *call, const struct treev_buffer *buffer,
                                 int rank)
{
    const struct treev_span span =
        treev_span_of(buffer, treev_displ(buffer, rank), treev_room(buffer, rank));
    treev_start_send(call, span, peer_for(call, rank), direct_tag(call));
}

TREEV_HOT void treev_receive_direct(struct treev_call *call, const struct treev_buffer *buffer,
                                    int rank, int64_t sent, int64_t stored)
{
    const int from = peer_for(call, rank);
    if (stored == sent) {
        const struct treev_span span = treev_span_of(buffer, treev_displ(buffer, rank), sent);
        treev_start_receive(call, span, from, direct_tag(call));
        return;
    }
    char *const whole = stored ? malloc((size_t)sent) : NULL;
    treev_receive_packed(call, whole, sent, from, direct_tag(call));
    treev_finish_messages(call);
    if (whole)
        treev_note_error(call, treev_unpack(call, treev_piece_of(buffer, rank, 0, stored), whole));
    free(whole);
}
