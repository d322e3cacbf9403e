/* What treev keeps for one of the program's communicators. */
#ifndef TREEV_STATE_H
#define TREEV_STATE_H

#include "transport/channel.h"

struct treev_history {
    int64_t calls;
    int64_t next_agreement, first_timed; /* call numbers, if the clock has a say */
    enum treev_route route;
    bool greeted;

    /* Since the last agreement. The first two are of the calls rooted here. */
    struct treev_stakes stakes;
    int64_t work;
    struct treev_stopwatch watch;

    struct treev_clock clock;
};

/* Freed with the program's communicator. */
struct treev_state {
    MPI_Comm comm;
    int keyval;
    int rank;
    bool is_of_world; /* made between MPI_Init and MPI_Finalize */
    struct treev_type last_type;
    enum treev_route refusal; /* TREEV_ON_TREE, or why all calls are native from now on */
    bool tuned;               /* `tuning` has come from rank 0 */
    struct treev_tuning tuning;
    struct treev_channel *channel;
    struct treev_history history[TREEV_OP_COUNT];
};

/* Both give NULL if there is none. */
struct treev_state *treev_find_state(MPI_Comm comm);
struct treev_state *treev_create_state(MPI_Comm comm);

#endif
