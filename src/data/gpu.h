/* How the program's buffers may be touched, given that they can be GPU memory. */
#ifndef TREEV_GPU_H
#define TREEV_GPU_H

enum treev_access {
    TREEV_BY_MEMCPY, /* no GPU driver is loaded, so there is only host memory */
    TREEV_BY_PACK,   /* the MPI says that it knows these GPUs */
    TREEV_BY_MESSAGE /* perhaps only its transport does, as UCX can */
};

/* As of now: a program can load a driver at any time. */
enum treev_access treev_buffer_access(void);

#endif
