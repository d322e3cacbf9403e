#include "support.h"

#include <string.h>

int world_rank, world_size, handler_calls, handled_error;
static struct knobs default_knobs;

void start_test(void)
{
    int initialized = 0;
    MPI_Initialized(&initialized);
    if (!initialized)
        MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world_size);
    const struct treev_tuning tuning = treev_settings()->tuning;
    default_knobs =
        (struct knobs){tuning.radix, tuning.inline_bytes, tuning.direct_bytes, tuning.shared_bytes};
}

void finish_test(void)
{
    MPI_Finalize();
}

void force_tree(struct knobs knobs)
{
    struct treev_settings *const settings = treev_settings();
    settings->mode = TREEV_MODE_TREE;
    settings->ops = TREEV_ALL_OPS;
    settings->tuning = (struct treev_tuning){TREEV_AUTO, knobs.radix, knobs.inline_bytes,
                                             knobs.direct_bytes, knobs.shared_bytes};
}

struct knobs knob_set(int index)
{
    static const struct knobs sets[KNOB_SETS - 1] = {{2, 0, TREEV_INFINITE, 0},
                                                     {TREEV_AUTO, 50, 200, 0},
                                                     {TREEV_AUTO, 50, 200, 100},
                                                     {2, 30, 100, 0},
                                                     {3, 80, TREEV_INFINITE, 0},
                                                     {TREEV_AUTO, 0, 150, 0},
                                                     {5, 100, 60, 0},
                                                     {TREEV_AUTO, 24, 0, 0},
                                                     {1000, 40, 500, 0},
                                                     {TREEV_AUTO, 0, 1500, 600},
                                                     {TREEV_AUTO, 30, TREEV_INFINITE, 40},
                                                     {TREEV_AUTO, 100, 30, 9000},
                                                     {TREEV_AUTO, 8000, 32768, 0}};
    return index ? sets[index - 1] : default_knobs;
}

void force_setting(int index)
{
    force_tree(knob_set(index % 2 ? KNOB_SETS - 1 : 0));
    fake_node = index / 2 ? world_rank % 3 : 0;
}

MPI_Comm new_comm(void)
{
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    return comm;
}

int *new_ints(int64_t count)
{
    const size_t bytes = (size_t)(count + 1) * sizeof(int);
    int *const ints = __real_malloc(bytes);
    CHECK(ints);
    return memset(ints, -1, bytes);
}

int few_ints(int rank, int salt)
{
    return (rank * 5 + salt) % 7 * (rank % 3 ? 1 : 6);
}

/* Fills a block, or says whether it holds the values. */
static bool visit(int *block, int count, int rank, int salt, bool fill)
{
    bool right = true;
    for (int i = 0; i < count; i++) {
        if (fill)
            block[i] = value_of(rank, i, salt);
        right &= block[i] == value_of(rank, i, salt);
    }
    return right;
}

static void check_block(struct outcome *outcome, int *block, int count, int room, int rank,
                        int salt)
{
    outcome->right &= visit(block, count < room ? count : room, rank, salt, false);
    for (int i = count < room ? count : room; i <= room; i++)
        outcome->guards_intact &= block[i] == -1;
}

/* A regular call has one element a rank, whose extent takes in the guard. */
static int make_call(enum treev_op op, int *own, int count, int *all, const int *counts,
                     const int *displs, int root, MPI_Comm comm)
{
    MPI_Datatype ints = MPI_DATATYPE_NULL, block = MPI_DATATYPE_NULL;
    if (op == TREEV_GATHERV)
        return MPI_Gatherv(own, count, MPI_INT, all, counts, displs, MPI_INT, root, comm);
    if (op == TREEV_SCATTERV)
        return MPI_Scatterv(all, counts, displs, MPI_INT, own, count, MPI_INT, root, comm);
    if (op == TREEV_ALLGATHERV)
        return MPI_Allgatherv(own, count, MPI_INT, all, counts, displs, MPI_INT, comm);
    MPI_Type_contiguous(counts[0], MPI_INT, &ints);
    MPI_Type_create_resized(ints, 0, (counts[0] + 1) * (MPI_Aint)sizeof(int), &block);
    MPI_Type_commit(&block);
    const int error =
        op == TREEV_GATHER    ? MPI_Gather(own, count, MPI_INT, all, 1, block, root, comm)
        : op == TREEV_SCATTER ? MPI_Scatter(all, 1, block, own, count, MPI_INT, root, comm)
                              : MPI_Allgather(own, count, MPI_INT, all, 1, block, comm);
    MPI_Type_free(&ints);
    MPI_Type_free(&block);
    return error;
}

struct outcome try_exchange(enum treev_op op, MPI_Comm comm, int root, count_fn *count_of,
                            count_fn *room_of, int salt)
{
    const bool gather = !treev_is_scatter(op);
    const int varies = !is_regular(op);
    const long before = native_calls;
    int rank = 0, size = 0, total = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    const bool has_all = rank == root || treev_is_allgather(op);
    int *const counts = new_ints(size), *const displs = new_ints(size);
    for (int i = 0; i < size; i++) {
        counts[i] = (gather ? room_of : count_of)(i * varies, salt);
        displs[i] = total;
        total += counts[i] + 1; /* a guard */
    }
    const int count = (gather ? count_of : room_of)(rank * varies, salt);
    int *const own = new_ints(count), *const all = new_ints(has_all ? total : 0);
    visit(own, gather ? count : 0, rank, salt, true);
    for (int i = 0; !gather && has_all && i < size; i++)
        visit(all + displs[i], counts[i], i, salt, true);

    const int error = make_call(op, own, count, all, counts, displs, root, comm);
    struct outcome outcome = {class_of(error), native_calls == before, true, true};
    if (!gather)
        check_block(&outcome, own, count_of(rank * varies, salt), count, rank, salt);
    for (int i = 0; gather && has_all && i < size; i++)
        check_block(&outcome, all + displs[i], count_of(i * varies, salt), counts[i], i, salt);
    free_ints(counts), free_ints(displs), free_ints(own), free_ints(all);
    return outcome;
}

bool exchange(enum treev_op op, MPI_Comm comm, int root, count_fn *count_of, int salt)
{
    const struct outcome outcome = try_exchange(op, comm, root, count_of, count_of, salt);
    CHECK(outcome.error_class == MPI_SUCCESS && outcome.right && outcome.guards_intact);
    return outcome.on_tree;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI's signature */
static void count_error(MPI_Comm *comm, int *error, ...)
{
    (void)comm;
    handled_error = *error;
    handler_calls++;
}

void count_errors(MPI_Comm comm)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_create_errhandler(count_error, &handler);
    MPI_Comm_set_errhandler(comm, handler);
    MPI_Errhandler_free(&handler);
}

int class_of(int error)
{
    int class = MPI_SUCCESS;
    if (error != MPI_SUCCESS)
        MPI_Error_class(error, &class);
    return class;
}
