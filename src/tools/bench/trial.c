#include "trial.h"

#include "options.h"
#include "process/process.h"
#include "route/life.h"
#include "treev.h"

#include <stdlib.h>

const char *const contender_names[CONTENDER_COUNT] = {"regular",   "padding",    "native",
                                                      "paper",     "treev",      "treev-regular",
                                                      "two-calls", "given-root", "chosen-root"};

void *allocate(int64_t count, size_t size)
{
    void *const memory = calloc((size_t)count + 1, size);
    if (!memory) {
        fputs("treev-bench: out of memory; try smaller --sizes\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, EXIT_USAGE);
        abort();
    }
    return memory;
}

struct volume volume_of(const struct cell *cell)
{
    struct volume volume = {0};
    MPI_Comm_size(cell->comm, &volume.ranks);
    for (int rank = 0; rank < volume.ranks; rank++) {
        const int size = block_size(cell->problem, cell->b, rank, volume.ranks);
        volume.total += size;
        volume.largest = size > volume.largest ? size : volume.largest;
    }
    volume.padded = (int64_t)volume.largest * volume.ranks;
    return volume;
}

static bool is_padded(enum contender contender)
{
    return contender == REGULAR || contender == PADDING || contender == TREEV_REGULAR;
}

static void apply(const struct treev_settings *given, enum contender contender)
{
    struct treev_settings *const settings = treev_settings();
    *settings = *given;
    if (contender == TREEV_REGULAR)
        settings->ops = 1 << TREEV_GATHER | 1 << TREEV_SCATTER | 1 << TREEV_ALLGATHER;
    if (contender == PAPER) {
        settings->mode = TREEV_MODE_TREE;
        settings->ops = 1 << TREEV_GATHERV | 1 << TREEV_SCATTERV;
        settings->tuning = (struct treev_tuning){.max_bytes = TREEV_INFINITE,
                                                 .radix = 2,
                                                 .inline_bytes = 0,
                                                 .direct_bytes = TREEV_INFINITE,
                                                 .shared_bytes = 0};
    }
}

struct trial set_up(const struct cell *cell, enum contender contender,
                    const struct treev_settings *settings)
{
    apply(settings, contender);
    const struct volume volume = volume_of(cell);
    struct trial t = {.cell = cell, .contender = contender, .ranks = volume.ranks};
    /* No route, settings or wasted set-ups are to be left from other measurements. */
    treev_process.wasted_set_ups = 0;
    MPI_Comm_dup(cell->comm, &t.comm);
    MPI_Comm_rank(t.comm, &t.rank);
    t.root = cell->op == TREEV_ALLGATHERV ? t.rank : t.ranks / 2;
    t.largest = volume.largest;
    t.count = block_size(cell->problem, cell->b, t.rank, t.ranks);
    t.own = allocate(t.largest, sizeof(int));
    if (t.rank != t.root || contender >= GIVEN_ROOT)
        return t;
    t.all = allocate(is_padded(contender) ? volume.padded : volume.total, sizeof(int));
    t.counts = allocate(t.ranks, sizeof(int));
    t.displs = allocate(t.ranks + 1, sizeof(int));
    for (int rank = 0; rank < t.ranks; rank++) {
        t.counts[rank] = block_size(cell->problem, cell->b, rank, t.ranks);
        t.displs[rank + 1] = t.displs[rank] + t.counts[rank];
    }
    return t;
}

void drop_root_buffers(struct trial *t)
{
    free(t->all);
    free(t->counts);
    free(t->displs);
    t->all = t->counts = t->displs = NULL;
}

static void call_regular(const struct trial *t, int count)
{
    const bool native = t->contender != TREEV_REGULAR;
    if (t->cell->op == TREEV_ALLGATHERV)
        (native ? PMPI_Allgather : MPI_Allgather)(t->own, count, MPI_INT, t->all, count, MPI_INT,
                                                  t->comm);
    else if (t->cell->op == TREEV_SCATTERV)
        (native ? PMPI_Scatter : MPI_Scatter)(t->all, count, MPI_INT, t->own, count, MPI_INT,
                                              t->root, t->comm);
    else
        (native ? PMPI_Gather : MPI_Gather)(t->own, count, MPI_INT, t->all, count, MPI_INT, t->root,
                                            t->comm);
}

static void call_irregular(const struct trial *t)
{
    const bool native = t->contender == NATIVE;
    if (t->cell->op == TREEV_ALLGATHERV)
        (native ? PMPI_Allgatherv : MPI_Allgatherv)(t->own, t->count, MPI_INT, t->all, t->counts,
                                                    t->displs, MPI_INT, t->comm);
    else if (t->cell->op == TREEV_SCATTERV)
        (native ? PMPI_Scatterv : MPI_Scatterv)(t->all, t->counts, t->displs, MPI_INT, t->own,
                                                t->count, MPI_INT, t->root, t->comm);
    else
        (native ? PMPI_Gatherv : MPI_Gatherv)(t->own, t->count, MPI_INT, t->all, t->counts,
                                              t->displs, MPI_INT, t->root, t->comm);
}

void make_call(struct trial *t)
{
    int largest = t->largest, *counts = NULL;
    void *collected = NULL;
    if (t->contender == PADDING)
        MPI_Allreduce(&t->count, &largest, 1, MPI_INT, MPI_MAX, t->comm);
    if (t->contender == TWO_CALLS) {
        MPI_Gather(&t->count, 1, MPI_INT, t->counts, 1, MPI_INT, t->root, t->comm);
        for (int rank = 0; t->counts && rank < t->ranks; rank++)
            t->displs[rank + 1] = t->displs[rank] + t->counts[rank];
    }
    if (t->contender >= GIVEN_ROOT) {
        treev_collect(t->own, t->count, MPI_INT, &collected, &counts,
                      t->contender == GIVEN_ROOT ? t->root : TREEV_ANY_ROOT, t->comm);
        t->all = collected;
        t->counts = counts;
    } else if (is_padded(t->contender)) {
        call_regular(t, largest);
    } else {
        call_irregular(t);
    }
}

/* Fills a block, or says whether it is wrong. Each round has its own values. */
static bool visit_block(int *block, int count, int rank, int round, bool fill)
{
    bool wrong = false;
    for (int i = 0; i < count; i++) {
        const int value = (int)(((unsigned)rank * 2654435761U + (unsigned)(i + round)) & INT32_MAX);
        if (fill)
            block[i] = value;
        wrong |= block[i] != value;
    }
    return wrong;
}

bool visit_blocks(const struct trial *t, int round, bool fill)
{
    if (fill != (t->cell->op == TREEV_SCATTERV))
        return visit_block(t->own, t->count, t->rank, round, fill);
    bool wrong = false;
    int *block = t->all;
    for (int rank = 0; block && !wrong && rank < t->ranks; rank++) {
        const int count = block_size(t->cell->problem, t->cell->b, rank, t->ranks);
        wrong = t->counts[rank] != count || visit_block(block, count, rank, round, fill);
        block += is_padded(t->contender) ? t->largest : count;
    }
    return wrong;
}

void tear_down(struct trial *t, const struct treev_settings *settings)
{
    MPI_Comm_free(&t->comm);
    drop_root_buffers(t);
    free(t->own);
    apply(settings, TREEV);
}

int64_t calls_on_tree(const struct trial *t)
{
    const struct treev_state *const state = treev_find_state(t->comm);
    return state && state->team ? (int64_t)state->team->calls : 0;
}

bool is_undecided(const struct trial *t)
{
    const struct treev_state *const state = treev_find_state(t->comm);
    if (!state || !treev_is_clocked(state) || state->clock.phase == TREEV_HOLD)
        return false;
    for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
        if (state->records[op].standing == TREEV_OPEN)
            return true;
    return false;
}

int calls_to_touch_memory(const struct trial *t)
{
    const struct treev_state *const state = treev_find_state(t->comm);
    return state && state->team && state->team->sharing == TREEV_SHARED ? TREEV_CELLS : 0;
}
