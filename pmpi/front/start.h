/* How the process stood when it loaded us. Other libraries' constructors may call before ours. */
#ifndef TREEV_START_H
#define TREEV_START_H

#include "settings/settings.h"

#include <limits.h>
#include <sys/types.h>

struct treev_start {
    int64_t time; /* as treev_nanoseconds tells it */
    pid_t process;
    int libraries;                                             /* how many there were */
    char own_directory[PATH_MAX], working_directory[PATH_MAX]; /* empty if unknown */
};

const struct treev_start *treev_start(void);

/* As they were at the first call. */
const struct treev_settings *treev_front_settings(void);

#endif
