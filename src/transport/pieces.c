#include "pieces.h"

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
        treev_lose(exchange->call,
                   treev_convert(&exchange->channel->packer, buffer, run, packed, true));
}

TREEV_HOT void treev_unpack(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                            struct treev_piece piece, const char *packed)
{
    while (treev_width(piece.cube)) {
        const struct treev_run run = next_run(exchange, buffer, &piece);
        treev_check(exchange->call,
                    treev_convert(&exchange->channel->packer, buffer, run, (char *)packed, false));
        if (run.excess) { /* the run has ended with that block */
            const int rank = treev_rank_of(exchange, piece.cube.first - 1);
            const int64_t room = treev_room(buffer, rank);
            treev_fit(exchange->call, rank, room + run.excess, room);
        }
        packed += run.bytes + run.excess;
    }
}

TREEV_HOT void treev_move_home(struct treev_exchange *exchange, char *bundle)
{
    const struct treev_cube cube = exchange->home;
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const own = &exchange->call->own;
    for (int position = cube.first; position < cube.end; position++) {
        char *const block = bundle ? bundle + treev_offset(tree, cube, position) : NULL;
        const struct treev_buffer buffer =
            treev_packed_buffer(block, treev_block_bytes(tree, position));
        if (position != exchange->me && (tree->scatter || block))
            treev_move_block(&exchange->mover, position - cube.first, &buffer);
        else if (block && !tree->scatter)
            treev_pack(exchange, own, treev_bundle(treev_single(position)), block);
        else if (block && !exchange->call->is_lost)
            treev_unpack(exchange, own, treev_bundle(treev_single(position)), block);
    }
}
