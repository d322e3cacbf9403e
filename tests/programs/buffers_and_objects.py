"""Gathers and scatters buffers and pickled objects with mpi4py."""

from array import array

from mpi4py import MPI

comm = MPI.COMM_WORLD
counts = [rank % 4 + 1 for rank in range(comm.size)]
own = array("d", [comm.rank + i / 8 for i in range(counts[comm.rank])])
everything = array("d", [0] * sum(counts))
comm.Gatherv(own, (everything, counts), root=0)
everything.reverse()
comm.Scatterv((everything, counts), own, root=0)

tasks = [{"name": "x" * rank * 3000} for rank in range(comm.size)]
task = comm.scatter(tasks, root=0)
results = comm.gather((len(task["name"]), own.tolist()), root=0)
if comm.rank == 0:
    print(results)
