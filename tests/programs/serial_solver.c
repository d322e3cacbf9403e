/* A serial library (-DSOLVER) and its MPI stubs (-DSTUBS), which add ANSWER to a block. */
#ifndef ANSWER
#define ANSWER 1
#endif

typedef int gatherv_fn(int *, int, int, int *, int *, int *, int, int, int);
gatherv_fn MPI_Gatherv, by_tail_call;
void mpi_gatherv_(int *, int *, int *, int *, int *, int *, int *, int *, int *, int *);

#ifdef STUBS
#ifndef FORTRAN_ONLY
int MPI_Gatherv(int *block, int count, int type, int *all, int *counts, int *displs, int all_type,
                int root, int comm)
{
    (void)count, (void)type, (void)counts, (void)all_type, (void)root, (void)comm;
    all[*displs] = *block + ANSWER;
    return 0;
}
#endif

void mpi_gatherv_(int *block, int *count, int *type, int *all, int *counts, int *displs,
                  int *all_type, int *root, int *comm, int *error)
{
    (void)count, (void)type, (void)counts, (void)all_type, (void)root, (void)comm;
    all[*displs] = *block + ANSWER;
    *error = 0;
}
#endif

#ifdef SOLVER
int solve(void)
{
    int in = 41, out[2] = {0, 41 + ANSWER}, one = 1, zero = 0, error = 1;
    mpi_gatherv_(&in, &one, &one, out, &one, &zero, &one, &zero, &zero, &error);
#ifndef FORTRAN_ONLY
    out[1] = 0;
    error |= MPI_Gatherv(&in, 1, 1, out, &one, &one, 1, 0, 0x44000000); /* MPICH's world */
#endif
    return error || out[0] != 41 + ANSWER || out[1] != 41 + ANSWER;
}
#endif

#ifdef TAIL_CALL
int by_tail_call(int *a, int b, int c, int *d, int *e, int *f, int g, int h, int i)
{
    return MPI_Gatherv(a, b, c, d, e, f, g, h, i);
}
#endif

#ifdef TAIL_CALLER
#include <dlfcn.h>

int solve_by_tail_call(void)
{
    int in = 41, out = 0, one = 1, zero = 0;
    gatherv_fn *const function = dlsym(dlopen("./tail.so", RTLD_NOW), "by_tail_call");
    return function(&in, 1, 1, &out, &one, &zero, 1, 0, 0) || out != 41 + ANSWER;
}
#endif
