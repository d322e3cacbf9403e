/* Copies between the buffers of an admitted call and packed bytes. treev itself touches only a bare
 * buffer. Any other it leaves to MPI, or to a GPU's driver. */
#ifndef TREEV_PACK_H
#define TREEV_PACK_H

#include "call.h"

#include <string.h>

/* Some of the bytes of a buffer's blocks. */
struct treev_piece {
    const struct treev_buffer *buffer;
    int64_t displ;  /* of the first block */
    int64_t offset; /* in packed bytes from there; unless the buffer is bare, in whole elements */
    int64_t bytes;
};

static inline struct treev_piece treev_piece_of(const struct treev_buffer *buffer, int rank,
                                                int64_t offset, int64_t bytes)
{
    return (struct treev_piece){
        .buffer = buffer, .displ = treev_displ(buffer, rank), .offset = offset, .bytes = bytes};
}

/* For a dense buffer. */
static inline char *treev_start_of(struct treev_piece piece)
{
    return treev_address_of(piece.buffer, piece.displ) + piece.offset;
}

/* These four return an MPI error code. */
int treev_pack_with_mpi(const struct treev_call *call, struct treev_piece piece, char *packed);
int treev_unpack_with_mpi(const struct treev_call *call, struct treev_piece piece,
                          const char *packed);

static inline int treev_pack(const struct treev_call *call, struct treev_piece piece, char *packed)
{
    if (!piece.bytes)
        return MPI_SUCCESS;
    if (!piece.buffer->is_bare)
        return treev_pack_with_mpi(call, piece, packed);
    memmove(packed, treev_start_of(piece), (size_t)piece.bytes);
    return MPI_SUCCESS;
}

static inline int treev_unpack(const struct treev_call *call, struct treev_piece piece,
                               const char *packed)
{
    if (!piece.bytes)
        return MPI_SUCCESS;
    if (!piece.buffer->is_bare)
        return treev_unpack_with_mpi(call, piece, packed);
    memmove(treev_start_of(piece), packed, (size_t)piece.bytes);
    return MPI_SUCCESS;
}

/* Between two buffers of which neither is bare. Both pieces have the same length. */
int treev_copy_with_mpi(const struct treev_call *call, struct treev_piece from,
                        struct treev_piece to);

#endif
