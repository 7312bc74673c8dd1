"""Frames a second and peak memory of the simulator: 802.3an at 4.3 dB, noise included.

Runs on one core and on all take turns, and the median of each counts, since clock rates drift.
"""

import resource
from statistics import median

import ldpcgen
from ldpcgen.model.simulation.workers import core_count

ROUNDS = 5


def rate(decoder, jobs):
    frames = jobs * (1_200_000 if decoder.message_bits == 2 else 600_000)
    (point,) = ldpcgen.simulate(decoder, 4.3, frames=frames, jobs=jobs).points
    return point.frames / point.seconds


def main():
    cores = core_count()
    print(f"| message bits | 1 core | {cores} cores | ratio | peak MB |")
    for bits in (2, 3, 4):
        decoder = ldpcgen.design_decoder("802.3an", ldpcgen.DesignOptions(bits=bits))
        rate(decoder, cores)  # A long run compiles a second kernel on its way.
        rounds = [(rate(decoder, 1), rate(decoder, cores)) for _ in range(ROUNDS)]
        one, every = map(median, zip(*rounds, strict=True))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"| {bits} | {one:,.0f} | {every:,.0f} | {every / one:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
