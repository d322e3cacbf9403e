"""An mpi4py program whose rank 0 owns a large field, and has it worked on.

usage: fields.py MEGABYTES STEPS
In each step it scatters unequal strips, every rank relaxes its own, and it
gathers them again. Prints a checksum, and the time.
"""
import sys

import numpy
from mpi4py import MPI

world = MPI.COMM_WORLD


def strip_lengths(cells: int) -> list[int]:
    """Later ranks get up to half as much again as rank 0."""
    weights = [2 * world.size + rank for rank in range(world.size)]
    return [cells * weight // sum(weights) for weight in weights]


def main(megabytes: int, steps: int) -> None:
    lengths = strip_lengths((megabytes << 20) // numpy.dtype(float).itemsize)
    field = numpy.sin(numpy.arange(sum(lengths) if world.rank == 0 else 0))
    strip = numpy.empty(lengths[world.rank])
    world.Barrier()
    start = MPI.Wtime()
    for step in range(steps):
        world.Scatterv((field, lengths), strip)
        strip *= 0.99
        strip += 0.01 * (world.rank + step % 7)
        world.Gatherv(strip, (field, lengths))
    seconds = MPI.Wtime() - start
    if world.rank == 0:
        print(f"checksum {field.sum():.12e} seconds {seconds:.3f}")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
