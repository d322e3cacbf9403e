#include "stage.h"

#include <string.h>

struct need {
    struct treev_ring *ring;
    int64_t value; /* bytes, or a member */
};

static bool has_room(void *context)
{
    const struct need *const need = context;
    return treev_ring_has_room(need->ring, need->value);
}

static bool is_published(void *context)
{
    const struct need *const need = context;
    return treev_ring_is_published(need->ring, (int)need->value);
}

/* False if MPI has failed meanwhile. */
static bool await(struct treev_exchange *exchange, bool (*holds)(void *), int64_t value)
{
    struct treev_wait wait = {.holds = holds, .context = &(struct need){exchange->ring, value}};
    const int error = treev_wait(treev_waiter_for(exchange, TREEV_NODE), &wait);
    if (error != MPI_SUCCESS)
        treev_lose(exchange, error);
    return error == MPI_SUCCESS;
}

static inline struct treev_staged await_cell(struct treev_exchange *exchange, int position)
{
    const int member = position - exchange->home.first;
    if (treev_ring_is_published(exchange->ring, member) || await(exchange, is_published, member))
        return treev_ring_read(exchange->ring, member);
    return (struct treev_staged){0, NULL};
}

/* For a few ints, a call to memcpy costs more than the copy. */
static inline void copy(char *to, const char *from, int64_t bytes)
{
    if (bytes > TREEV_CELL_BYTES || bytes % 4) {
        memcpy(to, from, (size_t)bytes);
        return;
    }
    for (int64_t at = bytes - 4; at >= 0; at -= 4)
        memcpy(to + at, from + at, 4);
}

/* Where a block is in the program's buffer if it can simply be copied, or NULL. */
static inline char *bare_block(const struct treev_exchange *exchange,
                               const struct treev_buffer *buffer, int position, int64_t bytes)
{
    const int rank = treev_rank_of(exchange, position);
    return treev_is_host_bytes(&exchange->channel->packer, buffer) &&
                   bytes <= treev_room(buffer, rank)
               ? treev_address_of(buffer, (struct treev_run){treev_displ(buffer, rank), 0, 0})
               : NULL;
}

/* Fills and publishes a cell: from `packed` if there is no buffer. */
TREEV_HOT static inline void put_block(struct treev_exchange *exchange, int position,
                                       const struct treev_buffer *buffer, const char *packed)
{
    struct treev_ring *const ring = exchange->ring;
    const int member = position - exchange->home.first;
    const int64_t bytes = treev_block_bytes(&exchange->tree, position),
                  staged = treev_bundled_bytes(&exchange->tree, position);
    if (!treev_ring_has_room(ring, bytes) && !await(exchange, has_room, bytes))
        return;
    char *const place = treev_ring_place(ring, member, bytes);
    const char *const source = buffer ? bare_block(exchange, buffer, position, staged) : packed;
    if (source)
        copy(place, source, staged);
    else if (buffer)
        treev_pack(exchange, buffer, treev_bundle(treev_single(position)), place);
    treev_ring_publish(ring, member, bytes, exchange->lost && staged);
}

/* Empties a cell: into `packed` if there is no buffer. */
TREEV_HOT static inline void take_block(struct treev_exchange *exchange, int position,
                                        const struct treev_buffer *buffer, char *packed)
{
    const int64_t staged = treev_bundled_bytes(&exchange->tree, position);
    const char *const data = await_cell(exchange, position).data;
    char *const target = buffer ? bare_block(exchange, buffer, position, staged) : packed;
    if (!data)
        treev_lose(exchange, MPI_ERR_NO_MEM);
    else if (target)
        copy(target, data, staged);
    else if (buffer)
        treev_unpack(exchange, buffer, treev_bundle(treev_single(position)), data);
}

static void know_own_size(struct treev_exchange *exchange, int64_t bytes)
{
    treev_expect_sizes(exchange, treev_single(exchange->me));
    treev_set_size(&exchange->tree, exchange->me, bytes);
}

TREEV_HOT void treev_stage_own_block(struct treev_exchange *exchange, int64_t bytes)
{
    know_own_size(exchange, bytes);
    put_block(exchange, exchange->me, &exchange->call->own, NULL);
}

TREEV_HOT void treev_take_own_block(struct treev_exchange *exchange)
{
    know_own_size(exchange, await_cell(exchange, exchange->me).bytes);
    take_block(exchange, exchange->me, &exchange->call->own, NULL);
}

TREEV_HOT void treev_await_node(struct treev_exchange *exchange, int64_t own_bytes)
{
    for (int position = exchange->home.first; position < exchange->home.end; position++)
        treev_set_size(&exchange->tree, position,
                       position == exchange->me ? own_bytes : await_cell(exchange, position).bytes);
}

TREEV_HOT void treev_copy_staged(struct treev_exchange *exchange, struct treev_cube cube,
                                 char *bundle)
{
    for (int position = cube.first; position < cube.end; position++) {
        take_block(exchange, position, NULL, bundle);
        bundle += treev_bundled_bytes(&exchange->tree, position);
    }
}

TREEV_HOT void treev_stage_bundle(struct treev_exchange *exchange, struct treev_cube cube,
                                  const char *bundle)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_cube home = exchange->home,
                            part = treev_width(cube) < treev_width(home) ? cube : home;
    for (int position = part.first; position < part.end; position++)
        if (position != exchange->me && treev_takes_part(tree, position))
            put_block(exchange, position, NULL,
                      bundle ? bundle + treev_offset(tree, cube, position) : NULL);
}

/* Small blocks that only MPI may touch are copied once more, so that a run of them takes one call.
 */
TREEV_HOT static void serve(struct treev_exchange *exchange, struct treev_cube cube)
{
    enum { SMALL_BLOCK = 256, MOST_COPIED = TREEV_ARENA_BYTES / 8 };
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const all = &exchange->call->all;
    const int64_t bytes = treev_bundle_bytes(tree, cube);
    char *const bundle = !treev_is_host_bytes(&exchange->channel->packer, all) &&
                                 bytes <= (int64_t)SMALL_BLOCK * treev_width(cube) &&
                                 bytes <= MOST_COPIED
                             ? treev_try_to_take(exchange, bytes)
                             : NULL;
    if (bundle && tree->scatter) {
        treev_pack(exchange, all, treev_bundle(cube), bundle);
        treev_stage_bundle(exchange, cube, bundle);
    } else if (bundle) {
        treev_copy_staged(exchange, cube, bundle);
        if (!exchange->lost)
            treev_unpack(exchange, all, treev_bundle(cube), bundle);
    }
    for (int position = cube.first; !bundle && position < cube.end; position++)
        if (!tree->scatter)
            take_block(exchange, position, all, NULL);
        else if (treev_takes_part(tree, position))
            put_block(exchange, position, all, NULL);
}

TREEV_HOT void treev_stage_at_root(struct treev_exchange *exchange)
{
    serve(exchange, (struct treev_cube){exchange->home.first, exchange->me});
    serve(exchange, (struct treev_cube){exchange->me + 1, exchange->home.end});
}
