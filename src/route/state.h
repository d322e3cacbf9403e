/* What treev keeps for one of the program's communicators. */
#ifndef TREEV_STATE_H
#define TREEV_STATE_H

#include "rule/clock.h"
#include "transport/channel.h"

/* Freed with the program's communicator. */
struct treev_state {
    MPI_Comm comm;
    struct treev_state *next; /* in the table */
    int keyval;
    int rank;
    bool is_of_world; /* made between MPI_Init and MPI_Finalize */
    struct treev_type last_type;
    int64_t largest[TREEV_TO_ALL + 1]; /* block that this rank has seen, by flow */

    /* The same on all ranks. */
    enum treev_reason refusal; /* why all calls are native from now on, if they are */
    enum treev_reason proposals[TREEV_OP_COUNT]; /* of the thresholds */
    unsigned seen;                               /* a bit for each operation */
    unsigned excluded; /* those for which the ranks, on several nodes, are too few */
    int64_t calls, first_watched, next_agreement;
    struct treev_channel *channel;
    struct treev_clock clock;
    bool greeted; /* and `tuning` has come from rank 0 */
    struct treev_site site;
    struct treev_tuning tuning;

    /* This rank's own, since the last agreement. */
    struct treev_stakes stakes[TREEV_COLLECT];
    struct treev_stopwatch watch;
};

/* Both give NULL if there is none. */
struct treev_state *treev_find_state(MPI_Comm comm);
struct treev_state *treev_create_state(MPI_Comm comm);

#endif
