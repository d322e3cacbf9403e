"""Calls MPICH or Open MPI through ctypes: an all-gather, and then gathers."""

import ctypes
import sys

library = ctypes.CDLL(sys.argv[1], ctypes.RTLD_GLOBAL)
mpi = ctypes.CDLL(None)
if hasattr(library, "ompi_mpi_comm_world"):
    world, integer = library.ompi_mpi_comm_world, library.ompi_mpi_int
else:
    world, integer = 0x44000000, 0x4C000405

rank = ctypes.c_int()
ranks = (ctypes.c_int * 3)()
mpi.MPI_Init(None, None)
mpi.MPI_Comm_rank(world, ctypes.byref(rank))
blocks = ctypes.byref(rank), 1, integer, ranks, 1, integer
mpi.MPI_Allgather(*blocks, world)
for _ in range(20):
    mpi.MPI_Gather(*blocks, 0, world)
mpi.MPI_Finalize()
sys.exit(list(ranks) != [0, 1, 2])
