#include "parcel.h"

enum { MAX_HEADER_BYTES = 32, MAX_SIZE_BYTES = 7 }; /* no block reaches 2^56 bytes */

static void write_number(unsigned char *wire, size_t *length, int64_t number)
{
    for (; number >= 128; number >>= 7)
        wire[(*length)++] = (unsigned char)(number | 128);
    wire[(*length)++] = (unsigned char)number;
}

static int64_t read_number(const unsigned char *wire, size_t *length)
{
    int64_t number = 0;
    int shift = 0;
    for (; wire[*length] >= 128; shift += 7)
        number |= (int64_t)(wire[(*length)++] - 128) << shift;
    return number | (int64_t)wire[(*length)++] << shift;
}

size_t treev_parcel_limit(int ranks)
{
    return MAX_HEADER_BYTES + (size_t)ranks * MAX_SIZE_BYTES;
}

static struct treev_parcel_header describe(const struct treev_tree *tree, struct treev_cube cube,
                                           int peer)
{
    int64_t least = INT64_MAX, most = 0, any = 0;
    for (int position = cube.first; position < cube.end; position++) {
        const int64_t bytes = treev_block_bytes(tree, position);
        least = bytes < least ? bytes : least;
        most = bytes > most ? bytes : most;
        any |= bytes;
    }
    struct treev_parcel_header header = {.cube = cube, .peer = peer, .least = least};
    while (any && !(any >> header.shift & 1))
        header.shift++;
    while ((most - least) >> header.shift >> header.bits)
        header.bits++;
    return header;
}

size_t treev_write_parcel(unsigned char *wire, const struct treev_tree *tree,
                          struct treev_cube cube, int peer)
{
    const struct treev_parcel_header header = describe(tree, cube, peer);
    size_t length = 0;
    uint64_t pending = 0;
    int pending_bits = 0;
    write_number(wire, &length, cube.first);
    write_number(wire, &length, treev_width(cube));
    write_number(wire, &length, peer - TREEV_KEEP);
    write_number(wire, &length, 2 * header.bits + tree->has_fault);
    write_number(wire, &length, header.shift);
    write_number(wire, &length, header.least);
    for (int position = cube.first; header.bits && position < cube.end; position++) {
        const uint64_t excess = (uint64_t)(treev_block_bytes(tree, position) - header.least);
        pending |= excess >> header.shift << pending_bits;
        for (pending_bits += header.bits; pending_bits >= 8; pending_bits -= 8, pending >>= 8)
            wire[length++] = (unsigned char)pending;
    }
    if (pending_bits)
        wire[length++] = (unsigned char)pending;
    return length;
}

struct treev_parcel_header treev_read_header(const unsigned char *wire)
{
    struct treev_parcel_header header = {.length = 0};
    header.cube.first = (int)read_number(wire, &header.length);
    header.cube.end = header.cube.first + (int)read_number(wire, &header.length);
    header.peer = (int)read_number(wire, &header.length) + TREEV_KEEP;
    header.bits = (int)read_number(wire, &header.length);
    header.has_fault = header.bits % 2;
    header.bits /= 2;
    header.shift = (int)read_number(wire, &header.length);
    header.least = read_number(wire, &header.length);
    return header;
}

size_t treev_read_sizes(const unsigned char *wire, struct treev_tree *tree)
{
    const struct treev_parcel_header header = treev_read_header(wire);
    const uint64_t mask = (UINT64_C(1) << header.bits) - 1;
    size_t length = header.length;
    uint64_t pending = 0;
    int pending_bits = 0;
    for (int position = header.cube.first; position < header.cube.end; position++) {
        for (; pending_bits < header.bits; pending_bits += 8)
            pending |= (uint64_t)wire[length++] << pending_bits;
        treev_set_size(tree, position, header.least + (int64_t)((pending & mask) << header.shift));
        pending >>= header.bits;
        pending_bits -= header.bits;
    }
    return length;
}
