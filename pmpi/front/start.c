/* What the front notes when it is loaded. */
#include "front.h"

#include "base/nanoseconds.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct treev_start start;

static void find_own_directory(char directory[PATH_MAX])
{
    if (realpath(treev_library_of(&start)->l_name, directory))
        *strrchr(directory, '/') = '\0';
    else
        directory[0] = '\0';
}

static void look_around(void)
{
    const int saved = errno;
    start.time = treev_nanoseconds();
    start.process = getpid();
    start.libraries = treev_count_libraries();
    find_own_directory(start.own_directory);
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
    treev_read_settings(&settings);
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
