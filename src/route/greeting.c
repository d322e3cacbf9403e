#include "greeting.h"

#include "data/process.h"
#include "settings/say.h"
#include "transport/topology.h"
#include "tree/nodes.h"
#include "treev.h"

enum { VERSION_HASH, MODE, OPS, MIN_RANKS, EQUAL_COUNT };
static const char *const names[EQUAL_COUNT] = {"the version of treev", "TREEV_MODE", "TREEV_OPS",
                                               "TREEV_MIN_RANKS"};

/* Each number becomes its maximum over the ranks. */
struct words {
    int64_t most[EQUAL_COUNT], negated_least[EQUAL_COUNT], node, negated_node, spare[2];
};
enum { WORD_COUNT = sizeof(struct words) / sizeof(int64_t) };

int treev_greet(const struct treev_call *call, enum treev_reason *refusal, bool *is_one_node)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;
    const struct treev_settings *const settings = treev_settings();
    if (treev_reaches_beyond_world(call->comm, call->ranks)) {
        *refusal = TREEV_OTHER_WORLD;
        return MPI_SUCCESS;
    }
    struct words words = {.most = {[VERSION_HASH] = treev_node_name(TREEV_VERSION),
                                   [MODE] = settings->mode,
                                   [OPS] = settings->ops,
                                   [MIN_RANKS] = settings->min_ranks},
                          .node = treev_own_node()};
    words.negated_node = -words.node;
    for (int i = 0; i < EQUAL_COUNT; i++)
        words.negated_least[i] = -words.most[i];
    const int error =
        treev_maximise((struct treev_waiter){call, TREEV_GREETING, call->comm}, &words, WORD_COUNT);
    int equal = 0;
    while (equal < EQUAL_COUNT && words.most[equal] == -words.negated_least[equal])
        equal++;
    if (equal < EQUAL_COUNT && call->rank == 0 && !atomic_flag_test_and_set(&warned))
        treev_say("%s differs between ranks; using the native calls", names[equal]);
    *refusal = equal < EQUAL_COUNT ? TREEV_RANKS_DIFFER : TREEV_NO_REASON;
    *is_one_node = words.node == -words.negated_node;
    return error;
}
