/* One idea: finding out has a price, and is not paid again before many times that price has passed.
 *
 * The price is whatever the last agreement or trial was measured to cost, so the rule needs no
 * constant in seconds. Each verdict that stands doubles the multiplier. Where ranks drift apart, an
 * agreement costs more than their calls do, and so nothing is tried. */
#include "clock.h"

#include <inttypes.h>

enum {
    FEWEST_CALLS = 3,  /* of a trial: more rise above noise, and stay longer on a slow route */
    SAMPLE_CALLS = 64, /* the shortest hold, and the most that are timed of a longer one */
    FIRST_SAMPLE = 16, /* the most that are timed of the first: a brief communicator feels each */

    /* Ratios. A larger one costs less, and reacts later or knows less. */
    LEAST_MULTIPLIER = 32,
    MOST_MULTIPLIER = 256,
    UPKEEP = 128, /* of all time to that for growing trials, and for watching the tree */
    SAMPLING = 8, /* of the shortest hold to its timed calls, and of a trial to an agreement */
    CHANGE = 4,   /* of a verdict's life to what is left of it once the loop has changed */
    DENSE = 4,    /* of a loop to its calls, up to which its pace judges them */
    MARGIN = 32   /* of native's time to the least gain; in a close race, native is the safer */
};

static int64_t latency_of(const struct treev_readings *readings)
{
    return treev_max(-readings->negated_took, readings->lag);
}

/* The work that the early ranks could have done while they waited for the last. */
static int64_t drift_of(const struct treev_readings *readings)
{
    return treev_min(readings->span + readings->negated_span, readings->gaps);
}

static void begin(struct treev_clock *clock, enum treev_phase phase, enum treev_reason reason,
                  int64_t calls)
{
    clock->phase = phase;
    clock->reason = reason;
    clock->calls = treev_clamp(calls, phase == TREEV_HOLD ? SAMPLE_CALLS : 1, TREEV_LONGEST_EPOCH);
    clock->timed = phase == TREEV_HOLD
                       ? treev_clamp(clock->calls / SAMPLE_CALLS, SAMPLING, SAMPLE_CALLS)
                       : clock->calls;
}

/* The tree is watched more closely, since it can do more harm. */
static void hold(struct treev_clock *clock, enum treev_reason reason, int64_t agreement,
                 struct treev_sample now)
{
    const int64_t times = reason ? clock->multiplier : UPKEEP;
    const int64_t price = reason ? treev_max(agreement, clock->price / CHANGE) : agreement;
    begin(clock, TREEV_HOLD, reason,
          treev_min(treev_scale(price, times, now.pace), times * clock->age));
}

static void grow_multiplier(struct treev_clock *clock)
{
    clock->multiplier = treev_min(2 * clock->multiplier, MOST_MULTIPLIER);
}

/* Its length goes by the slower route, and is whole steps if each has every operation. */
static int64_t trial_calls(const struct treev_clock *clock, struct treev_sample now)
{
    const int64_t ops = treev_max(__builtin_popcountll((uint64_t)now.ops), 1);
    const int64_t slower = now.cost + treev_max(clock->reason ? -clock->gain : clock->gain, 0);
    const int64_t time = treev_max(SAMPLING * clock->latency, clock->spent / UPKEEP);
    return treev_max(treev_scale(time, 1, slower) / ops, FEWEST_CALLS) * ops;
}

/* Where calls are a small part of the loop, its noise would drown them. Elsewhere their own time
 * misleads, because the waiting moves to other calls. */
static int64_t time_of(struct treev_sample sample, struct treev_sample other)
{
    return DENSE * treev_max(sample.cost, other.cost) >= treev_max(sample.pace, other.pace)
               ? sample.pace
               : sample.cost;
}

static void end_trial(struct treev_clock *clock, int64_t agreement, struct treev_sample now)
{
    const bool tried_tree = !clock->reason, was_cold = clock->is_cold;
    const struct treev_sample tree = tried_tree ? now : clock->reference,
                              native = tried_tree ? clock->reference : now;
    const int64_t gain = time_of(native, tree) - time_of(tree, native);
    const bool tree_wins = gain > time_of(native, tree) / MARGIN;
    clock->is_cold = false;
    if (was_cold && !tree_wins) /* first calls meet new memory and connections, so it runs again */
        return;
    clock->winner = tree_wins ? tree : native;
    /* One lost time slice can fake any difference, so a large one counts once it is seen again. */
    const int64_t seen_before = treev_max(gain > 0 ? clock->gain : -clock->gain, 0);
    const int64_t difference = treev_min(imaxabs(gain), clock->winner.cost + seen_before);
    if (tree_wins == tried_tree && CHANGE * difference > clock->winner.cost)
        clock->multiplier = LEAST_MULTIPLIER;
    else
        grow_multiplier(clock);
    clock->gain = gain;
    clock->price = treev_scale(difference, clock->calls, 1) + CHANGE * agreement;
    clock->account = 0;
    hold(clock, tree_wins ? TREEV_NO_REASON : TREEV_NATIVE_FASTER, agreement, clock->winner);
}

static bool has_expired(const struct treev_clock *clock, struct treev_sample now)
{
    const bool has_changed = now.ops != clock->winner.ops || now.pace > 2 * clock->winner.pace ||
                             2 * now.pace < clock->winner.pace;
    return clock->account >= treev_scale(clock->price, clock->multiplier, has_changed ? CHANGE : 1);
}

/* Why the tree is not worth a trial now, if it is not: at best that saves all time in the calls. */
static enum treev_reason why_not_try(const struct treev_clock *clock,
                                     const struct treev_evidence *evidence, int64_t agreement)
{
    if (!evidence->is_proposed || evidence->is_early)
        return TREEV_TOO_EARLY;
    if (!clock->reason || clock->account > 2 * agreement)
        return TREEV_NO_REASON;
    return agreement > 2 * clock->latency ? TREEV_DRIFT : TREEV_TOO_EARLY;
}

void treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    const struct treev_readings *const readings = &evidence->readings;
    /* Ranks that leave an agreement early can hold up the rest, so a leap is not believed. */
    clock->latency =
        treev_min(latency_of(readings), clock->latency ? 2 * clock->latency : INT64_MAX);
    const int64_t agreement = clock->latency + drift_of(readings);
    const int64_t spent = treev_max(readings->span + readings->negated_outside, 0);
    const struct treev_sample now = {treev_scale(readings->busy, 1, evidence->calls),
                                     treev_scale(spent, 1, evidence->calls), readings->ops};
    const bool was_on_tree = !clock->reason;
    clock->age += evidence->calls;
    clock->spent = treev_scale(clock->spent + spent, 1, 1);
    clock->account = treev_scale(clock->account + spent - agreement, 1, 1);
    clock->account = treev_max(clock->account, 0);
    const enum treev_reason refusal = why_not_try(clock, evidence, agreement);

    if (clock->phase == TREEV_TRIAL && evidence->is_proposed) {
        end_trial(clock, agreement, now);
    } else if (clock->phase == TREEV_HOLD && evidence->is_proposed && !has_expired(clock, now)) {
        hold(clock, clock->reason, agreement, now);
    } else if (refusal) {
        /* Drift goes on growing, so the next agreement will cost more than this one. */
        hold(clock, refusal, agreement + drift_of(readings), now);
        grow_multiplier(clock);
    } else if (clock->phase == TREEV_HOLD) {
        /* Without a verdict, only the native calls' time is known well enough to size a trial. */
        begin(clock, TREEV_REFERENCE, was_on_tree && clock->gain ? TREEV_NO_REASON : TREEV_ON_TRIAL,
              trial_calls(clock, now));
    } else {
        clock->reference = now;
        clock->is_cold = !evidence->is_set_up;
        begin(clock, TREEV_TRIAL, was_on_tree ? TREEV_ON_TRIAL : TREEV_NO_REASON,
              trial_calls(clock, now));
    }
}

void treev_expect_operation(struct treev_clock *clock, int64_t calls_so_far)
{
    const int64_t patience = clock->patience;
    clock->multiplier = LEAST_MULTIPLIER;
    clock->price = clock->gain = clock->spent = 0;
    if (!clock->calls) { /* the very first call may have to connect the ranks */
        begin(clock, TREEV_REFERENCE, TREEV_TOO_EARLY, patience);
        clock->timed = treev_min(patience - 1, FIRST_SAMPLE);
    } else if (clock->age || clock->phase != TREEV_REFERENCE) {
        clock->phase = TREEV_HOLD;
        clock->calls = treev_min(clock->calls, calls_so_far + patience);
        clock->timed = treev_min(patience, FIRST_SAMPLE);
    }
}

void treev_postpone_tree(struct treev_clock *clock)
{
    begin(clock, TREEV_HOLD, TREEV_NO_RESOURCES, CHANGE * clock->age);
    clock->is_cold = false;
}
