#ifndef BENCH_PROGRESS_H
#define BENCH_PROGRESS_H

/* On rank 0, rewrites one line if the user is at a terminal. */
__attribute__((format(printf, 1, 2))) void show_progress(const char *format, ...);
void clear_progress(void);

#endif
