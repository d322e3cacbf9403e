/* The first thing that a communicator's ranks say to each other. Later versions must keep its
 * length and its first two words, so that ranks with two versions can find that out. */
#include "team.h"

#include "treev.h"

enum { VERSION_HASH, MODE, OPS, MIN_RANKS, NODE, COMPARED };
static const char *const names[NODE] = {"the version of treev", "TREEV_MODE", "TREEV_OPS",
                                        "TREEV_MIN_RANKS"};

struct words {
    struct {
        int64_t most, negated_least;
    } ranges[COMPARED];
    struct treev_tuning tuning;
};

int treev_greet(const struct treev_call *call, struct treev_greeting *greeting)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;
    const struct treev_settings *const settings = treev_settings();
    const struct treev_tuning no_say = {TREEV_AUTO, TREEV_AUTO, 0, 0, TREEV_AUTO};
    if (treev_reaches_beyond_world(call->comm, call->ranks)) {
        greeting->refusal = TREEV_OTHER_WORLD;
        return MPI_SUCCESS;
    }
    struct words words = {.ranges = {[VERSION_HASH] = {(int64_t)treev_node_name(TREEV_VERSION), 0},
                                     [MODE] = {settings->mode, 0},
                                     [OPS] = {settings->ops, 0},
                                     [MIN_RANKS] = {treev_min(settings->min_ranks, INT32_MAX), 0},
                                     [NODE] = {(int64_t)treev_own_node(), 0}},
                          .tuning = call->rank == 0 ? settings->tuning : no_say};
    for (int i = 0; i < COMPARED; i++)
        words.ranges[i].negated_least = -words.ranges[i].most;
    const int error = treev_combine((struct treev_waiter){call, TREEV_GREETING, call->comm}, &words,
                                    sizeof words);
    int equal = 0;
    while (equal < COMPARED && words.ranges[equal].most == -words.ranges[equal].negated_least)
        equal++;
    if (equal < NODE && call->rank == 0 && !atomic_flag_test_and_set(&warned))
        treev_say("%s differs between ranks; using the native calls", names[equal]);
    *greeting = (struct treev_greeting){equal < NODE ? TREEV_RANKS_DIFFER : TREEV_NO_REASON,
                                        equal == COMPARED, words.tuning};
    return error;
}
