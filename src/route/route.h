/* Where every entry point leads. Keeps the route of each call the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "comm/state.h"
#include "node/short_path.h"

/* Runs a call on treev's route or natively, and returns what the MPI function is to return. With
 * `by_name` it has come through treev.h, and TREEV_OPS does not apply. `known` may be NULL; if its
 * short_ops have the operation, the short path has been tried. */
int treev_route(struct treev_call *call, bool by_name, struct treev_state *known);

TREEV_INLINE bool treev_try_short_path(struct treev_state *state, const struct treev_call *call)
{
    if (treev_flow_of(call->op) == TREEV_TO_ALL ||
        !treev_short_path(&state->team->node, call, &state->types))
        return false;
    treev_count_call(state->team);
    return true;
}

/* Over all ranks these sum to 0, unless one skips a call in which it has an empty block. */
TREEV_INLINE int64_t treev_empty_blocks(const struct treev_state *state,
                                        const struct treev_call *call)
{
    int64_t blocks = 0;
    if (call->op != TREEV_GATHERV && call->op != TREEV_SCATTERV)
        return 0;
    if (state->rank != call->root)
        return -!call->own.count;
    for (int rank = 0; call->all.counts && rank < state->ranks; rank++)
        blocks += rank != call->root && !treev_count(&call->all, rank);
    return blocks;
}

/* Returns the call's number in its epoch. Until the set-up, an all-gather makes the rooted calls
 * before it count for nothing, so that a skipped one cannot hold up the all-gathers. */
TREEV_INLINE int64_t treev_number_call(struct treev_state *state, const struct treev_call *call)
{
    const bool to_all = treev_flow_of(call->op) == TREEV_TO_ALL;
    state->calls++;
    state->all_gathers += to_all;
    state->rooted_in_a_row = to_all ? 0 : state->rooted_in_a_row + 1;
    state->empty_blocks += treev_empty_blocks(state, call);
    return state->team ? state->calls : treev_max(state->all_gathers, state->rooted_in_a_row);
}

/* Whether a call goes native with no more thought. If so, it has been counted. */
TREEV_INLINE bool treev_stays_native(struct treev_state *state, const struct treev_call *call)
{
    if (!state->routes[call->op] || treev_process.settings.report)
        return false;
    if (state->settled_ops >> call->op & 1)
        return true;
    return state->seen_ops >> call->op & 1 && state->calls < state->epoch - state->watched &&
           treev_number_call(state, call);
}

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a team stays native. All its ranks know that by themselves. */
void treev_notice_idup(MPI_Comm comm);

/* agreement.c. The first is collective, and sets the routes until the next. */
struct treev_agreement {
    struct treev_state *state;
    struct treev_call *call;
    int error; /* of a wait; it has been raised, so the state may be gone */
};
void treev_agree(void *agreement);

/* For an operation's first call, after so many others in this epoch. */
void treev_notice_operation(struct treev_state *state, enum treev_op op, int64_t calls);

/* Makes all calls native from now on. */
void treev_refuse(struct treev_state *state, enum treev_reason reason);

/* Adds a call to the score: at its root, and where it has a buffer on a device. */
void treev_score_call(struct treev_state *state, struct treev_call *call);

static inline bool treev_is_clocked(const struct treev_state *state)
{
    return treev_process.settings.mode == TREEV_MODE_AUTO && state->layout != TREEV_ONE_NODE;
}

static inline struct treev_thresholds treev_thresholds_for(const struct treev_state *state,
                                                           enum treev_op op)
{
    const bool forced = treev_process.settings.mode == TREEV_MODE_TREE;
    const struct treev_tuning *const tuning = &state->greeting.tuning;
    return (struct treev_thresholds){op,
                                     state->ranks,
                                     state->layout,
                                     forced ? 0 : treev_process.settings.min_ranks,
                                     forced ? TREEV_INFINITE : tuning->max_bytes,
                                     tuning->shared_bytes,
                                     treev_is_clocked(state) && state->layout == TREEV_SHARED_NODES
                                         ? treev_largest_between_nodes(*tuning)
                                         : 0};
}

/* The report's clock. Reading the real one twice would take as long as a small call. */
#if defined(__x86_64__) && !defined(SMPI_H)
#define treev_ticks() ((int64_t)__builtin_ia32_rdtsc())
#else
#define treev_ticks treev_nanoseconds
#endif

/* report.c. The state is NULL if the call had none, or has failed. */
void treev_note_call(struct treev_call *call, enum treev_reason reason, int error, int64_t ticks,
                     struct treev_state *state);

/* With the values that the communicator took from its rank 0. */
void treev_note_agreement(int64_t nanoseconds, struct treev_tuning tuning);

/* The team is NULL if it has failed. */
void treev_note_set_up(int64_t nanoseconds, const struct treev_team *team);

/* To be run at exit, with a bit for each operation that was left to another PMPI tool. */
void treev_write_report(unsigned ops_of_tools);

#endif
