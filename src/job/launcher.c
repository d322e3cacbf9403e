#include "launcher.h"

#include "base/arithmetic.h"

#include <stdlib.h>

/* Slurm comes last, since the ranks of an mpiexec inherit its variables from the batch script. */
static const struct launcher {
    const char *rank, *ranks, *ranks_on_node, *nodes;
} launchers[] = {
    {.rank = "OMPI_COMM_WORLD_RANK",
     .ranks = "OMPI_COMM_WORLD_SIZE",
     .ranks_on_node = "OMPI_COMM_WORLD_LOCAL_SIZE"},
    {.rank = "PMI_RANK", .ranks = "PMI_SIZE", .ranks_on_node = "MPI_LOCALNRANKS"},
    {.rank = "PMIX_RANK"},
    {.rank = "PMI_ID", .ranks_on_node = "MPI_LOCALNRANKS"},
    {.rank = "PALS_RANKID", .ranks_on_node = "PALS_LOCAL_SIZE"},
    {.rank = "ALPS_APP_PE"},
    {.rank = "SLURM_PROCID", .ranks = "SLURM_STEP_NUM_TASKS", .nodes = "SLURM_STEP_NUM_NODES"},
};

static const char *value_of(const char *variable)
{
    const char *const value = variable ? getenv(variable) : NULL;
    return value ? value : "";
}

static int number_in(const char *variable)
{
    return (int)strtol(value_of(variable), NULL, 10);
}

struct treev_job treev_ask_launcher(void)
{
    for (int i = 0; i < TREEV_LENGTH(launchers); i++) {
        const struct launcher *const launcher = &launchers[i];
        if (*value_of(launcher->rank))
            return (struct treev_job){.rank = number_in(launcher->rank),
                                      .ranks = number_in(launcher->ranks),
                                      .ranks_on_node = number_in(launcher->ranks_on_node),
                                      .nodes = number_in(launcher->nodes)};
    }
    return (struct treev_job){.rank = 0};
}
