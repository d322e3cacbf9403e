/* What the launcher has told this process about its job, in environment variables. */
#ifndef TREEV_LAUNCHER_H
#define TREEV_LAUNCHER_H

/* Each is 0 if the launcher does not say. */
struct treev_job {
    int rank, ranks; /* in MPI_COMM_WORLD */
    int ranks_on_node;
    int nodes;
};

struct treev_job treev_ask_launcher(void);

/* examples/task-prolog.sh repeats in this variable what it has added to LD_PRELOAD. */
#define TREEV_PROLOG_VARIABLE "PRELOADED_FOR_SRUN"

#endif
