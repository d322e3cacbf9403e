/* Between the program's buffers and packed bytes, a run of adjacent blocks at a time. Where the
 * buffers may be GPU memory, only MPI touches them. */
#ifndef TREEV_PACK_H
#define TREEV_PACK_H

#include "channel.h"

/* Memory as an MPI call takes it. */
struct treev_span {
    void *address;
    int count;
    MPI_Datatype type;
    bool temporary; /* the type is ours, for a count beyond int */
};

struct treev_span treev_packed_span(const void *data, int64_t bytes);
void treev_free_span(struct treev_span *span);

int64_t treev_piece_bytes(const struct treev_tree *tree, struct treev_piece piece);

/* Whether a non-empty piece is one run in `buffer`, so that it can be sent or received in place. */
bool treev_find_span(struct treev_channel *channel, const struct treev_buffer *buffer,
                     struct treev_piece piece, struct treev_span *span);

void treev_pack(struct treev_channel *channel, const struct treev_buffer *buffer,
                struct treev_piece piece, char *packed);

/* A block with too little room gets what fits, and the call MPI_ERR_TRUNCATE. */
void treev_unpack(struct treev_channel *channel, const struct treev_buffer *buffer,
                  struct treev_piece piece, const char *packed);

/* The root's own block, from one of its buffers to the other, which may overlap. As natively,
 * nothing happens if it has no room at all. */
void treev_copy_own(struct treev_channel *channel, const struct treev_buffer *from,
                    const struct treev_buffer *to);

/* What MPI finds wrong with a buffer's address or type, such as an uncommitted one. */
int treev_verify(const struct treev_channel *channel, const struct treev_buffer *buffer,
                 int blocks);

/* One block, direct or not. */
static inline struct treev_piece treev_block(const struct treev_tree *tree, int position)
{
    return (struct treev_piece){treev_single(position), treev_is_direct(tree, position)};
}

static inline struct treev_piece treev_own_piece(const struct treev_channel *channel)
{
    return treev_block(&channel->tree, channel->me);
}

static inline struct treev_piece treev_bundle(struct treev_cube cube)
{
    return (struct treev_piece){cube, false};
}

#endif
