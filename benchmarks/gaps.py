"""The Eb/N0 that decoders need, for the comparisons in docs/design.md.

Usage: python benchmarks/gaps.py [codes] [layered] [compact]
"""

import sys

import ldpcgen
from ldpcgen.design.baselines import design_baseline
from ldpcgen.model.simulation.rates import crossing
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import open_workers
from ldpcgen.reproduction import published


def needed(subject, start, rates, errors):
    with open_workers() as workers:
        results = Run(subject, Experiment(seed=1), workers).sweep(start, min(rates), errors)
    return [results.ebn0_at(rate) for rate in rates]


def designed(code, rates, errors=400, **options):
    decoder = ldpcgen.design_decoder(code, ldpcgen.DesignOptions(**options))
    return needed(decoder, decoder.origin.ebn0, rates, errors)


def row(*cells):
    print(
        "|", " | ".join(f"{c:.2f}" if isinstance(c, float) else c for c in cells), "|", flush=True
    )


def codes():
    row("code", "belief propagation", "4 bits", "3 bits", "2 bits")
    for name, start in (("wifi-648-1/2", 1.5), ("5g-bg2-z52-rows12", 1.2), ("ccsds-c2", 3.4)):
        code = ldpcgen.load_code(name).code
        (best,) = needed(design_baseline("bp", code, 20), start, [1.9e-2], 400)
        ours = (designed(code, [1.9e-2], bits=bits, iterations=20)[0] for bits in (4, 3, 2))
        row(f"`{name}`", best, *(f"{ebn0:.2f} (+{ebn0 - best:.2f})" for ebn0 in ours))


def layered():
    row("schedule", "FER 1e-2", "FER 1e-4")
    for schedule, iterations in (("flooding", 20), ("layered", 10)):
        options = {"bits": 3, "schedule": schedule, "iterations": iterations}
        row(f"{iterations} {schedule}", *designed("wifi-648-1/2", [1e-2, 1e-4], 800, **options))


def compact():
    rates = [1e-3, 1e-5]
    row("tables", "FER 1e-3", "FER 1e-5")
    theirs = (crossing(published.FER["high", "aware-4-2"], rate) for rate in rates)
    row("published", *(f"{ebn0:.3f}" for ebn0 in theirs))
    for tables in ("paper", "compact"):
        row(tables, *(f"{ebn0:.3f}" for ebn0 in designed("802.3an", rates, 300, tables=tables)))


if __name__ == "__main__":
    for part in (codes, layered, compact):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
