/* Later versions must keep the greeting's length and its first two words, so that ranks with two
 * versions can find that out. */
#include "greeting.h"

#include "call/errors.h"
#include "job/say.h"
#include "net/net.h"
#include "process/process.h"
#include "treev.h"
#include "wait/combine.h"

/* Of one value over the ranks. */
struct spread {
    int64_t most, least;
};

struct words {
    struct spread version, mode, ops, min_ranks, node;
    struct treev_tuning tuning;
};

static struct spread just(int64_t value)
{
    return (struct spread){value, value};
}

static bool differs(struct spread spread)
{
    return spread.most != spread.least;
}

/* No word may reach 2^62, and no size this large means anything. */
static const int64_t huge = INT64_C(1) << 61;

static int64_t narrow(int64_t value)
{
    return treev_min(value, huge);
}

static int64_t widen(int64_t value)
{
    return value == huge ? TREEV_INFINITE : value;
}

static struct treev_tuning convert(struct treev_tuning tuning, int64_t (*change)(int64_t))
{
    return (struct treev_tuning){.max_bytes = change(tuning.max_bytes),
                                 .radix = change(tuning.radix),
                                 .inline_bytes = change(tuning.inline_bytes),
                                 .direct_bytes = change(tuning.direct_bytes),
                                 .shared_bytes = change(tuning.shared_bytes)};
}

/* Every rank but 0 gives the least tuning that there is. */
static struct words own_words(int rank)
{
    const struct treev_settings *const settings = treev_settings();
    const struct treev_tuning least = {
        .max_bytes = TREEV_AUTO, .radix = TREEV_AUTO, .shared_bytes = TREEV_AUTO};
    return (struct words){.version = just((int64_t)treev_hash_name(TREEV_VERSION)),
                          .mode = just(settings->mode),
                          .ops = just(settings->ops),
                          .min_ranks = just(narrow(settings->min_ranks)),
                          .node = just((int64_t)treev_own_node()),
                          .tuning = rank == 0 ? convert(settings->tuning, narrow) : least};
}

static int exchange_words(const struct treev_call *call, struct words *words)
{
    const struct treev_word list[] = {
        {TREEV_MAX, &words->version.most},
        {TREEV_MIN, &words->version.least},
        {TREEV_MAX, &words->mode.most},
        {TREEV_MIN, &words->mode.least},
        {TREEV_MAX, &words->ops.most},
        {TREEV_MIN, &words->ops.least},
        {TREEV_MAX, &words->min_ranks.most},
        {TREEV_MIN, &words->min_ranks.least},
        {TREEV_MAX, &words->node.most},
        {TREEV_MIN, &words->node.least},
        {TREEV_MAX, &words->tuning.max_bytes},
        {TREEV_MAX, &words->tuning.radix},
        {TREEV_MAX, &words->tuning.inline_bytes},
        {TREEV_MAX, &words->tuning.direct_bytes},
        {TREEV_MAX, &words->tuning.shared_bytes},
    };
    const struct treev_waiter waiter = {
        .op = call->op, .awaited = TREEV_GREETING, .comm = call->comm};
    return treev_combine(waiter, list, TREEV_LENGTH(list));
}

/* Hashes of names are positive, and so large that other data hardly ever looks like them. */
static bool are_hashes(struct spread spread)
{
    return spread.least > INT32_MAX && spread.most >= spread.least;
}

static bool is_greeting(const struct words *words)
{
    return are_hashes(words->version) && (differs(words->version) || are_hashes(words->node));
}

/* NULL if the ranks agree. */
static const char *name_difference(const struct words *words)
{
    if (differs(words->version))
        return "the version of treev";
    if (differs(words->mode))
        return "TREEV_MODE";
    if (differs(words->ops))
        return "TREEV_OPS";
    return differs(words->min_ranks) ? "TREEV_MIN_RANKS" : NULL;
}

static void warn_once(const char *difference)
{
    static atomic_flag has_warned = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&has_warned))
        treev_say("%s differs between ranks; using the native calls", difference);
}

void treev_stop_for_stranger(const struct treev_call *call)
{
    treev_stop(call, "treev's reduction has met a nonblocking collective of the program's. Only "
                     "some ranks have started that before this call");
}

int treev_greet(const struct treev_call *call, struct treev_greeting *greeting)
{
    struct words words = own_words(call->rank);
    const int error = exchange_words(call, &words);
    if (error != MPI_SUCCESS)
        return error;
    if (!is_greeting(&words))
        treev_stop_for_stranger(call);
    const char *const difference = name_difference(&words);
    if (difference) {
        if (call->rank == 0)
            warn_once(difference);
        greeting->refusal = TREEV_RANKS_DIFFER;
        return MPI_SUCCESS;
    }
    greeting->is_one_node = !differs(words.node);
    greeting->tuning = convert(words.tuning, widen);
    return MPI_SUCCESS;
}
