/* A reduction or a new communicator takes 130 KiB of stack in MPICH 4.0, and a gather only 2. */
#ifndef TREEV_STACK_H
#define TREEV_STACK_H

/* Runs the function, on a stack of its own unless this thread's is known to have room. It
 * leaves no trace in errno or the floating-point flags. */
void treev_run_with_room(void (*function)(void *context), void *context);

#endif
