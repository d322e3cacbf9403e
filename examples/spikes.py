"""A NEURON network whose ranks exchange spikes every simulated millisecond.

usage: spikes.py MILLISECONDS
Prints a checksum of all spikes, and the time of the simulation.
"""
import random
import sys
import time
import zlib

from neuron import h

NEURONS = 1024
SYNAPSES = 10


def wire(context: h.ParallelContext) -> list[object]:
    """Makes this rank's neurons, and returns what has to stay alive."""
    mine = range(context.id(), NEURONS, context.nhost())
    neurons = [h.IntFire1() for _ in mine]
    parts: list[object] = list(neurons)
    for number, neuron in zip(mine, neurons):
        context.set_gid2node(number, context.id())
        context.cell(number, h.NetCon(neuron, None))
    for number, neuron in zip(mine, neurons):
        dice = random.Random(number)
        drive = h.NetStim()
        drive.number = 1e9
        drive.start = 25 * dice.random()
        drive.interval = 12 + 16 * dice.random()
        parts += [drive, h.NetCon(drive, neuron, 0, 0, 1.2)]
        for _ in range(SYNAPSES):
            synapse = context.gid_connect(dice.randrange(NEURONS), neuron)
            synapse.delay = 1
            synapse.weight[0] = 0.1
            parts.append(synapse)
    return parts


def main(milliseconds: float) -> None:
    h.nrnmpi_init()
    context = h.ParallelContext()
    network = wire(context)
    when, who = h.Vector(), h.Vector()
    context.spike_record(-1, when, who)
    context.set_maxstep(10)
    h.finitialize()
    context.barrier()
    start = time.monotonic()
    context.psolve(milliseconds)
    context.barrier()
    seconds = time.monotonic() - start
    spikes = str(sorted(zip(when, who))).encode()
    checksum = int(context.allreduce(zlib.crc32(spikes), 1))
    if context.id() == 0:
        print(f"checksum {checksum} seconds {seconds:.3f}", flush=True)
    context.barrier()
    del network
    h.quit()


main(float(sys.argv[1]))
