/* Room on the stack for MPI calls that need more of it than the native call would. In MPICH 4.0 a
 * reduction, a new communicator or MPI_Pack can take 130 KiB, and a gather only 2. */
#ifndef TREEV_STACK_H
#define TREEV_STACK_H

/* Runs the function, on a borrowed stack unless this thread's is known to have room. It leaves no
 * trace in errno or in the floating-point flags. */
void treev_run_with_room(void (*function)(void *context), void *context);

#endif
