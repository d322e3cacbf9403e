/* What the gather and the scatter on the tree share: memory, parcels and bundles. Peers are
 * positions. Parcels are sent and received at once; bundles move in the background. */
#ifndef TREEV_EXCHANGE_H
#define TREEV_EXCHANGE_H

#include "call/tags.h"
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

/* These wait for a parcel, and return false if it was lost. A summary's sizes join those in the
 * tree. Those of an order or a share, whose sender this rank cannot name, replace them. */
bool treev_receive_summary(struct treev_exchange *exchange, int from, struct treev_parcel *summary);
bool treev_receive_order(struct treev_exchange *exchange, struct treev_parcel *order);
bool treev_receive_share(struct treev_exchange *exchange, struct treev_parcel *share);

/* A copy of a parcel's bundle, which the next parcel would overwrite; NULL if it has none. */
const char *treev_keep_bundle(struct treev_exchange *exchange, const struct treev_parcel *parcel);

/* These start to move a cube's bundle, unless it is empty. `data` is NULL only after a loss. */
void treev_send_bundle(struct treev_exchange *exchange, struct treev_cube cube, const char *data,
                       int to);
void treev_receive_bundle(struct treev_exchange *exchange, struct treev_cube cube, char *data,
                          int from);

/* Whether a cube's bundle is just its blocks in the program's buffer: they fill their room there,
 * and lie end to end. */
bool treev_lies_in_place(const struct treev_exchange *exchange, const struct treev_buffer *buffer,
                         struct treev_cube cube);

/* Only a dense type may receive what was sent as another: MPICH over UCX fails when a fragment ends
 * inside an element of any other. */
static inline bool treev_can_receive_in_place(const struct treev_exchange *exchange,
                                              const struct treev_buffer *buffer,
                                              struct treev_cube cube)
{
    return buffer->is_dense && treev_lies_in_place(exchange, buffer, cube);
}

/* These start to move such a bundle straight from or to that buffer. */
void treev_send_in_place(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                         struct treev_cube cube, int to);
void treev_receive_in_place(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                            struct treev_cube cube, int from);

/* Stores a block, or starts to if it is direct. `data` is NULL if it has been received in place. */
void treev_store_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                       int position, const char *data);

#endif
