"""What each code loses by sharing a family's channel values, for docs/design.md.

Usage: python benchmarks/family.py [--family wifi] [--bits 3] [--errors 200] [--jobs N]

A short sweep finds where the code's own design reaches FER 1e-4, and the curve's slope there. Both
designs are then measured at that one point.
"""

import argparse
import math

import ldpcgen
from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import open_workers

TARGET = 1e-4


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", default="wifi")
    parser.add_argument("--bits", type=int, default=3)
    parser.add_argument("--errors", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    options = ldpcgen.DesignOptions(bits=arguments.bits, schedule="layered")
    limits = Limits(errors=arguments.errors, frames=round(10 * arguments.errors / TARGET))
    experiment = Experiment(count="information")
    print("| code | Eb/N0 | FER alone | FER as a member | loss (dB) |\n|---|--:|--:|--:|--:|")
    with open_workers(arguments.jobs) as workers:
        for member in ldpcgen.design_decoder(arguments.family, options).members:
            own = ldpcgen.design_decoder(member.code, options)
            run = Run(own, experiment, workers)
            curve = run.sweep(own.origin.ebn0, 3 * TARGET, 50)
            near = curve.ebn0_at(3 * TARGET)
            decade = near - curve.ebn0_at(30 * TARGET)
            ebn0 = round(near + decade * math.log10(3), 2)
            alone = run.measure(ebn0, limits).fer
            shared = Run(member, experiment, workers).measure(ebn0, limits).fer
            loss = decade * math.log10(shared / alone)
            print(
                f"| `{member.code.name}` | {ebn0} | {alone:.1e} | {shared:.1e} | {loss:+.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
