#include "alarm.h"

#include "base/nanoseconds.h"
#include "process/process.h"

/* A correct program's rank may be late by minutes, as when it reads its input. Only the greeting
 * has a likely cause that is worth a line sooner. */
enum { GREETING_SECONDS = 20, OTHER_SECONDS = 600 };

#define OUT_OF_STEP                                                                                \
    "a rank that skips a call or does not repeat a refused one, or a program that relies on this " \
    "call not synchronising"
static const struct explanation {
    const char *what, *causes;
} explanations[] = {
    [TREEV_GREETING] =
        {"the other ranks' greeting",
         "ranks that lack treev (LD_PRELOAD did not reach their host, or a profiler takes the "
         "call) or have another TREEV_MODE, TREEV_OPS or TREEV_MIN_RANKS, so start all with the "
         "same treev-run command; a nonblocking collective that only some ranks have "
         "started; " OUT_OF_STEP},
    [TREEV_AGREEMENT] = {"the other ranks to agree on a route",
                         "a nonblocking collective that only some ranks have "
                         "started; " OUT_OF_STEP},
    [TREEV_SET_UP] = {"the other ranks to set up", "a rank that has failed"},
    [TREEV_NODE] = {"the other ranks of its node", OUT_OF_STEP},
    [TREEV_MESSAGE] = {"other ranks' messages", OUT_OF_STEP}};

/* Each line doubles it, so that a program whose ranks are just slow gets few. */
static atomic_llong least_seconds;

static int64_t seconds_for(enum treev_awaited awaited)
{
    const int64_t given = treev_process.settings.warn_seconds;
    if (given == TREEV_AUTO)
        return awaited == TREEV_GREETING ? GREETING_SECONDS : OTHER_SECONDS;
    return given ? given : TREEV_INFINITE;
}

/* A rank that leaves it to another tries again later, in case that one has moved on. */
static void ring(struct treev_alarm *alarm)
{
    const struct explanation *const explanation = &explanations[alarm->awaited];
    const int64_t seconds = alarm->seconds;
    least_seconds = 2 * seconds;
    alarm->speaker = treev_ask_to_speak(TREEV_ON_WAITING);
    if (!alarm->speaker.is_chosen) {
        alarm->seconds = 2 * seconds;
        return;
    }
    alarm->seconds = TREEV_INFINITE;
    treev_say("rank %d has waited %d s in %s for %s, and goes on waiting. They may just be busy. "
              "If the job hangs, look for %s. TREEV_MODE=off runs it without treev.",
              treev_process.job.rank, (int)seconds, treev_function_names[alarm->op],
              explanation->what, explanation->causes);
}

void treev_check_alarm(struct treev_alarm *alarm)
{
    const int64_t now = treev_nanoseconds();
    if (!alarm->is_running) {
        alarm->is_running = true;
        alarm->start = now;
        alarm->seconds = treev_max(seconds_for(alarm->awaited), least_seconds);
    }
    if ((now - alarm->start) / TREEV_SECOND >= alarm->seconds)
        ring(alarm);
}

void treev_clear_alarm(const struct treev_alarm *alarm)
{
    treev_step_down(alarm->speaker);
}
