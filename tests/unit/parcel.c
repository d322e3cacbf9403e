/* Sizes survive the wire, and take little of it. */
#include "../check.h"
#include "tree/tree.h"

enum { RANKS = 6400 };

static struct treev_size sent[RANKS], received[RANKS];
static struct treev_tree sender = {.sizes = sent};

static struct treev_block block_of(int64_t bytes)
{
    return (struct treev_block){bytes,
                                bytes > 1000 ? (enum treev_way)(1 + bytes % 3) : TREEV_CARRIED};
}

static size_t round_trip(struct treev_cube cube)
{
    const enum treev_op op = (enum treev_op)(cube.end % TREEV_OP_COUNT);
    const size_t limit = treev_parcel_limit(treev_width(cube));
    unsigned char *const wire = malloc(limit);
    struct treev_tree receiver = {.sizes = received, .base = cube.first};
    const size_t length = treev_write_parcel(wire, &sender, op, cube, 77);
    const struct treev_parcel_header header = treev_read_header(wire);
    CHECK(length <= limit && treev_read_sizes(wire, &receiver) == length);
    CHECK(header.cube.first == cube.first && header.cube.end == cube.end && header.peer == 77);
    CHECK(header.op == op && header.root == sender.root);
    sender.root = cube.end % 2 ? TREEV_NO_ROOT : INT32_MAX - cube.end;
    for (int i = cube.first; i < cube.end; i++)
        CHECK(treev_block_at(&receiver, i).bytes == sent[i].block.bytes &&
              treev_block_at(&receiver, i).way == sent[i].block.way);
    CHECK(treev_bundle_bytes(&receiver, cube) == treev_bundle_bytes(&sender, cube));
    free(wire);
    return length - header.length;
}

int main(void)
{
    const struct treev_cube whole = {0, RANKS};
    uint64_t random = test_seed(1);
    for (int i = 0; i < RANKS; i++)
        treev_set_size(&sender, i, block_of(40000));
    CHECK(round_trip(whole) == 0);
    for (int i = 0; i < RANKS; i++)
        treev_set_size(&sender, i, block_of(4 << draw(&random, 2)));
    CHECK(round_trip(whole) == RANKS / 8);

    for (int bits = 0; bits <= 54; bits++)
        for (int trial = 0; trial < 50; trial++) {
            const int first = draw(&random, 100), shift = draw(&random, 55 - bits);
            const struct treev_cube cube = {first, first + 1 + draw(&random, 100)};
            for (int i = cube.first; i < cube.end; i++) {
                const int64_t any = (int64_t)draw(&random, 1 << 28) << 28 | draw(&random, 1 << 28);
                treev_set_size(&sender, i, block_of(any >> (56 - bits) << shift));
            }
            round_trip(cube);
        }
    return 0;
}
