/* The reasons to go native that a rank can see by itself, and that need no state. */
#ifndef TREEV_SCREEN_H
#define TREEV_SCREEN_H

#include "data/call.h"
#include "data/process.h"

static inline enum treev_route treev_screen(const struct treev_settings *settings, bool named,
                                            MPI_Comm comm, int *ranks)
{
    if (settings->mode == TREEV_MODE_OFF)
        return TREEV_SWITCHED_OFF;
    if (!named)
        return TREEV_NOT_NAMED;
    if (comm == MPI_COMM_NULL || !comm)
        return TREEV_BAD_ARGUMENTS;
    *ranks = comm == MPI_COMM_WORLD ? treev_process.world_size : 0;
    if (!*ranks && PMPI_Comm_size(comm, ranks) != MPI_SUCCESS)
        return TREEV_BAD_ARGUMENTS;
    if (*ranks < 2 || (settings->mode != TREEV_MODE_TREE && *ranks < settings->min_ranks))
        return TREEV_FEW_RANKS;
    return TREEV_ON_TREE;
}

/* Whether a call is sure to go native and leave no trace, so that it need not be described. */
static inline bool treev_is_bypassed(enum treev_op op, MPI_Comm comm)
{
    const struct treev_settings *const settings = &treev_process.settings;
    int ranks = 0;
    return treev_process.loaded && !settings->report &&
           treev_screen(settings, treev_is_named(settings, op), comm, &ranks) != TREEV_ON_TREE;
}

#endif
