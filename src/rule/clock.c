/* Natively, the ranks of a gather or scatter do not wait for one another. A tree makes them wait,
 * and so does every agreement. So the tree is not even tried while ranks drift apart, and
 * agreements are spaced by what they cost. Otherwise each route gets a short trial, and the winner
 * is kept until new trials would cost a hundredth of the time since the last. */
#include "clock.h"

enum {
    /* A set-up costs about so many messages at a root. A program with fewer is never disturbed. */
    SET_UP_MESSAGES = 2000,
    LEAST_PATIENCE = 6,
    SET_UP_ALLGATHERS = 32, /* and at most about this many native all-gathers */
    SET_UP_NS = 12000000,   /* and this long, where ranks share cores */
    /* A longer trial rises further above noise, and is longer on the slower route. */
    TRIAL_MESSAGES = 800,
    SHORTEST_TRIAL = 3,
    LONGEST_TRIAL = 1024,
    DENSE_TRIAL_LATENCIES = 12, /* since ranks leave an agreement at different times */
    DENSE_TRIAL_STEPS = 8,      /* and at least so many calls of each operation */
    /* Longer epochs have fewer agreements, and notice later that the program has changed. */
    SHORTEST_EPOCH = 64,
    LONGEST_TREE_EPOCH = 4096,
    YOUNG_NATIVE_EPOCH = 1024,
    /* The same for verdicts and their trials. */
    SHORTEST_VERDICT = 320,
    LONGEST_VERDICT = 1 << 20,
    TREE_VERDICT_AGES = 8, /* a young program is warming up, and native may have looked too slow */
    /* In a close race native is the safer. */
    WINNING_PERCENT = 97,
    /* More tries the tree on rougher programs, whose ranks it then makes wait. */
    CALM_LATENCIES = 4,
    CALM_SERVICES = 2,
    CALLS_PER_ROUNDTRIP = 8
};

/* Budgets, as one part in so many. A larger number costs less, and reacts later. */
enum {
    UPKEEP = 100,        /* of the time: for new trials, for drift, for agreements on the tree */
    NATIVE_UPKEEP = 200, /* for agreements on the native route, which nothing repays */
    HOPEFUL_UPKEEP = 32, /* for drift, where a calm would have much to gain */
    OF_SERVICE = 8,      /* of what a tree could save: for drift, between those two bounds */
    OF_GAIN = 16,        /* for agreements on the tree */
    OF_AGE = 4,          /* how long the past is taken to predict the future */
    AFTER_CHANGE = 8     /* what is left of a verdict once the program has changed */
};

struct epoch {
    struct treev_sample sample;
    int64_t drift; /* from the first rank's arrival at the agreement to the last one's */
    int64_t gap;   /* between calls */
    bool is_calm;
};

/* value x times / over, small enough to be multiplied again. Floating point could differ between
 * ranks, or trap. */
static int64_t scale(int64_t value, int64_t times, int64_t over)
{
    const int64_t most = INT64_C(1) << 50;
    int64_t product = 0;
    return __builtin_mul_overflow(value, times, &product)
               ? most
               : treev_clamp(product / treev_max(over, 1), -most, most);
}

static struct epoch look_back(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    const struct treev_readings *const read = &evidence->readings;
    /* The first epoch had no common start. What is left are lower bounds, which favour native. */
    const bool is_first = read->arrival <= 0;
    const int64_t latency = is_first ? -read->arrival : read->latency;
    /* Quick to fall and slow to rise, since noise only ever adds. */
    clock->latency =
        !clock->latency ? latency : treev_clamp(latency, clock->latency / 2, clock->latency * 2);
    const int64_t waiting = is_first ? 0 : read->arrival + read->negated_outside - clock->latency;
    struct epoch epoch = {{.pace = is_first ? scale(read->span, 1, read->calls)
                                            : scale(read->arrival, 1, evidence->calls),
                           .cost = scale(treev_max(read->inside, waiting), 1, read->calls),
                           .work = treev_max(read->work, 1)},
                          .drift = read->arrival + read->negated_arrival,
                          .gap = treev_max(read->gap, -read->negated_mean_gap)};
    /* A root that always waits for the others has no short call to show. But a message cannot cost
     * it more than a round of the reduction did. */
    if (clock->reason)
        clock->service =
            treev_min(-read->negated_service, scale(clock->latency, epoch.sample.work,
                                                    31 - __builtin_clz((unsigned)clock->ranks)));
    /* The ranks come together anyway, or the root holds them up, or the calls make them wait. */
    epoch.is_calm =
        epoch.drift <= CALM_LATENCIES * clock->latency + CALM_SERVICES * clock->service ||
        epoch.gap <= CALM_SERVICES * clock->service ||
        CALLS_PER_ROUNDTRIP * read->roundtrips >= read->calls;
    return epoch;
}

static void begin(struct treev_clock *clock, enum treev_phase phase, enum treev_reason reason,
                  int64_t calls)
{
    clock->phase = phase;
    clock->reason = reason;
    clock->calls = calls;
    clock->timed = treev_min(calls, TREEV_TIMED_CALLS);
}

/* As a barrier an agreement also costs a part of the drift, unless the ranks only wait for the
 * root. Drift may pass, so it stretches an epoch no further than the age. */
static void keep_native(struct treev_clock *clock, const struct epoch *now,
                        enum treev_reason reason)
{
    const int64_t pace = now->sample.pace, drift = 4 * now->gap < clock->service ? 0 : now->drift;
    const int64_t for_drift =
        treev_min(treev_clamp(scale(drift, OF_SERVICE, clock->service),
                              scale(drift, HOPEFUL_UPKEEP, pace), scale(drift, UPKEEP, pace)),
                  treev_max(clock->age, YOUNG_NATIVE_EPOCH));
    begin(clock, TREEV_NATIVE_KEPT, reason,
          treev_clamp(treev_max(scale(clock->latency, NATIVE_UPKEEP, pace), for_drift),
                      INT64_C(2) * SHORTEST_EPOCH, TREEV_LONGEST_EPOCH));
}

/* As short as the budgets allow, since the program may turn rough. */
static void keep_tree(struct treev_clock *clock, const struct epoch *now)
{
    const int64_t for_pace =
        treev_min(scale(clock->latency, UPKEEP, now->sample.pace), clock->age / OF_AGE);
    begin(clock, TREEV_TREE_KEPT, TREEV_NO_REASON,
          treev_clamp(treev_max(scale(clock->latency, OF_GAIN, clock->gain), for_pace),
                      SHORTEST_EPOCH, LONGEST_TREE_EPOCH));
}

static void try_native(struct treev_clock *clock)
{
    begin(clock, TREEV_NATIVE_TRIAL, TREEV_ON_TRIAL, clock->trial_calls);
}

static void size_trials(struct treev_clock *clock, const struct epoch *now, int operations)
{
    clock->is_dense = 2 * now->sample.cost >= now->sample.pace;
    const int64_t calls =
        clock->is_dense
            ? treev_max(scale(clock->latency, DENSE_TRIAL_LATENCIES, now->sample.pace),
                        (int64_t)DENSE_TRIAL_STEPS * operations)
            : treev_clamp(TRIAL_MESSAGES / clock->ranks, SHORTEST_TRIAL, TREEV_TIMED_CALLS) *
                  operations;
    clock->trial_calls = treev_min(calls, LONGEST_TRIAL);
}

/* Sets the gain from an epoch on the tree. */
static bool tree_wins(struct treev_clock *clock, struct treev_sample tree)
{
    const struct treev_sample *const native = &clock->native;
    const int64_t theirs =
        clock->is_dense ? native->pace : scale(native->cost, tree.work, native->work);
    const int64_t ours =
        (clock->is_dense ? tree.pace : tree.cost) + clock->latency / LONGEST_TREE_EPOCH;
    clock->gain = theirs - ours;
    return 100 * ours < WINNING_PERCENT * theirs;
}

/* New trials cost one on the slower route, and three agreements. */
static void hold_verdict(struct treev_clock *clock, const struct epoch *now, bool is_for_tree)
{
    const int64_t price =
        scale(treev_max(clock->gain, -clock->gain), clock->trial_calls, 1) + 3 * clock->latency;
    const int64_t calls = scale(price, UPKEEP, treev_min(now->sample.pace, clock->native.pace));
    clock->holds_for =
        treev_clamp(treev_clamp(calls, clock->age / OF_AGE,
                                is_for_tree ? TREE_VERDICT_AGES * clock->age : calls + clock->age),
                    SHORTEST_VERDICT, LONGEST_VERDICT);
    clock->decided_at = clock->age;
}

static bool differs(int64_t a, int64_t b)
{
    return a > 2 * b || b > 2 * a;
}

static bool has_verdict_expired(const struct treev_clock *clock, const struct epoch *now)
{
    const bool changed = differs(now->sample.work, clock->native.work) ||
                         (clock->reason && differs(now->sample.pace, clock->native.pace));
    return clock->age - clock->decided_at >=
           (changed ? clock->holds_for / AFTER_CHANGE : clock->holds_for);
}

/* Calls that hardly waited, and together took less than a meeting, may just have filled the MPI's
 * buffers. They are no sample, and are slow to repay a set-up. */
static bool is_brief(const struct treev_clock *clock, const struct epoch *now)
{
    return now->sample.pace < 2 * clock->service &&
           scale(now->sample.pace, clock->timed, 1) < clock->latency + now->drift / 2;
}

/* The transitions. */
static void advance(struct treev_clock *clock, const struct epoch *now,
                    const struct treev_evidence *evidence)
{
    const bool wins = !clock->reason && tree_wins(clock, now->sample);
    switch (clock->phase) {
    case TREEV_NATIVE_KEPT:
        size_trials(clock, now, evidence->operations);
        if (now->is_calm && has_verdict_expired(clock, now))
            try_native(clock);
        else
            keep_native(clock, now, now->is_calm ? TREEV_NATIVE_FASTER : TREEV_OUT_OF_STEP);
        break;
    case TREEV_NATIVE_TRIAL:
        clock->native = now->sample;
        size_trials(clock, now, evidence->operations);
        if (!now->is_calm)
            keep_native(clock, now, TREEV_OUT_OF_STEP);
        else if (clock->reason == TREEV_TOO_EARLY && is_brief(clock, now))
            begin(clock, TREEV_NATIVE_TRIAL, TREEV_ON_TRIAL,
                  treev_clamp(scale(SET_UP_NS, 1, now->sample.pace), clock->trial_calls,
                              LONGEST_TRIAL));
        else if (evidence->is_set_up || clock->is_dense)
            begin(clock, TREEV_TREE_TRIAL, TREEV_NO_REASON, clock->trial_calls);
        else /* first calls meet cold memory and new connections */
            begin(clock, TREEV_WARM_UP, TREEV_NO_REASON, evidence->operations);
        break;
    case TREEV_WARM_UP:
        begin(clock, TREEV_TREE_TRIAL, TREEV_NO_REASON, clock->trial_calls);
        break;
    case TREEV_TREE_TRIAL:
        /* A pace is noisy, and a dense trial has no warm-up. Neither explains twice the time. */
        if (!wins && clock->is_dense && !clock->has_lost &&
            now->sample.pace < 2 * clock->native.pace) {
            clock->has_lost = true;
            try_native(clock);
            break;
        }
        clock->has_lost = !wins;
        hold_verdict(clock, now, wins);
        if (wins)
            keep_tree(clock, now);
        else
            keep_native(clock, now, TREEV_NATIVE_FASTER);
        break;
    case TREEV_TREE_KEPT:
        if (!wins && !now->is_calm) {
            clock->native.pace = now->sample.pace; /* so that a calm will count as a change */
            hold_verdict(clock, now, wins);
            keep_native(clock, now, TREEV_OUT_OF_STEP);
        } else if (!wins || has_verdict_expired(clock, now)) {
            try_native(clock);
        } else {
            keep_tree(clock, now);
        }
        break;
    }
}

void treev_expect_operation(struct treev_clock *clock, enum treev_op op, int64_t calls_so_far)
{
    const int64_t patience = treev_flow_of(op) == TREEV_TO_ALL
                                 ? SET_UP_ALLGATHERS
                                 : treev_max(1 + SET_UP_MESSAGES / clock->ranks, LEAST_PATIENCE);
    if (clock->calls && clock->calls <= calls_so_far + patience)
        return;
    if (!clock->calls)
        clock->reason = TREEV_TOO_EARLY;
    clock->calls = calls_so_far + patience;
    /* The very first calls may have to connect the ranks. */
    clock->timed = treev_min(patience * 7 / 8, TREEV_TIMED_CALLS);
}

void treev_postpone_tree(struct treev_clock *clock)
{
    begin(clock, TREEV_NATIVE_KEPT, TREEV_NO_RESOURCES,
          treev_clamp(4 * clock->age, SHORTEST_EPOCH, TREEV_LONGEST_EPOCH));
}

int64_t treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    clock->age += evidence->calls;
    if (evidence->readings.calls < clock->timed) /* cut short, so it starts again */
        return -clock->latency;
    const bool was_trial = clock->phase == TREEV_TREE_TRIAL;
    const struct epoch now = look_back(clock, evidence);
    if (evidence->is_proposed) {
        advance(clock, &now, evidence);
    } else {
        clock->holds_for = 0;
        keep_native(clock, &now, TREEV_TOO_EARLY);
    }
    return (was_trial && evidence->is_proposed ? scale(clock->gain, evidence->calls, 1) : 0) -
           clock->latency - (now.is_calm ? 0 : now.drift / 2);
}
