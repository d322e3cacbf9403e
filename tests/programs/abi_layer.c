/* A layer with handles of its own above a real MPI (-DLAYER), and a library that uses it. The layer
 * calls PMPI_ as a profiler does, or with -DBY_DLSYM looks the functions up. */
enum { LAYER_INT = 3, LAYER_WORLD = 7 };
int layer_size(void);

#ifdef LAYER
#define MPI_Gatherv real_gatherv /* mpi.h has another prototype */
#include <mpi.h>
#undef MPI_Gatherv
#include <dlfcn.h>

#ifdef BY_DLSYM
#define REAL(name) ((__typeof__(P##name) *)dlsym(RTLD_DEFAULT, "P" #name))
#else
#define REAL(name) P##name
#endif

int layer_size(void)
{
    int size = 0;
    REAL(MPI_Comm_size)(MPI_COMM_WORLD, &size);
    return size;
}

int MPI_Gatherv(int *own, int count, long type, int *all, int *counts, int *displs, long all_type,
                int root, long comm)
{
    if (type != LAYER_INT || all_type != LAYER_INT || comm != LAYER_WORLD)
        return 1;
    return REAL(MPI_Gatherv)(own, count, MPI_INT, all, counts, displs, MPI_INT, root,
                             MPI_COMM_WORLD);
}
#else
int MPI_Gatherv(int *, int, long, int *, int *, int *, long, int, long);

int gather_through_layer(void)
{
    int own = 5, all[] = {5, 5, 5}, counts[] = {1, 1, 1}, displs[] = {0, 1, 2};
    return layer_size() != 3 ||
           MPI_Gatherv(&own, 1, LAYER_INT, all, counts, displs, LAYER_INT, 0, LAYER_WORLD) ||
           all[2] != 5;
}
#endif
