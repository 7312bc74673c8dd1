"""Frames a second of the simulator on one core, in CPU time, with noise and early stop.

A round is one full block of a long run, whose kernels are compiled. ``--peer COMMAND`` measures
another simulator in turns with ours, since clock rates drift. It is run as
``COMMAND ALIST SCHEDULE ITERATIONS SIGMA FRAMES``, and prints its frames a second and its FER.
"""

import argparse
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ldpcgen
from ldpcgen.model.channel import noise_sigma
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.simulation.trial import Experiment, Trial, blocks

WARM_UP_ROUNDS = 10
LAYERED, MIN_SUM = {"schedule": "layered", "bits": 3}, {"bits": 6, "tables": "min-sum"}
CASES = (
    ("802.3an", 4.3, {"bits": 2}),
    ("wifi-1944-1/2", 2.5, LAYERED),
    ("dvbs2-64800-1/2", 1.6, LAYERED | {"iterations": 25}),
    ("802.3an", 4.3, MIN_SUM),
    ("wifi-1944-1/2", 2.5, LAYERED | MIN_SUM),
    ("5g-bg1-z384", 2.0, LAYERED),
)


def ours(decoder, ebn0):
    """The frames a second and the FER of one round after another, and its frames."""
    experiment = Experiment(random_codewords=bool(decoder.code.punctured), count="information")
    trial = Trial(decoder, ebn0, experiment)
    for block in blocks(decoder, 10**8):
        start = time.process_time()
        fer = np.mean(trial.run(block, block.size).bit_errors > 0)
        yield block.size / (time.process_time() - start), fer, block.size


def theirs(peer, alist, decoder, ebn0, frames):
    sigma = noise_sigma(ebn0, decoder.code.rate)
    arguments = alist, decoder.schedule, decoder.iterations, sigma, frames
    return map(float, subprocess.check_output([*shlex.split(peer), *map(str, arguments)]).split())


def measure(code, ebn0, options, peer, rounds, alist):
    decoder = ldpcgen.design_decoder(code, ldpcgen.DesignOptions(**options))
    simulation, results = ours(decoder, ebn0), []
    for _ in range(WARM_UP_ROUNDS):
        next(simulation)
    peer = None if decoder.code.punctured else peer
    if peer:
        write = [sys.executable, "-m", "ldpcgen", "code", code, "-o", alist]
        subprocess.run(write, stdout=subprocess.DEVNULL, check=True)
    for _ in range(rounds):
        *mine, frames = next(simulation)
        results.append([*mine, *(theirs(peer, alist, decoder, ebn0, frames // 4) if peer else ())])
    rates, fers = np.array(results).T[::2], np.array(results).T[1::2]
    kind = f"{decoder.schedule}, {decoder.message_bits} bits" + ", min-sum" * bool(decoder.min_sum)
    cells = [code, kind, f"{ebn0} dB"]
    cells += [f"{np.median(r):,.0f} (FER {f.mean():.0e})" for r, f in zip(rates, fers, strict=True)]
    if peer:
        quartiles = np.percentile(rates[0] / rates[1], [50, 25, 75])
        cells.append("{:.1f} ({:.1f} to {:.1f})".format(*quartiles))
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer")
    parser.add_argument("--rounds", type=int, default=15)
    given = parser.parse_args()
    print(f"{8 * require_compiler().vector_bytes}-bit vectors")
    print("| code | decoder | Eb/N0 | ldpcgen | peer | ratio |")
    with tempfile.TemporaryDirectory() as directory:
        for case in CASES:
            measure(*case, given.peer, given.rounds, Path(directory, "h.alist"))


if __name__ == "__main__":
    main()
