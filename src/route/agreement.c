#include "agreement.h"

#include "base/nanoseconds.h"
#include "call/errors.h"
#include "count.h"
#include "process/process.h"
#include "wait/combine.h"

static void hand_in(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                    struct treev_findings *found)
{
    const struct treev_tally tally = state->tally;
    *found = (struct treev_findings){
        .ranks = 1,
        .most_calls = tally.calls,
        .fewest_calls = tally.calls,
        .highest_op = call->op,
        .lowest_op = call->op,
        .unmatched_blocks = (int64_t)tally.unmatched_blocks,
        .unmatched_now = (int64_t)treev_marks_of(call),
        .obstacle = state->team ? TREEV_NO_REASON : treev_obstacle_to_set_up(call->comm),
        .wasted_set_ups = treev_process.wasted_set_ups,
        .readings = treev_stop_stopwatch(&state->watch, tally.calls, arrival)};
    state->tally = (struct treev_tally){.calls = 0};
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        found->is_used[op] = state->records[op].standing == TREEV_OPEN;
    for (int op = 0; op < TREEV_MPI_OP_COUNT; op++) {
        found->scores[op] = state->records[op].score;
        state->records[op].score = (struct treev_score){.won = 0};
    }
}

struct words {
    struct treev_word list[TREEV_MOST_WORDS];
    int count;
};
_Static_assert(sizeof(struct treev_findings) / sizeof(int64_t) <= TREEV_MOST_WORDS,
               "each finding is one word");

static void add(struct words *words, enum treev_rule rule, int64_t *value)
{
    words->list[words->count].rule = rule;
    words->list[words->count].value = value;
    words->count++;
}

static int combine(struct treev_waiter waiter, struct treev_findings *found)
{
    struct words words = {.count = 0};
    add(&words, TREEV_SUM, &found->ranks);
    add(&words, TREEV_MAX, &found->most_calls);
    add(&words, TREEV_MIN, &found->fewest_calls);
    add(&words, TREEV_MAX, &found->highest_op);
    add(&words, TREEV_MIN, &found->lowest_op);
    add(&words, TREEV_SUM, &found->unmatched_blocks);
    add(&words, TREEV_SUM, &found->unmatched_now);
    add(&words, TREEV_MAX, &found->obstacle);
    add(&words, TREEV_MAX, &found->lacks_memory);
    add(&words, TREEV_MAX, &found->wasted_set_ups);
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        add(&words, TREEV_MAX, &found->is_used[op]);
    /* Every rank scores an all-gather, so a sum would count it many times. */
    for (int op = 0; op < TREEV_MPI_OP_COUNT; op++) {
        add(&words, TREEV_MAX, &found->scores[op].won);
        add(&words, TREEV_MAX, &found->scores[op].lost);
        add(&words, TREEV_MAX, &found->scores[op].reason);
    }
    add(&words, TREEV_MAX, &found->readings.longest_span);
    add(&words, TREEV_MIN, &found->readings.shortest_span);
    add(&words, TREEV_MAX, &found->readings.longest_busy);
    add(&words, TREEV_MAX, &found->readings.longest_gaps);
    add(&words, TREEV_MIN, &found->readings.shortest_outside);
    add(&words, TREEV_MIN, &found->readings.shortest_took);
    add(&words, TREEV_MAX, &found->readings.longest_lag);
    add(&words, TREEV_MAX, &found->readings.ops);
    return treev_combine(waiter, words.list, words.count);
}

/* Until the set-up it runs on the program's communicator, where MPI raises an error by itself. */
int treev_agree(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                bool has_memory, struct treev_findings *found)
{
    const bool is_private = state->team != NULL;
    const struct treev_waiter waiter = {.op = call->op,
                                        .awaited = TREEV_AGREEMENT,
                                        .comm = is_private ? state->team->comm : call->comm};
    hand_in(state, call, arrival, found);
    found->lacks_memory = !has_memory;
    const int64_t start = treev_nanoseconds();
    const int error = combine(waiter, found);
    if (error != MPI_SUCCESS)
        return is_private ? treev_raise(call, error) : error;
    if (found->ranks != call->ranks)
        treev_stop_for_stranger(call);
    treev_restart_stopwatch(&state->watch, &found->readings, start, treev_nanoseconds());
    return MPI_SUCCESS;
}
