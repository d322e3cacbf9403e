#include "idle.h"

#include "data/process.h"

#include <sched.h>
#include <time.h>

struct patience {
    int spins, crowded_turns;
};

/* A yield that takes long has let others run. Among many that yield, the scheduler still shares the
 * time out evenly, so in a crowd it is better to sleep. */
static bool idle(const struct treev_channel *channel, struct patience *patience, int tag)
{
    enum { SPINS = 64, CROWDED_TURNS = 16, CROWDED_NANOSECONDS = 5000, NAP_NANOSECONDS = 20000 };
    int found = 0;
    if (patience->spins++ < SPINS)
        return false;
    patience->spins = SPINS;
    const int64_t start = treev_nanoseconds();
    PMPI_Iprobe(tag == TREEV_TAG_NEVER_SENT ? channel->packer.rank : MPI_ANY_SOURCE, tag,
                channel->comm, &found, MPI_STATUS_IGNORE);
    if (found)
        return true;
    if (patience->crowded_turns >= CROWDED_TURNS)
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    else if (treev_nanoseconds() - start <= CROWDED_NANOSECONDS) /* or the MPI has just yielded */
        sched_yield();
    patience->crowded_turns += treev_nanoseconds() - start > CROWDED_NANOSECONDS;
    return false;
}

TREEV_HOT void treev_await_room(const struct treev_channel *channel, struct treev_ring *ring,
                                int64_t bytes)
{
    struct patience patience = {0, 0};
    while (!treev_ring_has_room(ring, bytes))
        idle(channel, &patience, TREEV_TAG_NEVER_SENT);
}

bool treev_await_cell_or_message(const struct treev_channel *channel, int member, int tag)
{
    struct patience patience = {0, 0};
    while (!treev_ring_is_published(&channel->segment.ring, member))
        if (idle(channel, &patience, tag))
            return false;
    return true;
}
