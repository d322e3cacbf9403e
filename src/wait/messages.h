/* Blocks and bundles that travel on the private communicator, in the background.
 *
 * A rank that has lost data still sends every message, but without the data. Its receivers see that
 * and do the same, so the failure reaches those whom it concerns and nobody waits for ever. */
#ifndef TREEV_MESSAGES_H
#define TREEV_MESSAGES_H

#include "buffer/span.h"
#include "wait.h"

/* Only a root can have more under way, so no other rank waits before it has started all of its. */
enum { TREEV_MOST_MESSAGES = 400 };

struct treev_messages {
    int count;
    MPI_Request requests[TREEV_MOST_MESSAGES];
    bool is_incoming[TREEV_MOST_MESSAGES];
    char sink[1024]; /* for a message that has no place to go */
};

/* These start a message, and free its span. Only after a loss is it empty. */
void treev_start_send(struct treev_call *call, struct treev_span span, int to, int tag);
void treev_start_receive(struct treev_call *call, struct treev_span span, int from, int tag);

/* Without `data`, the message is dropped. */
void treev_receive_packed(struct treev_call *call, char *data, int64_t bytes, int from, int tag);

/* A rank's block, with the program's own type as it is natively. Of the `sent` bytes, those that
 * treev_accept has allowed are stored. */
void treev_send_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank);
void treev_receive_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank,
                          int64_t sent, int64_t stored);

void treev_finish_messages(struct treev_call *call);

#endif
