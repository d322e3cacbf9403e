/* One idea: finding out has a cost, which is not paid again before many times as much has been
 * spent in the calls. Costs are measured, so the rule needs no constant in seconds. */
#include "clock.h"

#include "schedule.h"

#include <inttypes.h>

enum {
    /* The first epoch, and one that a new operation cuts short. */
    FIRST_WATCHED_CALLS = 16, /* more are timed better, and a brief communicator feels each */

    /* Whether to try the other route. */
    CREDIT_TO_TRY = 2, /* agreements; more try later, and less often where ranks drift */
    DRIFTING = 2,      /* latencies; if an agreement costs more, the report blames drift */
    LATENCY_LEAP = 2,  /* times the last; early leavers hold up the rest, so no more is believed */

    /* The length of a baseline and of a trial. Longer ones rise above noise, and stay longer on the
     * slower route. */
    FEWEST_TRIAL_CALLS = 3,  /* of each operation */
    LATENCIES_PER_TRIAL = 8, /* so that its agreement does not drown it */
    TIME_PER_TRIAL = 128,    /* a trial may take 1 in so much of the time in calls so far */

    /* The verdict. */
    DENSE_LOOP = 4,       /* if calls take 1 in so much of a loop, its pace judges them */
    LEAST_GAIN = 32,      /* the tree has to save 1 in so much; native is the safer in a tie */
    CLEAR_DIFFERENCE = 4, /* a change of route by 1 in so much shows that the loop is unsteady */
    AGREEMENTS_PER_TRIAL = 4, /* that count towards its cost */

    /* How long a verdict holds, in times its cost. Longer costs less, and notices a change later.
     */
    LEAST_HOLD_FACTOR = 32,
    MOST_HOLD_FACTOR = 256, /* each verdict that stands doubles it, up to this */
    CHANGED_PACE = 2,       /* times faster or slower, at which a loop counts as another */
    HASTE_AFTER_CHANGE = 4, /* so many times sooner does the verdict then expire */

    /* The epochs of a hold. Shorter ones notice a change sooner, and cost more agreements. */
    CHECKS_PER_NATIVE_HOLD = 4,
    TREE_TIME_PER_CHECK =
        128,                /* agreements; the tree can do more harm, so it is checked steadily */
    SHORTEST_HOLD = 64,     /* calls */
    CALLS_PER_WATCHED = 64, /* and these bounds: each watched call reads the clock twice */
    FEWEST_WATCHED = 8,
    MOST_WATCHED = 64,

    WAIT_AFTER_FAILURE = 4 /* times the communicator's age, before another set-up is tried */
};

/* The epoch that ends, as the rule needs it. */
struct review {
    struct treev_sample sample;
    int64_t drift;          /* the work that early ranks could have done while they waited */
    int64_t agreement_cost; /* that, and the reduction */
};

struct treev_clock treev_new_clock(int64_t patience)
{
    /* The very first call may have to connect the ranks. */
    const struct treev_epoch first = {patience, treev_min(patience - 1, FIRST_WATCHED_CALLS)};
    return (struct treev_clock){.phase = TREEV_BASELINE,
                                .route = TREEV_TOO_EARLY,
                                .epoch = first,
                                .patience = patience,
                                .hold_factor = LEAST_HOLD_FACTOR};
}

static bool is_on_tree(const struct treev_clock *clock)
{
    return clock->route == TREEV_NO_REASON;
}

static void hold_longer(struct treev_clock *clock)
{
    clock->hold_factor = treev_min(2 * clock->hold_factor, MOST_HOLD_FACTOR);
}

static void hold_for(struct treev_clock *clock, enum treev_reason route, int64_t calls)
{
    clock->phase = TREEV_HOLD;
    clock->route = route;
    clock->epoch.calls = treev_clamp(calls, SHORTEST_HOLD, TREEV_LONGEST_EPOCH);
    clock->epoch.watched =
        treev_clamp(clock->epoch.calls / CALLS_PER_WATCHED, FEWEST_WATCHED, MOST_WATCHED);
}

/* Until the loop, at this pace, has run for many times what the next look at it will cost. */
static void hold(struct treev_clock *clock, enum treev_reason route, int64_t agreement_cost,
                 int64_t pace)
{
    int64_t factor = TREE_TIME_PER_CHECK, cost = agreement_cost;
    if (route != TREEV_NO_REASON) {
        factor = clock->hold_factor;
        cost = treev_max(cost, clock->verdict.trial_cost / CHECKS_PER_NATIVE_HOLD);
    }
    hold_for(clock, route, treev_min(treev_scale(cost, factor, pace), factor * clock->age));
}

/* Begins a baseline or a trial. Its length goes by the slower route, and is whole steps if each
 * step has every operation. */
static void time_route(struct treev_clock *clock, enum treev_phase phase, enum treev_reason route,
                       struct treev_sample now)
{
    const int64_t ops = treev_max(__builtin_popcountll((uint64_t)now.ops), 1);
    const int64_t other_loses = is_on_tree(clock) ? clock->verdict.gain : -clock->verdict.gain;
    const int64_t slower_call = now.cost + treev_max(other_loses, 0);
    const int64_t time =
        treev_max(LATENCIES_PER_TRIAL * clock->latency, clock->time_in_calls / TIME_PER_TRIAL);
    const int64_t steps = treev_max(treev_scale(time, 1, slower_call) / ops, FEWEST_TRIAL_CALLS);
    const int64_t calls = treev_min(steps * ops, TREEV_LONGEST_EPOCH);
    clock->phase = phase;
    clock->route = route;
    clock->epoch = (struct treev_epoch){.calls = calls, .watched = calls};
}

/* Why a trial is not worth its agreements now, if it is not: at best it saves all time in calls. */
static enum treev_reason why_not_try(const struct treev_clock *clock,
                                     const struct treev_evidence *evidence,
                                     const struct review *review)
{
    if (evidence->is_early)
        return TREEV_TOO_EARLY;
    if (is_on_tree(clock) || clock->credit > CREDIT_TO_TRY * review->agreement_cost)
        return TREEV_NO_REASON;
    return review->agreement_cost > DRIFTING * clock->latency ? TREEV_DRIFT : TREEV_TOO_EARLY;
}

/* Drift goes on growing, so the next agreement will cost more than this one. */
static void stay_native(struct treev_clock *clock, enum treev_reason reason,
                        const struct review *review)
{
    hold(clock, reason, review->agreement_cost + review->drift, review->sample.pace);
    hold_longer(clock);
}

static void end_baseline(struct treev_clock *clock, const struct treev_evidence *evidence,
                         const struct review *review)
{
    const enum treev_reason objection = why_not_try(clock, evidence, review);
    if (objection) {
        stay_native(clock, objection, review);
        return;
    }
    clock->baseline = review->sample;
    clock->is_first_trial = !evidence->is_set_up;
    time_route(clock, TREEV_TRIAL, is_on_tree(clock) ? TREEV_ON_TRIAL : TREEV_NO_REASON,
               review->sample);
}

/* Where calls are a small part of the loop, its noise would drown them. Elsewhere their own time
 * misleads, because the waiting moves to other calls. */
static int64_t time_of(struct treev_sample sample, struct treev_sample other)
{
    const bool is_dense =
        DENSE_LOOP * treev_max(sample.cost, other.cost) >= treev_max(sample.pace, other.pace);
    return is_dense ? sample.pace : sample.cost;
}

/* One lost time slice can fake any difference, so a large one counts once it is seen again. */
static int64_t believed_difference(const struct treev_verdict *last, int64_t gain,
                                   struct treev_sample winner)
{
    const int64_t seen_before = treev_max(gain > 0 ? last->gain : -last->gain, 0);
    return treev_min(imaxabs(gain), winner.cost + seen_before);
}

static void end_trial(struct treev_clock *clock, const struct review *review)
{
    const bool tried_tree = is_on_tree(clock);
    const struct treev_sample tree = tried_tree ? review->sample : clock->baseline;
    const struct treev_sample native = tried_tree ? clock->baseline : review->sample;
    const int64_t gain = time_of(native, tree) - time_of(tree, native);
    /* Where ranks drift, a few calls time the stragglers, and hide that a tree makes the others
     * wait. */
    const int64_t doubt = treev_max(tree.drift, native.drift);
    const bool tree_wins = gain > time_of(native, tree) / LEAST_GAIN + doubt;
    /* The first calls on the tree meet new memory and connections, so it gets a second chance. */
    const bool tries_again = clock->is_first_trial && !tree_wins;
    clock->is_first_trial = false;
    if (tries_again)
        return;

    const struct treev_sample winner = tree_wins ? tree : native;
    const int64_t difference = believed_difference(&clock->verdict, gain, winner);
    const bool route_changes = tree_wins == tried_tree;
    if (route_changes && CLEAR_DIFFERENCE * difference > winner.cost)
        clock->hold_factor = LEAST_HOLD_FACTOR;
    else
        hold_longer(clock);
    const int64_t trial_cost = treev_scale(difference, clock->epoch.calls, 1) +
                               AGREEMENTS_PER_TRIAL * review->agreement_cost;
    clock->verdict =
        (struct treev_verdict){.winner = winner, .gain = gain, .trial_cost = trial_cost};
    clock->credit = 0;
    hold(clock, tree_wins ? TREEV_NO_REASON : TREEV_NATIVE_FASTER, review->agreement_cost,
         winner.pace);
}

static bool has_expired(const struct treev_clock *clock, struct treev_sample now)
{
    const struct treev_sample then = clock->verdict.winner;
    const bool has_changed = now.ops != then.ops || now.pace > CHANGED_PACE * then.pace ||
                             CHANGED_PACE * now.pace < then.pace;
    const int64_t haste = has_changed ? HASTE_AFTER_CHANGE : 1;
    return clock->credit >= treev_scale(clock->verdict.trial_cost, clock->hold_factor, haste);
}

static void end_hold(struct treev_clock *clock, const struct treev_evidence *evidence,
                     const struct review *review)
{
    if (!has_expired(clock, review->sample)) {
        hold(clock, clock->route, review->agreement_cost, review->sample.pace);
        return;
    }
    const enum treev_reason objection = why_not_try(clock, evidence, review);
    if (objection) {
        stay_native(clock, objection, review);
        return;
    }
    /* Without a verdict, only the native calls' time is known well enough to size a trial. */
    const bool starts_on_tree = is_on_tree(clock) && clock->verdict.gain;
    time_route(clock, TREEV_BASELINE, starts_on_tree ? TREEV_NO_REASON : TREEV_ON_TRIAL,
               review->sample);
}

/* Books the epoch that ends. */
static struct review take_stock(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    const struct treev_readings *const readings = &evidence->readings;
    const int64_t latency = treev_max(readings->shortest_took, readings->longest_lag);
    clock->latency = clock->latency ? treev_min(latency, LATENCY_LEAP * clock->latency) : latency;

    const int64_t in_calls = treev_max(readings->longest_span - readings->shortest_outside, 0);
    const int64_t drift =
        treev_min(readings->longest_span - readings->shortest_span, readings->longest_gaps);
    const struct review review = {
        .sample = {.pace = treev_scale(readings->longest_busy, 1, evidence->calls),
                   .cost = treev_scale(in_calls, 1, evidence->calls),
                   .drift = treev_scale(drift, 1, evidence->calls),
                   .ops = readings->ops},
        .drift = drift,
        .agreement_cost = clock->latency + drift};
    clock->age += evidence->calls;
    clock->time_in_calls = treev_add_times(clock->time_in_calls, in_calls);
    clock->credit = treev_add_times(clock->credit, in_calls - review.agreement_cost);
    return review;
}

void treev_advance_clock(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    const struct review review = take_stock(clock, evidence);
    if (!evidence->is_proposed)
        stay_native(clock, TREEV_TOO_EARLY, &review);
    else if (clock->phase == TREEV_BASELINE)
        end_baseline(clock, evidence, &review);
    else if (clock->phase == TREEV_TRIAL)
        end_trial(clock, &review);
    else
        end_hold(clock, evidence, &review);
}

void treev_expect_operation(struct treev_clock *clock, int64_t calls_so_far)
{
    if (!clock->age && clock->phase == TREEV_BASELINE) /* the first epoch is short already */
        return;
    clock->hold_factor = LEAST_HOLD_FACTOR;
    clock->time_in_calls = 0;
    clock->verdict.gain = 0;
    clock->verdict.trial_cost = 0;
    clock->phase = TREEV_HOLD;
    clock->epoch.calls = treev_min(clock->epoch.calls, calls_so_far + clock->patience);
    clock->epoch.watched = treev_min(clock->patience, FIRST_WATCHED_CALLS);
}

void treev_postpone_tree(struct treev_clock *clock)
{
    hold_for(clock, TREEV_NO_RESOURCES, WAIT_AFTER_FAILURE * clock->age);
    clock->is_first_trial = false;
}
