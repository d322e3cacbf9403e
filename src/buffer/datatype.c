#include "datatype.h"

#include "base/compiler.h"

#include <stddef.h>

#if defined(PIC) && defined(MPICH_VERSION) /* an older library with this ABI may lack it */
#pragma weak PMPI_Type_get_envelope_c
#define EXISTS(function) ((function) != NULL)
#else
#define EXISTS(function) true
#endif

#if defined(HAVE_PMPI_GATHERV_C) && !defined(MPICH_VERSION) /* where the other is deprecated */
#define TYPE_SIZE PMPI_Type_size_c
#else
#define TYPE_SIZE PMPI_Type_size_x
#endif

/* How a type was made: by which function, and from how many arguments of each kind. */
struct envelope {
    int combiner;
    MPI_Count integers, addresses, large_counts, types;
};

static struct envelope envelope_of(MPI_Datatype type)
{
    struct envelope envelope = {.combiner = MPI_UNDEFINED};
#ifdef HAVE_PMPI_GATHERV_C
    if (EXISTS(PMPI_Type_get_envelope_c)) {
        PMPI_Type_get_envelope_c(type, &envelope.integers, &envelope.addresses,
                                 &envelope.large_counts, &envelope.types, &envelope.combiner);
        return envelope;
    }
#endif
    int integers = 0, addresses = 0, types = 0;
    PMPI_Type_get_envelope(type, &integers, &addresses, &types, &envelope.combiner);
    envelope.integers = integers;
    envelope.addresses = addresses;
    envelope.types = types;
    return envelope;
}

static bool is_predefined(int combiner)
{
    return combiner == MPI_COMBINER_NAMED || combiner == MPI_COMBINER_F90_REAL ||
           combiner == MPI_COMBINER_F90_COMPLEX || combiner == MPI_COMBINER_F90_INTEGER;
}

static bool ask_mpi(struct treev_type *type)
{
    MPI_Count size = 0;
    MPI_Aint lower_bound = 0;
    if (type->handle == MPI_DATATYPE_NULL || !type->handle)
        return false;
    if (TYPE_SIZE(type->handle, &size) != MPI_SUCCESS)
        return false;
    type->size = size;
    PMPI_Type_get_extent(type->handle, &lower_bound, &type->extent);
    PMPI_Type_get_true_extent(type->handle, &type->true_lower_bound, &type->true_extent);
    return true;
}

static void remember(struct treev_known_types *known, const struct treev_type *type)
{
    known->types[known->oldest] = (struct treev_known_type){type->handle, (int)type->size};
    known->oldest = (known->oldest + 1) % TREEV_KNOWN_TYPES;
}

TREEV_HOT bool treev_measure_type(struct treev_type *type, struct treev_known_types *known)
{
    const int64_t known_size = treev_known_size(known, type->handle);
    *type = (struct treev_type){.handle = type->handle,
                                .is_plain = known_size != 0,
                                .size = known_size,
                                .extent = (MPI_Aint)known_size,
                                .true_extent = (MPI_Aint)known_size};
    if (type->is_plain)
        return true;
    if (!ask_mpi(type))
        return false;
    type->is_plain =
        type->size == type->extent && envelope_of(type->handle).combiner == MPI_COMBINER_NAMED;
    if (type->is_plain)
        remember(known, type);
    return true;
}

/* A type without gaps may still have its parts in another order than they lie in memory. Only the
 * arguments that it was made from show that. A type of more parts, or deeper nesting, than these is
 * not looked into, and MPI packs it. */
enum { MOST_PARTS = 24, DEEPEST = 6 };

struct contents {
    int integers[2 * MOST_PARTS + 1];
    MPI_Aint addresses[MOST_PARTS];
    MPI_Datatype types[MOST_PARTS];
};

/* So many elements of an inner type, from an offset in bytes. */
struct part {
    int64_t offset, length;
};

static bool fits(struct envelope envelope)
{
    return !envelope.large_counts && envelope.integers <= 2 * MOST_PARTS + 1 &&
           envelope.addresses <= MOST_PARTS && envelope.types <= MOST_PARTS;
}

static bool lists_parts(int combiner)
{
    return combiner == MPI_COMBINER_STRUCT || combiner == MPI_COMBINER_INDEXED ||
           combiner == MPI_COMBINER_HINDEXED || combiner == MPI_COMBINER_INDEXED_BLOCK ||
           combiner == MPI_COMBINER_HINDEXED_BLOCK;
}

/* These repeat one inner type at regular steps, so without gaps the copies are in order. */
static bool repeats_one_type(int combiner)
{
    return combiner == MPI_COMBINER_DUP || combiner == MPI_COMBINER_RESIZED ||
           combiner == MPI_COMBINER_CONTIGUOUS || combiner == MPI_COMBINER_VECTOR ||
           combiner == MPI_COMBINER_HVECTOR || combiner == MPI_COMBINER_SUBARRAY;
}

/* The arguments lie as MPI_Type_get_contents describes. */
static struct part part_of(int combiner, const struct contents *contents, int index,
                           MPI_Aint inner_extent)
{
    const int *const integers = contents->integers;
    const int parts = integers[0];
    switch (combiner) {
    case MPI_COMBINER_INDEXED:
        return (struct part){integers[1 + parts + index] * inner_extent, integers[1 + index]};
    case MPI_COMBINER_INDEXED_BLOCK:
        return (struct part){integers[2 + index] * inner_extent, integers[1]};
    case MPI_COMBINER_HINDEXED_BLOCK:
        return (struct part){contents->addresses[index], integers[1]};
    default:
        return (struct part){contents->addresses[index], integers[1 + index]};
    }
}

static bool is_in_order(const struct treev_type *type, int depth);

static bool is_run(const struct treev_type *type, int64_t elements, int depth)
{
    return (elements == 1 || type->extent == type->size) && is_in_order(type, depth);
}

static bool are_parts_in_order(int combiner, const struct contents *contents, int depth)
{
    int64_t end = 0;
    for (int i = 0; i < contents->integers[0]; i++) {
        const int type_index = combiner == MPI_COMBINER_STRUCT ? i : 0;
        struct treev_type inner = {.handle = contents->types[type_index]};
        ask_mpi(&inner);
        const struct part part = part_of(combiner, contents, i, inner.extent);
        if (!part.length || !inner.size)
            continue;
        if (part.offset != end || !is_run(&inner, part.length, depth))
            return false;
        end += part.length * inner.size;
    }
    return true;
}

static bool are_copies_in_order(const struct treev_type *type, const struct contents *contents,
                                int depth)
{
    struct treev_type inner = {.handle = contents->types[0]};
    ask_mpi(&inner);
    return inner.size && is_run(&inner, type->size / inner.size, depth);
}

/* Whether one element is its first `size` bytes, in order. */
static bool is_in_order(const struct treev_type *type, int depth)
{
    if (type->true_lower_bound != 0 || type->true_extent != type->size)
        return false;
    const struct envelope envelope = envelope_of(type->handle);
    if (is_predefined(envelope.combiner))
        return true;
    if (depth == DEEPEST || !fits(envelope))
        return false;

    struct contents contents;
    PMPI_Type_get_contents(type->handle, (int)envelope.integers, (int)envelope.addresses,
                           (int)envelope.types, contents.integers, contents.addresses,
                           contents.types);
    bool in_order = false;
    if (lists_parts(envelope.combiner))
        in_order = are_parts_in_order(envelope.combiner, &contents, depth + 1);
    else if (repeats_one_type(envelope.combiner))
        in_order = are_copies_in_order(type, &contents, depth + 1);
    for (int i = 0; i < envelope.types; i++)
        if (!is_predefined(envelope_of(contents.types[i]).combiner))
            PMPI_Type_free(&contents.types[i]);
    return in_order;
}

TREEV_HOT bool treev_is_dense(const struct treev_type *type)
{
    return type->is_plain || (type->extent == type->size && is_in_order(type, 0));
}
