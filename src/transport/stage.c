#include "stage.h"

#include "idle.h"

#include <string.h>

static char *reserve(const struct treev_exchange *exchange, int position)
{
    const int64_t bytes = treev_block_bytes(&exchange->tree, position);
    treev_await_room(exchange->channel, exchange->ring, bytes);
    return treev_ring_place(exchange->ring, position - exchange->home.first, bytes);
}

static void publish(const struct treev_exchange *exchange, int position)
{
    const struct treev_tree *const tree = &exchange->tree;
    treev_ring_publish(exchange->ring, position - exchange->home.first,
                       treev_block_bytes(tree, position),
                       exchange->lost && treev_bundled_bytes(tree, position));
}

static struct treev_staged await(const struct treev_exchange *exchange, int position)
{
    return treev_await_cell(exchange->channel, position - exchange->home.first);
}

static void pack_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                       int position)
{
    treev_pack(exchange, buffer, treev_bundle(treev_single(position)), reserve(exchange, position));
    publish(exchange, position);
}

static void unpack_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                         int position, const char *data)
{
    if (data)
        treev_unpack(exchange, buffer, treev_bundle(treev_single(position)), data);
    else
        treev_lose(exchange, MPI_ERR_NO_MEM);
}

static void know_own_size(struct treev_exchange *exchange, int64_t bytes)
{
    treev_expect_sizes(exchange, treev_single(exchange->me));
    treev_set_size(&exchange->tree, exchange->me, bytes);
}

void treev_stage_own_block(struct treev_exchange *exchange, int64_t bytes)
{
    know_own_size(exchange, bytes);
    pack_block(exchange, &exchange->call->own, exchange->me);
}

void treev_await_node(struct treev_exchange *exchange, int64_t own_bytes)
{
    for (int position = exchange->home.first; position < exchange->home.end; position++)
        treev_set_size(&exchange->tree, position,
                       position == exchange->me ? own_bytes : await(exchange, position).bytes);
}

void treev_copy_staged(struct treev_exchange *exchange, struct treev_cube cube, char *bundle)
{
    for (int position = cube.first; position < cube.end; position++) {
        const size_t bytes = (size_t)treev_bundled_bytes(&exchange->tree, position);
        const char *const data = await(exchange, position).data;
        if (data)
            memcpy(bundle, data, bytes);
        else
            treev_lose(exchange, MPI_ERR_NO_MEM);
        bundle += bytes;
    }
}

void treev_stage_bundle(struct treev_exchange *exchange, struct treev_cube cube, const char *bundle)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_cube home = exchange->home,
                            part = treev_width(cube) < treev_width(home) ? cube : home;
    for (int position = part.first; position < part.end; position++) {
        if (position == exchange->me || !treev_block_bytes(tree, position))
            continue;
        char *const place = reserve(exchange, position);
        if (bundle)
            memcpy(place, bundle + treev_offset(tree, cube, position),
                   (size_t)treev_bundled_bytes(tree, position));
        publish(exchange, position);
    }
}

bool treev_await_own_block(struct treev_exchange *exchange)
{
    if (!treev_await_cell_or_message(exchange->channel, exchange->ring->me, exchange->call_tag))
        return false;
    const struct treev_staged cell = await(exchange, exchange->me);
    know_own_size(exchange, cell.bytes);
    unpack_block(exchange, &exchange->call->own, exchange->me, cell.data);
    return true;
}

/* Small blocks are copied once more, so that a run of them takes one call to MPI. */
static void serve(struct treev_exchange *exchange, struct treev_cube cube)
{
    enum { SMALL_BLOCK = 256, MOST_COPIED = TREEV_ARENA_BYTES / 8 };
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const all = &exchange->call->all;
    const int64_t bytes = treev_bundle_bytes(tree, cube);
    char *const bundle = bytes <= (int64_t)SMALL_BLOCK * treev_width(cube) && bytes <= MOST_COPIED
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
        if (tree->scatter)
            pack_block(exchange, all, position);
        else
            unpack_block(exchange, all, position, await(exchange, position).data);
}

void treev_stage_at_root(struct treev_exchange *exchange)
{
    serve(exchange, (struct treev_cube){exchange->home.first, exchange->me});
    serve(exchange, (struct treev_cube){exchange->me + 1, exchange->home.end});
}
