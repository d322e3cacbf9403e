/* Random legal calls, made natively and on the tree: whole buffers must end up the same. The native
 * all-gathers fail where types differ between ranks, so those are checked against known values.
 * Arguments: the smallest communicator to try, and the calls for each set of knobs. With a
 * third, `real-nodes`, the nodes are not made up; with `edges` there is one, and the sizes lie
 * around those at which its shared memory does something else. */
#include "comm/state.h"
#include "gpu/gpu.h"
#include "support.h"

#include <string.h>

enum { MOST_RANKS = 64, UNIT = 6 /* elements: a multiple of what any type holds */, MARGIN = 64 };
enum layout { ADJACENT, GAPS, REVERSED, SHUFFLED, LAYOUTS };

struct type {
    MPI_Datatype handle;
    int elements;
};

/* Types with one signature. */
struct family {
    int count;
    struct type types[9];
};

/* One side of a call. Its memory has room on both sides of `base`, for negative offsets. */
struct side {
    struct type type;
    MPI_Datatype used; /* differs from the type if `base` is MPI_BOTTOM */
    char *memory, *base;
    size_t bytes;
};

struct plan {
    enum treev_op op;
    int root, count;
    bool in_place, wide;
    bool is_large_scatter; /* which its root may hand to the MPI */
    int counts[MOST_RANKS], displs[MOST_RANKS];
    struct side own, all;
};

static struct family families[4];
static uint64_t shared, personal; /* random states: alike on a communicator's ranks, and not */

static void add(struct family *family, MPI_Datatype type, int elements)
{
    MPI_Type_commit(&type);
    family->types[family->count++] = (struct type){type, elements};
}

static void make_types(void)
{
    MPI_Datatype type = MPI_DATATYPE_NULL, pair = MPI_DATATYPE_NULL;
    families[0] = (struct family){1, {{MPI_INT, 1}}};
    families[1] = (struct family){1, {{MPI_BYTE, UNIT}}};
    families[2] = (struct family){1, {{MPI_SHORT_INT, 2}}};
    MPI_Type_contiguous(2, MPI_INT, &type);
    add(&families[0], type, 2);
    MPI_Type_contiguous(3, type, &type);
    add(&families[0], type, 6);
    MPI_Type_vector(3, 1, 2, MPI_INT, &type);
    add(&families[0], type, 3);
    MPI_Type_create_indexed_block(3, 1, (int[]){2, 0, 1}, MPI_INT,
                                  &type); /* no gaps, but permuted */
    add(&families[0], type, 3);
    MPI_Type_dup(type, &type);
    add(&families[0], type, 3);
    MPI_Type_create_resized(MPI_INT, -4, 12, &type);
    add(&families[0], type, 1);
    MPI_Type_create_hindexed_block(2, 1, (MPI_Aint[]){8, -8}, MPI_INT, &type);
    add(&families[0], type, 2);
    MPI_Type_create_resized(MPI_INT, 0, -8, &type); /* runs backwards */
    add(&families[0], type, 1);
    MPI_Type_create_struct(2, (int[]){1, 1}, (MPI_Aint[]){0, 8},
                           (MPI_Datatype[]){MPI_CHAR, MPI_DOUBLE}, &pair);
    MPI_Type_vector(2, 1, 2, pair, &type);
    add(&families[3], pair, 3);
    add(&families[3], type, 6);
}

static void free_types(void)
{
    for (int i = 1; i < families[0].count; i++)
        MPI_Type_free(&families[0].types[i].handle);
    for (int i = 0; i < families[3].count; i++)
        MPI_Type_free(&families[3].types[i].handle);
}

static void allocate(struct side *side, int reach, bool may_be_bottom)
{
    MPI_Aint lower = 0, extent = 0, address = 0;
    MPI_Type_get_extent(side->type.handle, &lower, &extent);
    side->bytes = 2 * ((size_t)labs(extent) * (size_t)reach + MARGIN);
    side->memory = malloc(side->bytes);
    side->base = side->memory + side->bytes / 2;
    side->used = side->type.handle;
    if (draw(&personal, 6) == 0 && extent > 0 && may_be_bottom) {
        MPI_Get_address(side->base, &address);
        MPI_Type_create_hindexed_block(1, 1, &address, side->type.handle, &side->used);
        MPI_Type_commit(&side->used);
        side->base = MPI_BOTTOM;
    }
}

static void release(struct side *side)
{
    if (side->memory && side->used != side->type.handle)
        MPI_Type_free(&side->used);
    free(side->memory);
}

static int unit_bytes(const struct family *family)
{
    int size = 0;
    MPI_Type_size(family->types->handle, &size);
    return size * UNIT / family->types->elements;
}

static int largest_edge; /* 0 unless blocks are to end near one */

/* The edges are the powers of two, from a cell's size to twice the ring's. */
static int units_near_edge(const struct family *family)
{
    const int edge =
        largest_edge >> draw(&shared, __builtin_ctz(largest_edge / TREEV_CELL_BYTES) + 2);
    return (int)treev_max(edge / unit_bytes(family) - 1 + draw(&shared, 3), 0);
}

static int draw_units(const struct family *family, int kind)
{
    if (largest_edge && kind)
        return units_near_edge(family);
    switch (kind) {
    case 0:
        return 1;
    case 1:
        return draw(&shared, 4) ? 0 : 1 + draw(&shared, 3);
    case 2:
        return draw(&shared, 6) ? draw(&shared, 2) : draw(&shared, 12);
    case 3: /* around the default knobs */
        return draw(&shared, 3) ? draw(&shared, 200) : draw(&shared, 2500);
    default:
        return draw(&shared, 4);
    }
}

/* Returns how far from the base the blocks reach. */
static int place_blocks(struct plan *plan, int size)
{
    const bool regular = is_regular(plan->op);
    const enum layout layout = regular || draw(&personal, 2) ? ADJACENT : draw(&personal, LAYOUTS);
    int order[MOST_RANKS] = {0}, end = 0;
    for (int i = 0; i < size; i++) {
        const int other = layout == SHUFFLED ? draw(&personal, i + 1) : i;
        order[i] = order[other];
        order[other] = layout == REVERSED ? size - 1 - i : i;
    }
    for (int i = 0; i < size; i++) {
        end += layout == ADJACENT ? 0 : draw(&personal, 3);
        plan->displs[order[i]] = end;
        end += plan->counts[order[i]];
    }
    for (int i = 0, shift = regular ? 0 : draw(&personal, 2) * draw(&personal, end + 1); i < size;
         i++)
        plan->displs[i] -= shift;
    return end;
}

static struct plan make_plan(int rank, int size, bool shares)
{
    static const enum treev_op ops[] = {TREEV_GATHERV,    TREEV_SCATTERV,   TREEV_GATHERV,
                                        TREEV_SCATTERV,   TREEV_GATHER,     TREEV_SCATTER,
                                        TREEV_ALLGATHERV, TREEV_ALLGATHERV, TREEV_ALLGATHER};
    const struct family *const family = &families[draw(&shared, 2) ? draw(&shared, 4) : 0];
    struct plan plan = {.op = ops[draw(&shared, LENGTH(ops) - (shares ? 0 : 3))],
                        .root = draw(&shared, size)};
    const bool to_all = treev_is_allgather(plan.op);
    plan.root = to_all ? rank : plan.root;
    const int kind = draw(&shared, 6), same = draw_units(family, kind);
    const bool regular = is_regular(plan.op), generous = !regular && !to_all && !draw(&shared, 3);
    plan.own.type = family->types[draw(&personal, family->count)];
    plan.all.type = family->types[draw(&personal, family->count)];
    plan.in_place = rank == plan.root && !draw(&personal, 3);
    plan.wide = draw(&personal, 2);
    for (int i = 0; i < size; i++) {
        const int units = regular ? same : draw_units(family, kind);
        const int spare = generous && units && i != plan.root ? draw(&personal, 3) : 0;
        plan.counts[i] = units * UNIT / plan.all.type.elements + (plan.op == TREEV_GATHERV) * spare;
        plan.is_large_scatter |= treev_is_scatter(plan.op) && units * unit_bytes(family) > 16384;
        if (i == rank)
            plan.count =
                units * UNIT / plan.own.type.elements + (plan.op == TREEV_SCATTERV) * spare;
    }
    if (plan.is_large_scatter) /* the native MPI_Scatter fails on some of these types */
        plan.op = TREEV_SCATTERV;
    /* Beside a GPU's driver, MPI_BOTTOM may mean device memory, which sends an all-gather native.
     */
    const bool may_be_bottom = !to_all || !treev_has_gpu_driver();
    allocate(&plan.own, plan.count, may_be_bottom);
    if (rank == plan.root)
        allocate(&plan.all, place_blocks(&plan, size), may_be_bottom);
    return plan;
}

/* What matters only at the root is junk elsewhere, as is what MPI_IN_PLACE makes unused. */
static int call(const struct plan *plan, MPI_Comm comm, bool at_root, bool native)
{
    void *const junk = (void *)8;
    void *const own = plan->in_place ? MPI_IN_PLACE : plan->own.base;
    void *const all = at_root ? plan->all.base : junk;
    MPI_Datatype own_type = plan->in_place ? MPI_DATATYPE_NULL : plan->own.used;
    MPI_Datatype all_type = at_root ? plan->all.used : MPI_DATATYPE_NULL;
    const int count = plan->in_place ? -7 : plan->count, each = at_root ? plan->counts[0] : -7;
    const int *const counts = at_root ? plan->counts : junk;
    const int *const displs = at_root ? plan->displs : junk;
    const int root = plan->root;
    /* Also the reference for the regular calls, whose native versions fail on some types. */
    if (native && (plan->op == TREEV_SCATTERV || plan->op == TREEV_SCATTER))
        return PMPI_Scatterv(all, counts, displs, all_type, own, count, own_type, root, comm);
    if (native)
        return PMPI_Gatherv(own, count, own_type, all, counts, displs, all_type, root, comm);
#ifdef HAVE_PMPI_GATHERV_C
    MPI_Count wide_counts[MOST_RANKS];
    MPI_Aint wide_displs[MOST_RANKS];
    for (int i = 0; i < MOST_RANKS; i++)
        wide_counts[i] = plan->counts[i], wide_displs[i] = plan->displs[i];
    if (plan->wide && plan->op == TREEV_ALLGATHERV)
        return MPI_Allgatherv_c(own, count, own_type, all, wide_counts, wide_displs, all_type,
                                comm);
    if (plan->wide && plan->op == TREEV_ALLGATHER)
        return MPI_Allgather_c(own, count, own_type, all, each, all_type, comm);
    if (plan->wide && plan->op == TREEV_GATHERV)
        return MPI_Gatherv_c(own, count, own_type, all, wide_counts, wide_displs, all_type, root,
                             comm);
    if (plan->wide && plan->op == TREEV_SCATTERV)
        return MPI_Scatterv_c(all, wide_counts, wide_displs, all_type, own, count, own_type, root,
                              comm);
    if (plan->wide && plan->op == TREEV_GATHER)
        return MPI_Gather_c(own, count, own_type, all, each, all_type, root, comm);
    if (plan->wide)
        return MPI_Scatter_c(all, each, all_type, own, count, own_type, root, comm);
#endif
    switch (plan->op) {
    case TREEV_GATHERV:
        return (plan->wide ? treev_gatherv : MPI_Gatherv)(own, count, own_type, all, counts, displs,
                                                          all_type, root, comm);
    case TREEV_SCATTERV:
        return (plan->wide ? treev_scatterv : MPI_Scatterv)(all, counts, displs, all_type, own,
                                                            count, own_type, root, comm);
    case TREEV_ALLGATHERV:
        return MPI_Allgatherv(own, count, own_type, all, counts, displs, all_type, comm);
    case TREEV_ALLGATHER:
        return MPI_Allgather(own, count, own_type, all, each, all_type, comm);
    case TREEV_GATHER:
        return MPI_Gather(own, count, own_type, all, each, all_type, root, comm);
    default:
        return MPI_Scatter(all, each, all_type, own, count, own_type, root, comm);
    }
}

static void fill(const struct side *side, uint64_t random)
{
    enum { PERIOD = 4099 }; /* a prime, so that no misplaced fragment looks right */
    for (size_t i = 0; i < side->bytes; i++)
        side->memory[i] = (char)(i < PERIOD ? draw(&random, 256) : side->memory[i - PERIOD] + 1);
}

/* Writes the values that `rank` sends in this call. */
static void put_known(const struct side *side, int displ, int count, int rank)
{
    uint64_t random = shared + (uint64_t)rank;
    MPI_Aint lower = 0, extent = 0;
    int size = 0, position = 0;
    MPI_Type_size(side->type.handle, &size);
    MPI_Type_get_extent(side->type.handle, &lower, &extent);
    const int bytes = size * count;
    char *const packed = malloc((size_t)bytes + 1);
    for (int i = 0; i < bytes; i++)
        packed[i] = (char)draw(&random, 64);
    MPI_Unpack(packed, bytes, &position, side->memory + side->bytes / 2 + displ * extent, count,
               side->type.handle, MPI_COMM_SELF);
    free(packed);
}

/* Fills the blocks to be sent, and for the reference also those to be received. */
static void prepare_allgather(const struct plan *plan, int size, bool reference)
{
    put_known(&plan->own, 0, plan->count, plan->root);
    for (int rank = 0; rank < size; rank++)
        if (reference || (plan->in_place && rank == plan->root))
            put_known(&plan->all, plan->displs[rank], plan->counts[rank], rank);
}

static char *snapshot(const struct plan *plan)
{
    char *const copy = malloc(plan->own.bytes + plan->all.bytes + 1);
    memcpy(copy, plan->own.memory, plan->own.bytes);
    if (plan->all.memory)
        memcpy(copy + plan->own.bytes, plan->all.memory, plan->all.bytes);
    return copy;
}

static void compare_one_call(MPI_Comm comm, int rank, int size)
{
    const struct treev_state *const state = treev_find_state(comm);
    const bool has_limit = treev_settings()->tuning.shared_bytes != TREEV_AUTO;
    struct plan plan =
        make_plan(rank, size, !has_limit && state && state->team->sharing == TREEV_SHARED);
    const bool to_all = treev_is_allgather(plan.op);
    char *results[2];
    for (int native = 0; native < 2; native++) {
        const long before = native_calls;
        fill(&plan.own, personal);
        fill(&plan.all, ~personal);
        if (to_all)
            prepare_allgather(&plan, size, native);
        CHECK((to_all && native) || call(&plan, comm, rank == plan.root, native) == MPI_SUCCESS);
        const bool may_be_handed_over = !native && plan.is_large_scatter && size > 1;
        CHECK(native_calls - before == (!to_all && (native || size == 1)) || may_be_handed_over);
        results[native] = snapshot(&plan);
    }
    if (memcmp(results[0], results[1], plan.own.bytes + plan.all.bytes) != 0) {
        fprintf(stderr, "%s differs on rank %d of %d, root %d\n", treev_op_names[plan.op], rank,
                size, plan.root);
        abort();
    }
    free(results[0]), free(results[1]);
    release(&plan.own), release(&plan.all);
}

static bool may_copy;

static void compare_on(int members, int knobs, int calls, uint64_t seed)
{
    const int color = world_rank < members;
    MPI_Comm comm = MPI_COMM_NULL;
    int rank = 0, size = 0;
    MPI_Comm_split(MPI_COMM_WORLD, color, world_rank, &comm);
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    shared = seed * 1000003 + (uint64_t)(size * KNOB_SETS + knobs + largest_edge);
    personal = shared * 1009 + (uint64_t)rank;
    const int placements[] = {0, rank / 3, rank % 5, rank * rank / 20, draw(&personal, 6)};
    if (fake_node >= 0 && !largest_edge)
        fake_node = placements[draw(&shared, LENGTH(placements))];
    force_tree(knob_set(knobs));
    for (int i = 0; i < calls; i++)
        compare_one_call(comm, rank, size);
    may_copy |= size > 2 && treev_find_state(comm)->team->copying == TREEV_COPYING_ALLOWED;
    MPI_Comm_free(&comm);
}

int main(int argc, char **argv)
{
    start_test();
    CHECK(argc >= 3 && world_size <= MOST_RANKS);
    const bool at_edges = argc > 3 && !strcmp(argv[3], "edges");
    const int calls = (int)strtol(argv[2], NULL, 10);
    fake_node = argc > 3 && !at_edges ? -1 : 0;
    const uint64_t seed = test_seed(world_rank == 0);
    make_types();
    /* The ranks left over form a second communicator. */
    for (int members = (int)strtol(argv[1], NULL, 10); members <= world_size; members++) {
        for (int knobs = 0; !at_edges && knobs < KNOB_SETS; knobs++)
            compare_on(members, knobs, calls, seed);
        for (int edge = 128; at_edges && edge <= 2 * TREEV_RING_BYTES; edge *= 4) {
            largest_edge = edge;
            compare_on(members, 0, calls, seed);
        }
        if (at_edges) { /* and with single copies in both directions */
            pretend_cores(MOST_RANKS);
            compare_on(members, 0, 2 * calls, seed + 1);
            pretend_cores(1);
        }
    }
    long bytes[] = {kernel.read, kernel.written};
    MPI_Allreduce(MPI_IN_PLACE, bytes, 2, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
    CHECK(!at_edges || !may_copy || (bytes[0] && (bytes[1] || world_size < 5)));
    free_types();
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
