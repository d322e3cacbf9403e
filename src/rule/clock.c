/* Native non-root ranks never wait for one another. A tree makes them wait, and so does every
 * agreement. So the tree is not even tried while ranks drift apart, and agreements are spaced by
 * what they cost. Otherwise the routes meet in a contest, a short trial of each:
 *
 *     watching -> native trial -> warming up -> tree trial -> running, or watching again
 *     running -> native trial -> running, or watching
 *
 * The loser gets another trial when that would cost a hundredth of the time since its last. */
#include "clock.h"

enum {
    /* In messages at the root: what a set-up may cost, and what a trial needs to rise above noise.
     */
    SET_UP_MESSAGES = 2000,
    TRIAL_MESSAGES = 800,
    /* In calls. */
    LEAST_PATIENCE = 6,
    SHORTEST_TRIAL = 3,
    LONGEST_TRIAL = 512,
    WINDOW = 64,
    SHORTEST_TREE_EPOCH = 64,
    SHORTEST_NATIVE_EPOCH = 128,
    YOUNG_NATIVE_EPOCH = 1024,
    LONGEST_NATIVE_EPOCH = 16384,
    SHORTEST_VERDICT = 320,
    LONGEST_VERDICT = 1 << 20,
    MOST_DOUBLINGS = 6,
    WINNING_PERCENT = 97
};

/* An epoch, for one call unless it says otherwise. */
struct sample {
    int64_t cost, work, pace, gap;
    int64_t latency,
        drift;     /* of the agreement: the shortest wait, and how much longer the longest was */
    bool is_exact; /* neither earlier drift nor a few slow calls have swollen the cost */
};

static int64_t min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    return min(max(value, least), most);
}

/* value x times / over, small enough to be multiplied again. Floating point could differ between
 * ranks, or trap. */
static int64_t scale(int64_t value, int64_t times, int64_t over)
{
    const int64_t most = INT64_C(1) << 50;
    int64_t product = 0;
    return __builtin_mul_overflow(value, times, &product) ? most
                                                          : min(product / max(over, 1), most);
}

static struct sample sample_of(const struct treev_clock *clock,
                               const struct treev_evidence *evidence)
{
    const struct treev_readings *const readings = &evidence->readings;
    const struct treev_epoch epoch = clock->epoch;
    const int64_t least_wait = -readings->negated_wait, busy = readings->busy - least_wait;
    return (struct sample){
        .cost = scale(busy, 1, epoch.is_dense ? epoch.calls : epoch.timed),
        .work = max(scale(evidence->work, 1, epoch.timed), 1),
        .pace = max(scale(readings->span, 1, epoch.timed), 1),
        .gap = readings->gap,
        /* With more ranks than cores, the last to come may be the first to go. */
        .latency = max(least_wait, clock->agreeing),
        .drift = readings->wait - least_wait,
        .is_exact = readings->wait - least_wait <= busy / 8 &&
                    busy <= scale(-readings->negated_service, 2 * epoch.timed, 1)};
}

static void begin(struct treev_clock *clock, enum treev_phase phase, enum treev_route route,
                  int64_t calls)
{
    const bool is_dense = clock->is_dense && phase != TREEV_WATCHING;
    clock->phase = phase;
    clock->epoch = (struct treev_epoch){
        route, calls, is_dense || phase == TREEV_WATCHING ? min(calls, WINDOW) : calls, is_dense};
}

/* An agreement is two reductions, and a barrier that costs a part of the drift, unless the ranks
 * only wait for the root. Drift may pass, so it stretches an epoch no further than the age. */
static void watch(struct treev_clock *clock, const struct sample *now, enum treev_route reason)
{
    const int64_t for_latency = scale(2 * now->latency, 100, now->pace);
    const int64_t drift = 4 * now->gap < clock->service ? 0 : now->drift;
    /* Sooner where a calm would have much to gain. */
    const int64_t wanted = clamp(scale(drift, 8, clock->service), scale(drift, 32, now->pace),
                                 scale(drift, 100, now->pace));
    const int64_t for_drift = min(wanted, max(clock->age, YOUNG_NATIVE_EPOCH));
    begin(clock, TREEV_WATCHING, reason,
          clamp(max(for_latency, for_drift), SHORTEST_NATIVE_EPOCH, LONGEST_NATIVE_EPOCH));
}

/* Short, since the program may turn rough; but the agreements must not eat the gain, and in a long
 * run they should hardly show. */
static void run(struct treev_clock *clock, const struct sample *now)
{
    const int64_t for_gain = scale(2 * now->latency, 8, clock->native_cost - clock->tree_cost);
    const int64_t for_pace = min(scale(2 * now->latency, 30, now->pace), clock->age / 8);
    begin(clock, TREEV_RUNNING, TREEV_ON_TREE,
          clamp(max(for_gain, for_pace), SHORTEST_TREE_EPOCH, TREEV_LONGEST_TREE_EPOCH));
}

static bool tree_wins(const struct treev_clock *clock, int64_t tree_cost, const struct sample *now)
{
    return 100 * (tree_cost + 2 * now->latency / TREEV_LONGEST_TREE_EPOCH) <
           WINNING_PERCENT * clock->native_cost;
}

static void hold(struct treev_clock *clock, int64_t calls, bool again)
{
    clock->repeats = again ? (int)min(clock->repeats + 1, MOST_DOUBLINGS) : 0;
    clock->holds_for = min(calls << clock->repeats, LONGEST_VERDICT);
    clock->decided_at = clock->age;
}

static void decide(struct treev_clock *clock, const struct sample *now)
{
    const bool wins = tree_wins(clock, clock->tree_cost, now);
    const int64_t winner = wins ? clock->tree_cost : clock->native_cost;
    const int64_t loser = wins ? clock->native_cost : clock->tree_cost;
    const int64_t price = scale(max(loser - winner, 0), clock->trial_calls, 1) + 4 * now->latency;
    hold(clock, max(scale(price, 100, winner), max(16 * clock->trial_calls, SHORTEST_VERDICT)),
         clock->holds_for && wins == clock->defending);
    if (wins)
        run(clock, now);
    else
        watch(clock, now, TREEV_NATIVE_FASTER);
}

static bool differs(int64_t a, int64_t b)
{
    return a > 2 * b || b > 2 * a;
}

static bool is_contest_due(const struct treev_clock *clock, const struct sample *now)
{
    const bool changed = differs(now->work, clock->work) ||
                         (clock->phase == TREEV_WATCHING && differs(now->pace, clock->pace));
    return clock->age - clock->decided_at >= (changed ? clock->holds_for / 8 : clock->holds_for);
}

static void open_contest(struct treev_clock *clock, const struct sample *now)
{
    const bool is_dense = 4 * now->gap < now->cost, was_running = clock->phase == TREEV_RUNNING;
    const int64_t native_cost = was_running ? clock->native_cost : now->cost;
    /* The tree's time so far stands, if it was taken in the same way. */
    clock->defending = was_running && is_dense == clock->is_dense;
    clock->is_dense = is_dense;
    clock->tree_cost = now->cost;
    clock->native_cost = was_running ? INT64_MAX : now->cost;
    clock->work = now->work;
    clock->pace = now->pace;
    clock->trial_calls =
        clamp(max(TRIAL_MESSAGES / clock->ranks,
                  scale(now->latency, 8, min(native_cost, max(now->pace, clock->service)))),
              SHORTEST_TRIAL, LONGEST_TRIAL);
}

/* The first call after a set-up meets cold memory and new connections. */
static void try_tree(struct treev_clock *clock, bool is_set_up)
{
    begin(clock, is_set_up ? TREEV_TREE_TRIAL : TREEV_WARMING_UP, TREEV_ON_TREE,
          is_set_up ? clock->trial_calls : 1);
}

/* The tree can save only the root's service. That matters if the ranks come within about that time
 * of each other, or do so little between calls that the root holds them up. */
static bool is_calm(const struct treev_clock *clock, const struct sample *now)
{
    return now->drift <= 4 * now->latency + 2 * clock->service || now->gap <= 2 * clock->service;
}

static void after_watching(struct treev_clock *clock, const struct sample *now,
                           const struct treev_evidence *evidence)
{
    if (!is_calm(clock, now)) {
        watch(clock, now, TREEV_OUT_OF_STEP);
    } else if (!is_contest_due(clock, now)) {
        watch(clock, now, clock->defending ? TREEV_OUT_OF_STEP : TREEV_NATIVE_FASTER);
    } else {
        open_contest(clock, now);
        if (now->is_exact && !clock->is_dense)
            try_tree(clock, evidence->is_set_up);
        else
            begin(clock, TREEV_NATIVE_TRIAL, TREEV_ON_TRIAL, clock->trial_calls);
    }
}

/* One slow epoch may be noise, unless it is far too slow or the ranks have drifted apart. */
static void after_running(struct treev_clock *clock, const struct sample *now, int64_t cost)
{
    const bool lost = !tree_wins(clock, cost, now),
               lost_before = !tree_wins(clock, clock->tree_cost, now);
    clock->tree_cost = cost;
    if (lost && (!is_calm(clock, now) || cost > 8 * clock->native_cost)) {
        hold(clock, SHORTEST_NATIVE_EPOCH, clock->age - clock->decided_at < SHORTEST_VERDICT);
        clock->defending = true;
        watch(clock, now, TREEV_OUT_OF_STEP);
    } else if (lost && !lost_before) {
        begin(clock, TREEV_RUNNING, TREEV_ON_TREE, clock->trial_calls);
    } else if (lost || is_contest_due(clock, now)) {
        open_contest(clock, now);
        begin(clock, TREEV_NATIVE_TRIAL, TREEV_ON_TRIAL, clock->trial_calls);
    } else {
        run(clock, now);
    }
}

/* A root that always waits for the others has no short call to show. But a message cannot cost it
 * more than a round of the reduction did. */
static int64_t service_of(const struct treev_clock *clock, const struct sample *now,
                          int64_t shortest_call)
{
    const int rounds = 31 - __builtin_clz((unsigned)clock->ranks);
    return min(shortest_call, scale(now->latency, now->work, rounds));
}

struct treev_clock treev_start_clock(int ranks)
{
    const int64_t patience = max(1 + SET_UP_MESSAGES / ranks, LEAST_PATIENCE);
    /* The very first call may have to connect the ranks. */
    return (struct treev_clock){.ranks = ranks,
                                .epoch = {TREEV_TOO_EARLY, patience, min(patience - 1, WINDOW)}};
}

void treev_postpone_tree(struct treev_clock *clock)
{
    begin(clock, TREEV_WATCHING, TREEV_NO_RESOURCES,
          clamp(4 * clock->age, SHORTEST_NATIVE_EPOCH, LONGEST_NATIVE_EPOCH));
}

void treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence)
{
    /* Quick to fall and slow to rise, since noise only ever adds. */
    const int64_t agreeing = evidence->readings.agreeing;
    clock->agreeing =
        clock->agreeing ? clamp(agreeing, clock->agreeing / 2, clock->agreeing * 5 / 4) : agreeing;
    const struct sample now = sample_of(clock, evidence);
    const int64_t cost = scale(now.cost, clock->work, now.work);
    clock->age += clock->epoch.calls;
    if (evidence->proposal != TREEV_ON_TREE) {
        if (clock->phase == TREEV_RUNNING) /* it may be tried again at once */
            clock->holds_for = 0;
        watch(clock, &now, evidence->proposal);
        return;
    }
    switch (clock->phase) {
    case TREEV_WATCHING:
        clock->service = service_of(clock, &now, -evidence->readings.negated_service);
        after_watching(clock, &now, evidence);
        break;
    case TREEV_NATIVE_TRIAL:
        clock->native_cost = min(cost, clock->native_cost);
        if (clock->defending)
            decide(clock, &now);
        else
            try_tree(clock, evidence->is_set_up);
        break;
    case TREEV_WARMING_UP:
        try_tree(clock, true);
        break;
    case TREEV_TREE_TRIAL:
        clock->tree_cost = cost;
        decide(clock, &now);
        break;
    case TREEV_RUNNING:
        after_running(clock, &now, cost);
        break;
    }
}
