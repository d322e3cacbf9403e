/* Lines for the user, on standard error. */
#ifndef TREEV_SAY_H
#define TREEV_SAY_H

#include <stdbool.h>

/* One line, after "treev: ". Unlike fprintf to an unbuffered stream, it needs little stack. */
void treev_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

enum treev_topic { TREEV_ON_WAITING, TREEV_ON_LOADING };

/* Of the ranks on a host that have the same thing to say, one becomes the speaker. */
struct treev_speaker {
    bool is_chosen;
    int lock; /* a file descriptor, or -1 */
};

/* A chosen rank stays the speaker until it steps down. */
struct treev_speaker treev_ask_to_speak(enum treev_topic topic);
void treev_step_down(struct treev_speaker speaker);

#endif
