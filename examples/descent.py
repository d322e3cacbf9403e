"""An mpi4py search for a minimum, with one guess a rank in each round.

usage: descent.py ROUNDS [all]
Rank 0 scatters the guesses and gathers their heights. With `all`, each rank
guesses for itself and learns all heights. Prints the result, and the time.
"""
import random
import sys

from mpi4py import MPI

Point = list[float]
world = MPI.COMM_WORLD
dice = random.Random(world.rank)


def guess(around: Point) -> Point:
    return [dice.gauss(coordinate, 0.01) for coordinate in around]


def with_height(point: Point) -> tuple[float, Point]:
    return sum(abs(coordinate) for coordinate in point), point


def main(rounds: int, to_all: bool) -> None:
    height, lowest = with_height([2.0] * 8)
    world.Barrier()
    start = MPI.Wtime()
    for _ in range(rounds):
        if to_all:
            height, lowest = min(world.allgather(with_height(guess(lowest))))
        elif world.rank == 0:
            mine = world.scatter([guess(lowest) for _ in range(world.size)])
            height, lowest = min(world.gather(with_height(mine)) or [])
        else:
            world.gather(with_height(world.scatter([])))
    world.Barrier()
    if world.rank == 0:
        print(f"checksum {height!r} seconds {MPI.Wtime() - start:.3f}")


main(int(sys.argv[1]), sys.argv[2:] == ["all"])
