/* The tree's messages. Parcels are sent and received at once; data moves in the background.
 *
 * A rank that has lost data still sends every message, but without the data. Its receivers see
 * that the message is short and do the same, so the failure reaches those whom it concerns and
 * nobody waits for ever. */
#ifndef TREEV_TRANSFER_H
#define TREEV_TRANSFER_H

#include "pieces.h"
#include "tree/parcel.h"

/* Writes a parcel to the wire, and returns where an inline bundle goes. */
char *treev_open_parcel(struct treev_exchange *exchange, struct treev_cube cube, int peer);

/* Sends the parcel on the wire. `data` is from treev_open_parcel; `bytes` of it are filled. */
void treev_send_parcel(struct treev_exchange *exchange, const char *data, int64_t bytes, int to,
                       int tag);

/* As received, without the sizes. */
struct treev_parcel {
    struct treev_cube cube;
    int peer, sender;
    const char *data; /* an inline bundle, on the wire; NULL if there is none or it was lost */
};

/* Each adds the parcel's sizes to the tree. A summary's join those known; the others replace them.
 * False means that the parcel itself was lost. */
bool treev_receive_summary(struct treev_exchange *exchange, struct treev_cube cube,
                           struct treev_parcel *got);
bool treev_receive_order(struct treev_exchange *exchange, struct treev_parcel *got);
bool treev_receive_share(struct treev_exchange *exchange, struct treev_parcel *got);

/* These start a transfer, unless it is empty. `data` is NULL only after a loss. */
void treev_send_packed(struct treev_exchange *exchange, struct treev_piece piece, const char *data,
                       int to);
void treev_receive_packed(struct treev_exchange *exchange, struct treev_piece piece, char *data,
                          int from);
void treev_send_blocks(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                       struct treev_piece piece, int to);
void treev_receive_blocks(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                          struct treev_piece piece, int from);

/* Starts this rank's end of the transfers between the root and the direct blocks of `cube`. */
void treev_move_direct_blocks(struct treev_exchange *exchange, struct treev_cube cube);

void treev_finish_all(struct treev_exchange *exchange);

/* Leaves the node's lanes, and finishes all transfers. */
void treev_end(struct treev_exchange *exchange);

#endif
