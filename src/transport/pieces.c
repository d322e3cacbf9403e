#include "pieces.h"

#include <inttypes.h>
#include <string.h>

TREEV_HOT int64_t treev_piece_bytes(const struct treev_tree *tree, struct treev_piece piece)
{
    return piece.direct ? treev_block_bytes(tree, piece.cube.first)
                        : treev_bundle_bytes(tree, piece.cube);
}

/* Takes the next run off the front of `piece`. */
TREEV_HOT static struct treev_run next_run(const struct treev_exchange *exchange,
                                           const struct treev_buffer *buffer,
                                           struct treev_piece *piece)
{
    const struct treev_tree *const tree = &exchange->tree;
    struct treev_run run = {0, 0, 0};
    int64_t next_displ = 0;
    int position = piece->cube.first;
    for (bool open = true; open && position < piece->cube.end; position++) {
        const int64_t bytes = treev_block_bytes(tree, position);
        if (!bytes || treev_is_direct(tree, position) != piece->direct)
            continue;
        const int rank = treev_rank_of(exchange, position);
        const int64_t displ = treev_displ(buffer, rank), room = treev_room(buffer, rank);
        if (!run.bytes)
            run.displ = displ;
        else if (displ != next_displ)
            break;
        run.excess = bytes > room ? bytes - room : 0;
        run.bytes += bytes - run.excess;
        next_displ = displ + treev_count(buffer, rank);
        open = bytes == room;
    }
    piece->cube.first = position;
    return run;
}

bool treev_find_span(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                     struct treev_piece piece, struct treev_span *span)
{
    const int64_t bytes = treev_piece_bytes(&exchange->tree, piece);
    const struct treev_run run = next_run(exchange, buffer, &piece);
    if (run.bytes == bytes)
        *span = treev_span_of(buffer, run);
    return run.bytes == bytes;
}

TREEV_HOT void treev_pack(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                          struct treev_piece piece, char *packed)
{
    for (struct treev_run run; (run = next_run(exchange, buffer, &piece)).bytes;
         packed += run.bytes)
        exchange->lost |= !treev_check(
            exchange, treev_convert(&exchange->channel->packer, buffer, run, packed, true));
}

TREEV_HOT void treev_unpack(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                            struct treev_piece piece, const char *packed)
{
    while (treev_width(piece.cube)) {
        const struct treev_run run = next_run(exchange, buffer, &piece);
        treev_check(exchange,
                    treev_convert(&exchange->channel->packer, buffer, run, (char *)packed, false));
        if (run.excess) { /* the run has ended with that block */
            const int position = piece.cube.first - 1;
            treev_truncate(exchange, treev_rank_of(exchange, position),
                           treev_block_bytes(&exchange->tree, position), run.excess);
        }
        packed += run.bytes + run.excess;
    }
}

TREEV_HOT void treev_copy_own(struct treev_exchange *exchange, const struct treev_buffer *from,
                              const struct treev_buffer *to)
{
    enum { FASTER_THAN_A_MESSAGE = 4096 };
    const struct treev_piece piece = treev_own_piece(exchange);
    const int64_t bytes = treev_piece_bytes(&exchange->tree, piece);
    const int rank = exchange->call->rank;
    struct treev_span source, target;
    if (!bytes || treev_in_place(exchange->call) || !treev_room(to, rank))
        return;
    void *const block = treev_address_of(from, (struct treev_run){treev_displ(from, rank), 0, 0});
    const uintptr_t place =
        (uintptr_t)treev_address_of(to, (struct treev_run){treev_displ(to, rank), 0, 0});
    if (treev_is_host_bytes(&exchange->channel->packer, from) &&
        treev_is_host_bytes(&exchange->channel->packer, to)) {
        if (bytes > treev_room(to, rank))
            treev_unpack(exchange, to, piece, block);
        else
            memmove((void *)place, block, (size_t)bytes);
        return;
    }
    if (bytes > FASTER_THAN_A_MESSAGE && imaxabs((intptr_t)(place - (uintptr_t)block)) >= bytes &&
        treev_is_dense(from->type.handle) && treev_is_dense(to->type.handle) &&
        treev_find_span(exchange, to, piece, &target) &&
        treev_find_span(exchange, from, piece, &source)) {
        treev_check(exchange, treev_send_to_self(&exchange->channel->packer, source, target));
        return;
    }
    char *const packed = treev_take(exchange, bytes);
    if (!packed)
        return;
    treev_pack(exchange, from, piece, packed);
    if (!exchange->lost)
        treev_unpack(exchange, to, piece, packed);
    treev_give_back(exchange, packed);
}
