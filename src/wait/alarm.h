/* No wait is silent for ever. After a while, one rank on each host says what it waits for. */
#ifndef TREEV_ALARM_H
#define TREEV_ALARM_H

#include "base/operations.h"
#include "job/say.h"

#include <stdint.h>

enum treev_awaited { TREEV_GREETING, TREEV_AGREEMENT, TREEV_SET_UP, TREEV_NODE, TREEV_MESSAGE };

struct treev_alarm {
    enum treev_op op;
    enum treev_awaited awaited;
    bool is_running; /* from the first check on, since most waits end before that */
    int64_t start;
    int64_t seconds; /* until it rings */
    struct treev_speaker speaker;
};

/* For a wait to call now and then, and at its end. */
void treev_check_alarm(struct treev_alarm *alarm);
void treev_clear_alarm(const struct treev_alarm *alarm);

#endif
