"""Frames a second of the simulator on one core, in CPU time, with noise and early stop.

``--peer COMMAND`` measures another simulator in turns with ours, since clock rates drift. It is run
as ``COMMAND ALIST SCHEDULE ITERATIONS SIGMA FRAMES``, and prints its frames a second and its FER.
"""

import argparse
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import ldpcgen
from ldpcgen.model.channel import noise_sigma
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.simulation.workers import core_count

LAYERED = {"schedule": "layered", "bits": 3}
# The code, Eb/N0, frames of one round, and design options.
CASES = (
    ("802.3an", 4.3, 200_000, {"bits": 2}),
    ("802.3an", 4.3, 100_000, {"bits": 6, "tables": "min-sum"}),
    ("wifi-1944-1/2", 2.5, 150_000, LAYERED),
    ("wifi-1944-1/2", 2.5, 150_000, LAYERED | {"bits": 6, "tables": "min-sum"}),
    ("dvbs2-64800-1/2", 1.6, 2_048, LAYERED | {"iterations": 25}),
    ("5g-bg1-z384", 2.0, 4_096, LAYERED),
)


def ours(decoder, ebn0, frames, jobs=1, clock=time.process_time):
    start = clock()
    options = {"frames": frames, "jobs": jobs, "count": "information"}
    (point,) = ldpcgen.simulate(decoder, ebn0, **options).points
    return frames / (clock() - start), point.fer


def theirs(peer, alist, decoder, ebn0, frames):
    sigma = noise_sigma(ebn0, decoder.code.rate)
    arguments = alist, decoder.schedule, decoder.iterations, sigma, frames // 4
    rate, fer = subprocess.check_output([*shlex.split(peer), *map(str, arguments)]).split()
    return float(rate), float(fer)


def measure(case, peer, rounds, alist):
    code, ebn0, frames, options = case
    decoder = ldpcgen.design_decoder(code, ldpcgen.DesignOptions(**options))
    ours(decoder, ebn0, 3 * frames)  # A long run compiles quicker kernels on its way.
    runs = [lambda: ours(decoder, ebn0, frames)]
    if peer and not decoder.code.punctured:
        write = [sys.executable, "-m", "ldpcgen", "code", code, "-o", alist]
        subprocess.run(write, stdout=subprocess.DEVNULL, check=True)
        runs.append(lambda: theirs(peer, alist, decoder, ebn0, frames))
    results = [[run() for run in runs] for _ in range(rounds)]
    cells = [code, f"{decoder.schedule}, {decoder.message_bits} bits", f"{ebn0} dB"]
    cells[1] += ", min-sum" * bool(decoder.min_sum)
    for side in zip(*results, strict=True):
        cells.append(f"{median(rate for rate, _ in side):,.0f} (FER {side[0][1]:.0e})")
    if len(runs) > 1:
        ratios = [mine[0] / other[0] for mine, other in results]
        cells.append(f"{median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})")
    print(f"| {' | '.join(cells)} |", flush=True)
    return decoder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    print(f"{8 * require_compiler().vector_bytes}-bit vectors")
    print("| code | decoder | Eb/N0 | ldpcgen | peer | ratio |")
    with tempfile.TemporaryDirectory() as directory:
        alist = Path(directory, "h.alist")
        first, *_ = [measure(case, given.peer, given.rounds, alist) for case in CASES]
    _, ebn0, frames, _ = CASES[0]
    ours(first, ebn0, frames)
    one, every = (
        ours(first, ebn0, 3 * frames * jobs, jobs, time.perf_counter)[0]
        for jobs in (1, core_count())
    )
    print(f"By the clock, {core_count()} threads run the first {every / one:.2f} times as fast.")


if __name__ == "__main__":
    main()
