/* Lines for the user, on standard error. No MPI here. */
#ifndef TREEV_SAY_H
#define TREEV_SAY_H

#include <stdbool.h>

/* One line, after "treev: ". Unlike fprintf to an unbuffered stream, it needs little stack. */
void treev_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

enum treev_topic { TREEV_ON_WAITING, TREEV_ON_LOADING };

/* Whether this rank is to speak, as no other on its host does. It stays the speaker until it closes
 * *lock, which may be -1. */
bool treev_become_speaker(enum treev_topic topic, int *lock);

/* The rank in MPI_COMM_WORLD, as the launcher tells it; 0 without a launcher. */
int treev_launcher_rank(void);

#endif
