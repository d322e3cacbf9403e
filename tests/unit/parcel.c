/* Sizes survive the wire, and take little of it. */
#include "tree/parcel.h"
#include "../check.h"

enum { RANKS = 6400 };

static struct treev_size sent[RANKS], received[RANKS];
static struct treev_tree sender = {.sizes = sent, .largest_bundled = 1000};

static size_t round_trip(struct treev_cube cube)
{
    const size_t limit = treev_parcel_limit(treev_width(cube));
    unsigned char *const wire = malloc(limit);
    struct treev_tree receiver = {.sizes = received, .base = cube.first, .largest_bundled = 1000};
    const size_t length = treev_write_parcel(wire, &sender, cube, 77);
    const struct treev_parcel_header header = treev_read_header(wire);
    CHECK(length <= limit && treev_read_sizes(wire, &receiver) == length);
    CHECK(header.cube.first == cube.first && header.cube.end == cube.end && header.peer == 77);
    CHECK(header.has_fault == sender.has_fault);
    sender.has_fault = !sender.has_fault;
    for (int i = cube.first; i < cube.end; i++)
        CHECK(treev_block_bytes(&receiver, i) == treev_block_bytes(&sender, i));
    CHECK(treev_bundle_bytes(&receiver, cube) == treev_bundle_bytes(&sender, cube));
    free(wire);
    return length - header.length;
}

int main(void)
{
    const struct treev_cube whole = {0, RANKS};
    uint64_t random = test_seed(1);
    for (int i = 0; i < RANKS; i++)
        treev_set_size(&sender, i, 40000);
    CHECK(round_trip(whole) == 0);
    for (int i = 0; i < RANKS; i++)
        treev_set_size(&sender, i, 4 << draw(&random, 2));
    CHECK(round_trip(whole) == RANKS / 8);

    for (int bits = 0; bits <= 56; bits++)
        for (int trial = 0; trial < 50; trial++) {
            const int first = draw(&random, 100), shift = draw(&random, 57 - bits);
            const struct treev_cube cube = {first, first + 1 + draw(&random, 100)};
            for (int i = cube.first; i < cube.end; i++) {
                const int64_t any = (int64_t)draw(&random, 1 << 28) << 28 | draw(&random, 1 << 28);
                treev_set_size(&sender, i, any >> (56 - bits) << shift);
            }
            round_trip(cube);
        }
    return 0;
}
