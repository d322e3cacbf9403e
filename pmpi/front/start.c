/* What the front notes when it is loaded. */
#include "front.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static struct treev_start start;

static int count_library(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)info, (void)size, (void)unused;
    start.libraries++;
    return 0;
}

static void look_around(void)
{
    const int saved = errno;
    char *const own = start.own_directory;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    start.time = now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
    start.process = getpid();
    dl_iterate_phdr(count_library, NULL);
    *(realpath(treev_library_of(own)->l_name, own) ? strrchr(own, '/') : own) = '\0';
    if (!getcwd(start.working_directory, PATH_MAX))
        start.working_directory[0] = '\0';
    errno = saved;
}

const struct treev_start *treev_start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, look_around);
    return &start;
}

static struct treev_settings settings;

static void read_settings(void)
{
    treev_read_settings(&settings, false);
}

const struct treev_settings *treev_front_settings(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_settings);
    return &settings;
}

__attribute__((constructor)) static void start_at_once(void)
{
    treev_start();
}
