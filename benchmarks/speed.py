"""Frames a second and peak memory of the simulator: 802.3an at 4.3 dB, noise included.

Usage: python benchmarks/speed.py [FRAMES]
"""

import resource
import sys

import ldpcgen
from ldpcgen.model.workers import core_count


def main(frames=5_000_000):
    print("| message bits | threads | frames/s | mean iterations | peak MB |")
    for bits in (2, 3, 4):
        decoder = ldpcgen.design_decoder("802.3an", ldpcgen.DesignOptions(bits=bits))
        for jobs in sorted({1, core_count()}):
            (point,) = ldpcgen.simulate(decoder, 4.3, frames=frames, jobs=jobs).points
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            rate = point.frames / point.seconds
            print(f"| {bits} | {jobs} | {rate:,.0f} | {point.mean_iterations:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
