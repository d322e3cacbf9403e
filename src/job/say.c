#include "say.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

void treev_say(const char *format, ...)
{
    char line[768] = "treev: ";
    size_t length = strlen(line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + length, sizeof line - length, format, arguments);
    va_end(arguments);
    length = strlen(line);
    line[length] = '\n';
    fwrite(line, 1, length + 1, stderr);
}

/* The ranks cannot ask each other. But those of a host have one parent, so they race to lock one of
 * its folders in /proc. If that cannot be locked at all, everybody speaks. */
struct treev_speaker treev_ask_to_speak(enum treev_topic topic)
{
    static const char *const folders[] = {[TREEV_ON_WAITING] = "", [TREEV_ON_LOADING] = "task"};
    char path[40];
    snprintf(path, sizeof path, "/proc/%ld/%s", (long)getppid(), folders[topic]);
    const int lock = open(path, O_RDONLY | O_CLOEXEC);
    if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        close(lock);
        return (struct treev_speaker){.is_chosen = false, .lock = -1};
    }
    return (struct treev_speaker){.is_chosen = true, .lock = lock};
}

void treev_step_down(struct treev_speaker speaker)
{
    if (speaker.is_chosen && speaker.lock >= 0)
        close(speaker.lock);
}
