/* What the job's launcher tells a process, without MPI. */
#ifndef TREEV_LAUNCHER_H
#define TREEV_LAUNCHER_H

#include <stdlib.h>

/* The rank in MPI_COMM_WORLD; 0 without a launcher. Slurm's variable comes last, since the ranks
 * of an mpiexec inherit it from the batch script. */
static inline int treev_launcher_rank(void)
{
    static const char *const names[] = {
        "OMPI_COMM_WORLD_RANK", "PMI_RANK",    "PMIX_RANK",   "PMI_ID",
        "PALS_RANKID",          "ALPS_APP_PE", "SLURM_PROCID"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *const value = getenv(names[i]);
        if (value && *value)
            return (int)strtol(value, NULL, 10);
    }
    return 0;
}

#endif
