/* The wire format of every message that is not bare data.
 *
 * A parcel is a header, the block sizes of one cube, and then that cube's bundle if it is inline.
 * The header's numbers take seven bits to a byte, because MPI libraries have a faster path for the
 * shortest messages. A block's size and way are one number, 4 x bytes + way. That takes `bits`
 * bits, which hold (number - least) >> shift, so equal blocks take none. */
#include "tree.h"

enum { MAX_HEADER_BYTES = 32, MAX_SIZE_BYTES = 7 }; /* no block reaches 2^54 bytes */

/* A power of two, so that `shift` can drop the way where all blocks are carried. */
enum { WAYS = 4 };
_Static_assert((int)TREEV_LOST < (int)WAYS, "each way on the tree needs a number");

/* A byte of a header's number has seven bits of it, and one that says whether more follow. */
enum { DIGIT_BITS = 7, HAS_MORE = 1 << DIGIT_BITS };

static void write_byte(unsigned char *wire, size_t *length, uint64_t byte)
{
    wire[*length] = (unsigned char)byte;
    ++*length;
}

static void write_number(unsigned char *wire, size_t *length, int64_t number)
{
    for (; number >= HAS_MORE; number >>= DIGIT_BITS)
        write_byte(wire, length, (uint64_t)number | HAS_MORE);
    write_byte(wire, length, (uint64_t)number);
}

static int64_t read_number(const unsigned char *wire, size_t *length)
{
    int64_t number = 0;
    for (int shift = 0;; shift += DIGIT_BITS) {
        const unsigned char byte = wire[*length];
        ++*length;
        number |= (int64_t)(byte % HAS_MORE) << shift;
        if (byte < HAS_MORE)
            return number;
    }
}

size_t treev_parcel_limit(int ranks)
{
    return MAX_HEADER_BYTES + (size_t)ranks * MAX_SIZE_BYTES;
}

static int64_t number_at(const struct treev_tree *tree, int position)
{
    const struct treev_block block = treev_block_at(tree, position);
    return block.bytes * WAYS + block.way;
}

static struct treev_parcel_header describe(const struct treev_tree *tree, struct treev_cube cube,
                                           int peer)
{
    int64_t least = INT64_MAX, most = 0, any = 0;
    for (int position = cube.first; position < cube.end; position++) {
        const int64_t number = number_at(tree, position);
        least = treev_min(least, number);
        most = treev_max(most, number);
        any |= number;
    }
    struct treev_parcel_header header = {.cube = cube, .peer = peer, .least = least};
    while (any && !(any >> header.shift & 1))
        header.shift++;
    while ((most - least) >> header.shift >> header.bits)
        header.bits++;
    return header;
}

size_t treev_write_parcel(unsigned char *wire, const struct treev_tree *tree, enum treev_op op,
                          struct treev_cube cube, int peer)
{
    const struct treev_parcel_header header = describe(tree, cube, peer);
    size_t length = 0;
    uint64_t pending = 0;
    int pending_bits = 0;
    write_number(wire, &length, cube.first);
    write_number(wire, &length, treev_width(cube));
    write_number(wire, &length, peer - TREEV_KEEP);
    write_number(wire, &length, (tree->root - (int64_t)TREEV_NO_ROOT) * TREEV_OP_COUNT + op);
    write_number(wire, &length, header.bits);
    write_number(wire, &length, header.shift);
    write_number(wire, &length, header.least);
    for (int position = cube.first; header.bits && position < cube.end; position++) {
        const uint64_t excess = (uint64_t)(number_at(tree, position) - header.least);
        pending |= excess >> header.shift << pending_bits;
        pending_bits += header.bits;
        for (; pending_bits >= 8; pending_bits -= 8) {
            write_byte(wire, &length, pending);
            pending >>= 8;
        }
    }
    if (pending_bits)
        write_byte(wire, &length, pending);
    return length;
}

struct treev_parcel_header treev_read_header(const unsigned char *wire)
{
    struct treev_parcel_header header = {.length = 0};
    header.cube.first = (int)read_number(wire, &header.length);
    header.cube.end = header.cube.first + (int)read_number(wire, &header.length);
    header.peer = (int)read_number(wire, &header.length) + TREEV_KEEP;
    const int64_t call = read_number(wire, &header.length);
    header.op = (enum treev_op)(call % TREEV_OP_COUNT);
    header.root = (int)(call / TREEV_OP_COUNT + TREEV_NO_ROOT);
    header.bits = (int)read_number(wire, &header.length);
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
        for (; pending_bits < header.bits; pending_bits += 8) {
            pending |= (uint64_t)wire[length] << pending_bits;
            length++;
        }
        const int64_t number = header.least + (int64_t)((pending & mask) << header.shift);
        treev_set_size(tree, position, (struct treev_block){number / WAYS, number % WAYS});
        pending >>= header.bits;
        pending_bits -= header.bits;
    }
    return length;
}
