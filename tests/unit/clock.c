/* The clock's rule on made-up timings. */
#include "rule/clock.h"
#include "../check.h"
#include "rule/schedule.h"

#define US INT64_C(1000)
#define MS INT64_C(1000000)

/* A program and a machine, in nanoseconds. */
struct world {
    int64_t native, tree; /* in one call */
    int64_t gap;          /* between two */
    int64_t drift;        /* between the first rank and the last at an agreement */
    int64_t noise;        /* the most that an epoch adds to each call, on either route */
    int64_t pause, burst; /* a pause follows every so many calls */
    enum treev_op op;
    bool is_too_large;
};

static const struct world stream = {31 * US, 7 * US, .drift = 100 * US};
static const struct world loser = {7 * US, 20 * US, .drift = 100 * US};
static const struct world rough = {30 * US, 60 * US, 1 * MS, .drift = 50 * MS};

/* A process with one communicator at a time. */
struct job {
    int64_t latency, set_up;
    int ranks, wasted;
    uint64_t random;
    struct treev_clock clock;
    bool is_set_up;
    unsigned seen;
    int64_t calls, span, outside, pauses, ops;               /* of the epoch so far */
    int64_t time, native_time, on_tree, agreements, set_ups; /* of the latest play */
};

static void new_communicator(struct job *job, int ranks)
{
    job->clock = treev_new_clock(treev_patience(ranks, false));
    job->ranks = ranks;
    job->is_set_up = false;
    job->seen = job->calls = job->span = job->outside = job->pauses = job->ops = 0;
}

static struct job new_job(int ranks)
{
    static int jobs;
    struct job job = {10 * US, 1 * MS, .random = test_seed(0) + (uint64_t)jobs++};
    new_communicator(&job, ranks);
    return job;
}

/* The first rank comes early by the drift, and loses what it would have computed meanwhile. */
static int64_t work_lost_to_drift(const struct job *job, struct world world)
{
    int64_t lost = 0, waited = 0;
    for (int64_t call = 0; call < job->calls && waited < world.drift; call++) {
        lost += world.gap;
        waited += job->span / job->calls;
    }
    return lost;
}

static void agree(struct job *job, struct world world)
{
    const int64_t noise = world.noise * draw(&job->random, 1000) / 1000 * job->calls;
    const int64_t span = job->span + noise;
    const struct treev_evidence evidence = {
        .calls = job->calls,
        .is_proposed = !world.is_too_large,
        .is_set_up = job->is_set_up,
        .is_early =
            !job->is_set_up && treev_is_early(job->wasted, job->ranks, job->clock.age + job->calls),
        .readings = {.longest_span = span,
                     .shortest_span = treev_max(span - world.drift, 0),
                     .longest_busy = span - job->pauses,
                     .longest_gaps = job->outside - job->pauses,
                     .shortest_outside = job->outside,
                     .shortest_took = job->latency,
                     .longest_lag = job->latency,
                     .ops = job->ops}};
    treev_advance_clock(&job->clock, &evidence);
    const int64_t set_up = job->is_set_up || job->clock.route ? 0 : job->set_up;
    job->is_set_up |= !job->clock.route;
    job->set_ups += set_up > 0;
    job->time += job->latency + work_lost_to_drift(job, world) + set_up + noise;
    job->native_time += noise;
    job->agreements++;
    job->calls = job->span = job->outside = job->pauses = job->ops = 0;
}

/* Returns the percentage of the calls that take the tree. */
static int64_t play(struct job *job, struct world world, int64_t calls)
{
    job->time = job->native_time = job->on_tree = job->agreements = 0;
    if (!(job->seen >> world.op & 1))
        treev_expect_operation(&job->clock, job->calls);
    job->seen |= 1U << world.op;
    for (int64_t call = 1; call <= calls; call++) {
        if (job->calls >= job->clock.epoch.calls)
            agree(job, world);
        const int64_t gap = world.gap + (world.burst && call % world.burst == 0 ? world.pause : 0);
        const int64_t step = (job->clock.route ? world.native : world.tree) + gap;
        job->calls++, job->span += step, job->outside += gap;
        job->pauses += job->calls > 8 && job->clock.phase != TREEV_HOLD ? gap - world.gap : 0;
        job->ops |=
            job->calls > job->clock.epoch.calls - job->clock.epoch.watched ? 1 << world.op : 0;
        job->time += step, job->native_time += world.native + gap;
        job->on_tree += !job->clock.route;
    }
    return 100 * job->on_tree / calls;
}

static bool loses_at_most(const struct job *job, int percent)
{
    return 100 * job->time <= (100 + percent) * job->native_time;
}

/* The example in docs/routing.md. */
static void test_first_verdict(void)
{
    struct job job = new_job(32);
    CHECK(play(&job, stream, 16) == 0 && job.agreements == 0);
    CHECK(play(&job, stream, 1) == 100 && job.clock.phase == TREEV_TRIAL &&
          job.clock.epoch.calls == 3);
    CHECK(play(&job, stream, 3) == 100 && job.clock.phase == TREEV_HOLD);
    CHECK(job.clock.epoch.calls == 182);
}

static void test_steady_loops(void)
{
    struct job job = new_job(32);
    CHECK(play(&job, stream, 600) >= 90 && play(&job, stream, 100000) >= 98);
    job = new_job(32);
    CHECK(play(&job, loser, 100000) <= 1 && loses_at_most(&job, 2));
    job = new_job(32); /* not clearly faster */
    CHECK(play(&job, (struct world){31 * US, 30500, .drift = 0}, 100000) <= 15);
    job = new_job(32);
    CHECK(play(&job, rough, 20000) <= 1 && loses_at_most(&job, 2));
    job = new_job(32);
    CHECK(play(&job, rough, 100) == 0 && job.clock.route == TREEV_DRIFT);
    job = new_job(32); /* long steps are no obstacle while the ranks keep in step */
    CHECK(play(&job, (struct world){31 * US, 7 * US, 1000 * MS, .drift = US}, 600) >= 90);
    job = new_job(32);
    play(&job, (struct world){31 * US, US, .is_too_large = true}, 50000);
    CHECK(!job.on_tree && !job.set_ups && loses_at_most(&job, 1));
}

/* The rule has no constant in seconds. */
static void test_any_speed(void)
{
    struct job fast = new_job(32), slow = new_job(32);
    slow.latency *= 1000, slow.set_up *= 1000;
    play(&fast, loser, 50000);
    play(&slow, (struct world){7 * MS, 20 * MS, .drift = 100 * MS}, 50000);
    CHECK(fast.on_tree == slow.on_tree && fast.agreements == slow.agreements);
}

static void test_gain_ends_and_begins(void)
{
    struct job job = new_job(32);
    play(&job, stream, 20000);
    CHECK(play(&job, (struct world){31 * US, 90 * US, .drift = 100 * US}, 20000) <= 5);
    CHECK(play(&job, stream, 40000) >= 60);
    /* The native call gets faster, which only a trial can show. */
    CHECK(play(&job, (struct world){3 * US, 7 * US, .drift = 0}, 200000) <= 25);
    job = new_job(32);
    play(&job, loser, 100000);
    CHECK(play(&job, stream, 40000) >= 60);
    job = new_job(32);
    play(&job, rough, 2000);
    CHECK(play(&job, stream, 40000) >= 75);
}

/* In a trial of three calls, one straggler more or less is a large difference. */
static void test_stragglers_decide_nothing(void)
{
    struct world even = {500 * US, 500 * US, 1 * MS, .drift = 50 * MS, .noise = 900 * US};
    for (int i = 0; i < 20; i++) {
        struct job job = new_job(32);
        play(&job, stream, 400);
        play(&job, even, 600);
        CHECK(job.clock.route != TREEV_NO_REASON || job.clock.phase != TREEV_HOLD);
    }
}

static void test_gain_with_another_operation(void)
{
    for (int before = 100; before <= 100000; before *= 10) {
        struct job job = new_job(32);
        struct world scatters = stream;
        scatters.op = TREEV_SCATTERV;
        play(&job, loser, before);
        CHECK(play(&job, scatters, 1000) >= 90);
        job = new_job(32); /* the tree is in force, and the new operation is far slower natively */
        scatters.native = 1 * MS;
        play(&job, stream, before);
        CHECK(play(&job, scatters, 1000) >= 97);
    }
}

static void test_bursts(void)
{
    for (int burst = 5; burst < 1000; burst = 3 * burst + 1) {
        struct world good = stream, bad = loser;
        good.burst = bad.burst = burst;
        good.pause = bad.pause = 40 * MS;
        struct job job = new_job(32);
        CHECK(play(&job, good, 20000) >= 90);
        job = new_job(32);
        CHECK(play(&job, bad, 20000) <= 10 && loses_at_most(&job, 2));
    }
}

/* The noise is as large as the difference between the routes. */
static void test_noise(void)
{
    enum { JOBS = 40, CALLS = 100000 };
    int64_t on_worse_route = 0;
    for (int i = 0; i < JOBS; i++) {
        struct job job = new_job(32);
        const int64_t tree = i % 2 ? 20 * US : 40 * US;
        const int64_t percent = play(&job, (struct world){30 * US, tree, .noise = 20 * US}, CALLS);
        on_worse_route += i % 2 ? 100 - percent : percent;
    }
    CHECK(on_worse_route / JOBS <= 20);
}

static void test_wasted_set_ups_make_others_wait(void)
{
    struct job job = new_job(32);
    job.wasted = 3;
    CHECK(play(&job, stream, 16L * 64) == 0 && !job.set_ups);
    CHECK(play(&job, stream, 20000) >= 90 && job.set_ups == 1);
}

/* Slow calls are not sat through, and trials grow with age. */
static void test_many_ranks(void)
{
    struct job job = new_job(10000);
    job.latency = 100 * US, job.set_up = 20 * MS;
    CHECK(play(&job, (struct world){50 * MS, 500 * US, .drift = 0}, 50) >= 90);
    job = new_job(10000);
    int64_t longest_trial = 0;
    for (int i = 0; i < 100000; i++) {
        play(&job, (struct world){400 * US, 500 * US, .drift = 0}, 1);
        longest_trial = job.clock.phase == TREEV_TRIAL ? job.clock.epoch.calls : longest_trial;
    }
    CHECK(longest_trial > 100);
}

static int64_t wild_time(uint64_t *random)
{
    static const int64_t extremes[] = {0, 0, -1, INT64_MIN, INT64_MAX};
    return draw(random, 2) ? extremes[draw(random, LENGTH(extremes))]
                           : INT64_C(1) << draw(random, 62);
}

static void test_broken_clocks(void)
{
    struct job job = new_job(32);
    struct treev_stopwatch watch = {.calls = 0};
    treev_expect_operation(&job.clock, 0);
    for (int i = 0; i < 3000; i++) {
        for (int call = 0; call < job.clock.epoch.watched; call++)
            treev_time_call(&watch, draw(&job.random, TREEV_OP_COUNT), wild_time(&job.random),
                            wild_time(&job.random));
        const struct treev_readings readings =
            treev_stop_stopwatch(&watch, job.clock.epoch.calls, wild_time(&job.random));
        treev_restart_stopwatch(&watch, &readings, wild_time(&job.random), wild_time(&job.random));
        treev_advance_clock(
            &job.clock, &(struct treev_evidence){job.clock.epoch.calls, true, true, 0, readings});
        CHECK(job.clock.epoch.watched >= 1 && job.clock.epoch.watched <= job.clock.epoch.calls &&
              job.clock.epoch.calls <= TREEV_LONGEST_EPOCH);
    }
    job = new_job(32); /* a frozen one proves no gain */
    job.latency = job.set_up = 0;
    CHECK(play(&job, (struct world){0, 0, .drift = 0}, 100000) == 0);
}

static void test_stopwatch(void)
{
    struct treev_stopwatch watch = {true, .start = 4000};
    for (int64_t now = 99000; now < 104000; now += 1000)
        treev_time_call(&watch, TREEV_SCATTER, now, now + 200);
    const struct treev_readings readings = treev_stop_stopwatch(&watch, 50, 104000);
    CHECK(readings.longest_span == 100000 && readings.shortest_outside == 90000);
    CHECK(readings.longest_gaps == 40000 && readings.longest_busy == 100000);
    CHECK(readings.ops == 1 << TREEV_SCATTER);
    /* The last rank came 300 later, and all left 50 after that. */
    treev_restart_stopwatch(&watch, &(struct treev_readings){.longest_span = 100300}, 104000,
                            104350);
    CHECK(watch.lag == 50 && watch.took == 350 && watch.start == 104350 && watch.calls == 0);
}

/* Ten bursts of a hundred calls, which take 200 each with 100 between them. */
static void test_pauses(void)
{
    struct treev_stopwatch watch = {true, .start = 0};
    int64_t now = 0;
    for (int call = 1; call <= 1000; call++) {
        treev_time_call(&watch, TREEV_GATHERV, now, now + 200);
        now += call % 100 ? 300 : 200 + MS;
    }
    const struct treev_readings readings = treev_stop_stopwatch(&watch, 1000, now);
    CHECK(readings.longest_span == now && readings.longest_busy == now - 10 * MS &&
          readings.longest_gaps == 99000);
}

int main(void)
{
    test_seed(1);
    test_first_verdict();
    test_steady_loops();
    test_any_speed();
    test_gain_ends_and_begins();
    test_stragglers_decide_nothing();
    test_gain_with_another_operation();
    test_bursts();
    test_noise();
    test_wasted_set_ups_make_others_wait();
    test_many_ranks();
    test_broken_clocks();
    test_stopwatch();
    test_pauses();
    return 0;
}
