/* Where a bundle or a direct block lies in the program's buffer: in runs of adjacent blocks. */
#ifndef TREEV_PIECES_H
#define TREEV_PIECES_H

#include "exchange.h"

int64_t treev_piece_bytes(const struct treev_tree *tree, struct treev_piece piece);

/* Whether a non-empty piece is one run in `buffer`, so that it can be sent or received in place. */
bool treev_find_span(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                     struct treev_piece piece, struct treev_span *span);

void treev_pack(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                struct treev_piece piece, char *packed);

/* A block with too little room gets what fits, and the call MPI_ERR_TRUNCATE. */
void treev_unpack(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                  struct treev_piece piece, const char *packed);

/* At a leaf's agent: moves its blocks between their ranks and its bundle, which is NULL if there is
 * no memory for it. */
void treev_move_home(struct treev_exchange *exchange, char *bundle);

static inline struct treev_piece treev_bundle(struct treev_cube cube)
{
    return (struct treev_piece){cube, false};
}

#endif
