/* The clock's rule, on made-up timings. */
#include "rule/clock.h"
#include "../check.h"

#define US INT64_C(1000)
#define LATENCY (10 * US)
enum { RANKS = 32 };

/* A program and a machine, in nanoseconds for one call. */
struct world {
    int64_t native, tree; /* in the call */
    int64_t gap, drift;
    int noise; /* one epoch in so many takes up to three times as long */
    bool is_too_large, has_roundtrips;
};

static const struct world stream = {31 * US, 7 * US, .drift = 100 * US};
static const struct world cheap_messages = {7 * US, 20 * US, .drift = 100 * US};
static const struct world rough = {300 * US, 600 * US, 1000 * US, .drift = 15000 * US};

struct job {
    struct treev_clock clock;
    uint64_t random;
    bool is_set_up;
    int64_t agreements, on_tree, saved, claimed;
};

static struct treev_clock new_clock(int ranks)
{
    struct treev_clock clock = {.ranks = ranks};
    treev_expect_operation(&clock, TREEV_GATHERV, 0);
    return clock;
}

static struct job new_job(void)
{
    return (struct job){new_clock(RANKS), .random = test_seed(0)};
}

static void end_epoch(struct job *job, struct world world)
{
    const struct treev_clock before = job->clock;
    int64_t cost = before.reason ? world.native : world.tree;
    if (world.noise && !draw(&job->random, world.noise))
        cost += cost * draw(&job->random, 200) / 100;
    const int64_t last = before.age ? (cost + world.gap) * before.calls : -LATENCY;
    const struct treev_readings readings = {.arrival = last,
                                            .negated_arrival = world.drift - last,
                                            .latency = LATENCY,
                                            .calls = before.timed,
                                            .inside = cost * before.timed,
                                            .negated_outside = cost * before.timed - last,
                                            .span = (cost + world.gap) * before.timed,
                                            .gap = world.gap,
                                            .negated_mean_gap = -world.gap,
                                            .negated_service = -world.native,
                                            .work = RANKS,
                                            .roundtrips = world.has_roundtrips * before.timed};
    job->is_set_up |= !before.reason;
    job->on_tree += before.reason ? 0 : before.calls;
    job->agreements++;
    job->saved += (world.native - cost) * before.calls - LATENCY;
    job->claimed += before.phase == TREEV_TREE_KEPT ? before.gain * before.calls : 0;
    job->claimed += treev_consult_clock(
        &job->clock,
        &(struct treev_evidence){before.calls, 1, !world.is_too_large, job->is_set_up, readings});
}

/* Returns how many of the next `calls`, rounded up to whole epochs, are on the tree. */
static int64_t play(struct job *job, struct world world, int64_t calls)
{
    const int64_t end = job->clock.age + calls;
    job->on_tree = job->agreements = 0;
    while (job->clock.age < end)
        end_epoch(job, world);
    return job->on_tree;
}

static void test_patience(void)
{
    CHECK(new_clock(32).calls == 63 && new_clock(6400).calls == 6);
    struct treev_clock clock = new_clock(4);
    treev_expect_operation(&clock, TREEV_SCATTER, 9);
    CHECK(clock.reason == TREEV_TOO_EARLY && clock.calls == 501);
    treev_expect_operation(&clock, TREEV_ALLGATHER, 10);
    CHECK(clock.reason == TREEV_TOO_EARLY && clock.calls == 42);
}

static void step(struct job *job, struct world world, enum treev_phase next)
{
    end_epoch(job, world);
    CHECK(job->clock.phase == next);
}

/* Each row of the table in docs/routing.md. */
static void test_transitions(void)
{
    const struct world sparse_loser = {7 * US, 20 * US, 1000 * US, .drift = 0};
    struct job job = new_job();
    step(&job, stream, TREEV_TREE_TRIAL);
    step(&job, stream, TREEV_TREE_KEPT);
    step(&job, stream, TREEV_TREE_KEPT);
    step(&job, (struct world){7 * US, 40 * US, .drift = 0}, TREEV_NATIVE_TRIAL);
    step(&job, cheap_messages, TREEV_TREE_TRIAL);
    step(&job, (struct world){7 * US, 9 * US, .drift = 0}, TREEV_NATIVE_TRIAL);
    step(&job, cheap_messages, TREEV_TREE_TRIAL);
    step(&job, cheap_messages, TREEV_NATIVE_KEPT);
    step(&job, cheap_messages, TREEV_NATIVE_KEPT);
    job = new_job();
    step(&job, sparse_loser, TREEV_WARM_UP);
    step(&job, sparse_loser, TREEV_TREE_TRIAL);
    step(&job, sparse_loser, TREEV_NATIVE_KEPT);
    job = new_job();
    step(&job, (struct world){100, 50, .drift = 0}, TREEV_NATIVE_TRIAL);
    CHECK(job.clock.calls == 1024);
    job = new_job();
    step(&job, (struct world){20 * US, 5 * US, .drift = 4000 * US}, TREEV_NATIVE_TRIAL);
    CHECK(job.clock.calls == 600);
    job = new_job();
    step(&job, rough, TREEV_NATIVE_KEPT);
    step(&job, stream, TREEV_NATIVE_TRIAL);
    step(&job, stream, TREEV_TREE_TRIAL);
    step(&job, stream, TREEV_TREE_KEPT);
    step(&job, rough, TREEV_NATIVE_KEPT);
}

static void test_steady_loops(void)
{
    struct job job = new_job();
    CHECK(play(&job, stream, 600) > 500 && play(&job, stream, 100000) > 99500);
    CHECK(llabs(job.claimed - job.saved) < job.saved / 50);
    job = new_job();
    CHECK(play(&job, cheap_messages, 100000) < 500 && job.clock.reason == TREEV_NATIVE_FASTER);
    CHECK(job.saved < 0 && llabs(job.claimed - job.saved) < -job.saved / 10);
    job = new_job(); /* not clearly faster */
    CHECK(play(&job, (struct world){31 * US, 30500, .drift = 0}, 100000) < 2000);
    job = new_job();
    CHECK(play(&job, rough, 5000) == 0 && job.agreements <= 6 &&
          job.clock.reason == TREEV_OUT_OF_STEP);
    job = new_job(); /* long steps are no obstacle while the ranks keep in step, */
    CHECK(play(&job, (struct world){31 * US, 7 * US, 1000000 * US, .drift = US}, 600) > 500);
    job = new_job(); /* nor is drift where the native calls make all wait */
    CHECK(play(&job, (struct world){31 * US, 7 * US, 1000 * US, 15000 * US, .has_roundtrips = true},
               600) > 500);
    job = new_job();
    CHECK(play(&job, (struct world){31 * US, US, .is_too_large = true}, 5000) == 0);
}

static void test_phases(void)
{
    struct job job = new_job();
    for (int round = 0; round < 3; round++) {
        CHECK(play(&job, stream, 40000) > 30000);
        CHECK(play(&job, rough, 2000) <= 200);
    }
    job = new_job();
    play(&job, stream, 1000);
    CHECK(play(&job, (struct world){31 * US, 50 * US, .drift = 0}, 5000) < 300);
    CHECK(play(&job, stream, 20000) > 15000);
    /* The native call gets faster, which only a trial can show. */
    CHECK(play(&job, (struct world){3 * US, 7 * US, .drift = 0}, 100000) < 30000);
}

static void test_noise(void)
{
    enum { JOBS = 50, CALLS = 200000 };
    struct world good = stream, bad = cheap_messages;
    struct job job = new_job();
    int64_t on_worse_route = 0;
    good.noise = bad.noise = 5;
    for (int i = 0; i < JOBS; i++) {
        job.clock = new_clock(RANKS);
        const int64_t on_tree = play(&job, i % 2 ? good : bad, CALLS);
        on_worse_route += i % 2 ? job.clock.age - on_tree : on_tree;
    }
    CHECK(on_worse_route < JOBS * CALLS / 100);
}

static int64_t wild_time(uint64_t *random)
{
    static const int64_t extremes[] = {0, 0, -1, INT64_MIN, INT64_MAX};
    return draw(random, 2) ? extremes[draw(random, LENGTH(extremes))]
                           : INT64_C(1) << draw(random, 62);
}

static void test_broken_clocks(void)
{
    struct job job = new_job();
    struct treev_stopwatch watch = {0};
    for (int i = 0; i < 3000; i++) {
        const struct treev_load load = {draw(&job.random, 1 << 30), 0, 0};
        for (int call = 0; call < job.clock.timed; call++)
            treev_time_call(&watch, draw(&job.random, TREEV_OP_COUNT), wild_time(&job.random),
                            wild_time(&job.random), &load, i % 2);
        const struct treev_readings readings = treev_read_stopwatch(&watch, wild_time(&job.random));
        treev_restart_stopwatch(&watch, &readings, wild_time(&job.random), wild_time(&job.random));
        treev_consult_clock(
            &job.clock, &(struct treev_evidence){job.clock.calls, 1 + i % 7, true, true, readings});
        CHECK(job.clock.timed >= 1 && job.clock.timed <= job.clock.calls &&
              job.clock.calls <= TREEV_LONGEST_EPOCH);
    }
    job = new_job(); /* a frozen one proves no gain */
    for (int i = 0; i < 2; i++)
        treev_consult_clock(
            &job.clock,
            &(struct treev_evidence){job.clock.calls, 1, true, true, {.calls = job.clock.timed}});
    CHECK(job.clock.reason == TREEV_NATIVE_FASTER);
}

static void test_stopwatch(void)
{
    struct treev_stopwatch watch = {.met = 4000};
    int64_t now = 5000;
    for (int call = 0; call < 20; call++, now += call == 7 ? 1000000 : 1000)
        treev_time_call(&watch, call % 4 ? TREEV_GATHERV : TREEV_SCATTER, now, now + 200 + call,
                        &(struct treev_load){8, 8192, 8}, call >= 3);
    const struct treev_readings readings = treev_read_stopwatch(&watch, now);
    CHECK(readings.arrival == 1020000 && readings.inside == 4190 && readings.span == 1019000 - 219);
    CHECK(readings.gap == 768 && readings.negated_service == -204);
    CHECK(readings.work == 10 && readings.roundtrips == 5);
    /* The last rank came 300 later, and all left 50 after that. */
    treev_restart_stopwatch(&watch, &(struct treev_readings){.arrival = 1020300}, now, now + 350);
    CHECK(watch.latency == 50 && watch.met == now + 350 && watch.calls == 0);
}

int main(void)
{
    test_seed(1);
    test_patience();
    test_transitions();
    test_steady_loops();
    test_phases();
    test_noise();
    test_broken_clocks();
    test_stopwatch();
    return 0;
}
