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
    enum treev_route proposal;
};

static const struct world stream = {31 * US, 7 * US, .drift = 100 * US};
static const struct world cheap_messages = {7 * US, 20 * US, .drift = 100 * US};
static const struct world rough = {300 * US, 600 * US, 1000 * US, .drift = 15000 * US};

struct job {
    struct treev_clock clock;
    uint64_t random;
    int64_t agreements, on_tree;
    bool is_set_up;
};

static struct job new_job(void)
{
    return (struct job){treev_start_clock(RANKS), .random = test_seed(0)};
}

static void end_epoch(struct job *job, struct world world)
{
    const struct treev_epoch epoch = job->clock.epoch;
    const int64_t counted = epoch.is_dense ? epoch.calls : epoch.timed;
    int64_t cost = epoch.route == TREEV_ON_TREE ? world.tree : world.native;
    if (world.noise && !draw(&job->random, world.noise))
        cost += cost * draw(&job->random, 200) / 100;
    job->is_set_up |= epoch.route == TREEV_ON_TREE;
    job->on_tree += epoch.route == TREEV_ON_TREE ? epoch.calls : 0;
    job->agreements++;
    treev_consult_clock(
        &job->clock,
        &(struct treev_evidence){world.proposal,
                                 job->is_set_up,
                                 RANKS * epoch.timed,
                                 {cost * counted + (counted - epoch.timed) * world.gap + LATENCY,
                                  LATENCY + world.drift, -LATENCY, LATENCY,
                                  (cost + world.gap) * epoch.timed, world.gap, -world.native}});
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
    CHECK(treev_start_clock(32).epoch.calls == 63 && treev_start_clock(6400).epoch.calls == 6);
    CHECK(treev_start_clock(32).epoch.route == TREEV_TOO_EARLY);
}

static void test_steady_loops(void)
{
    struct job job = new_job();
    CHECK(play(&job, stream, 600) > 500 && play(&job, stream, 100000) > 99700);
    job = new_job();
    CHECK(play(&job, cheap_messages, 100000) < 300 && job.clock.epoch.route == TREEV_NATIVE_FASTER);
    job = new_job();
    CHECK(play(&job, (struct world){31 * US, 30500, .drift = 0}, 100000) < 1000); /* not clearly */
    job = new_job();
    CHECK(play(&job, rough, 5000) == 0 && job.agreements <= 6 &&
          job.clock.epoch.route == TREEV_OUT_OF_STEP);
    job = new_job(); /* long steps are no obstacle while the ranks keep in step */
    CHECK(play(&job, (struct world){31 * US, 7 * US, 1000000 * US, .drift = US}, 600) > 500);
    job = new_job();
    CHECK(play(&job, (struct world){31 * US, US, .proposal = TREEV_LARGE_BLOCKS}, 5000) == 0);
    CHECK(job.clock.epoch.route == TREEV_LARGE_BLOCKS);
}

static void test_phases(void)
{
    struct job job = new_job();
    for (int round = 0; round < 3; round++) {
        CHECK(play(&job, stream, 40000) > 30000);
        CHECK(play(&job, rough, 2000) <= 128);
    }
    job = new_job();
    play(&job, stream, 1000);
    CHECK(play(&job, (struct world){31 * US, 50 * US, .drift = 0}, 5000) < 200);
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
        job.clock = treev_start_clock(RANKS);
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
    for (int i = 0; i < 3000; i++) {
        struct treev_stopwatch watch = {0};
        for (int call = 0; call < job.clock.epoch.timed; call++)
            treev_time_call(&watch, wild_time(&job.random), wild_time(&job.random), i % 2);
        treev_consult_clock(&job.clock, &(struct treev_evidence){
                                            TREEV_ON_TREE, true, draw(&job.random, 1 << 30),
                                            treev_read_stopwatch(&watch, wild_time(&job.random),
                                                                 wild_time(&job.random))});
        const struct treev_epoch epoch = job.clock.epoch;
        CHECK(epoch.timed >= 1 && epoch.timed <= epoch.calls);
        CHECK(epoch.calls <= (epoch.route == TREEV_ON_TREE ? TREEV_LONGEST_TREE_EPOCH : 16384));
    }
    job = new_job(); /* a frozen one proves no gain */
    for (int i = 0; i < 3; i++)
        treev_consult_clock(&job.clock,
                            &(struct treev_evidence){TREEV_ON_TREE, true, .work = RANKS});
    CHECK(job.clock.epoch.route == TREEV_NATIVE_FASTER);
}

static void test_stopwatch(void)
{
    struct treev_stopwatch watch = {0};
    int64_t now = 5000;
    for (int call = 0; call < 20; call++, now += call == 7 ? 1000000 : 1000)
        treev_time_call(&watch, now, now + 200 + call, call >= 3);
    const struct treev_readings readings = treev_read_stopwatch(&watch, now, now + 50);
    CHECK(readings.busy == 4190 + 50 && readings.wait == 50 && readings.negated_wait == -50);
    CHECK(readings.span == 1019000 && readings.gap == 768 && readings.negated_service == -203);
}

int main(void)
{
    test_seed(1);
    test_patience();
    test_steady_loops();
    test_phases();
    test_noise();
    test_broken_clocks();
    test_stopwatch();
    return 0;
}
