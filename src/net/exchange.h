/* What the gather and the scatter on the tree share: memory, parcels and bundles. Peers are
 * positions. Parcels are sent and received at once; bundles move in the background. */
#ifndef TREEV_EXCHANGE_H
#define TREEV_EXCHANGE_H

#include "net.h"

static inline int treev_rank_of(const struct treev_exchange *exchange, int position)
{
    return treev_rank_at(exchange->net->nodes, position);
}

/* Memory until the end of the call; NULL, and the data counts as lost, if there is none. */
char *treev_take(struct treev_exchange *exchange, int64_t bytes);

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

/* From a rank, which may be MPI_ANY_SOURCE. A summary's sizes join those in the tree, and any other
 * parcel's replace them. False means that the parcel itself was lost. */
bool treev_receive_parcel(struct treev_exchange *exchange, int source, int tag,
                          struct treev_parcel *got);

/* A copy of a parcel's bundle, which the next parcel would overwrite; NULL if it has none. */
const char *treev_keep_bundle(struct treev_exchange *exchange, const struct treev_parcel *parcel);

/* These start to move a cube's bundle, unless it is empty. `data` is NULL only after a loss. */
void treev_send_bundle(struct treev_exchange *exchange, struct treev_cube cube, const char *data,
                       int to);
void treev_receive_bundle(struct treev_exchange *exchange, struct treev_cube cube, char *data,
                          int from);

/* The same straight from or to the program's buffer. False, and nothing is started, unless the
 * blocks fill their room there and lie end to end. */
bool treev_move_in_place(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                         struct treev_cube cube, int peer, bool is_incoming);

/* Stores a block, or starts to if it is direct. `data` is NULL if it has been received in place. */
void treev_store_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                       int position, const char *data);

#endif
