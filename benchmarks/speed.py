"""Frames a second of the simulator on one core, in CPU time, with noise and early stop.

A round is one full block of a long run, whose kernels are compiled. With ``--whole`` it is a whole
``simulate`` command, which finds its kernels in the cache. ``--peer COMMAND`` measures another
simulator in turns with ours, since clock rates drift. It is run as
``COMMAND ALIST KIND ITERATIONS SIGMA FRAMES``, and prints its frames a second and its FER. The kind
is ``flooding`` or ``layered`` for min-sum, and otherwise ``bp`` or ``bp-layered``.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ldpcgen
from ldpcgen.model.channels.channel import noise_sigma
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.simulation.trial import Experiment, Trial, blocks
from ldpcgen.yardstick import baseline_for

WARM_UP_ROUNDS = 10
LDPCGEN = sys.executable, "-m", "ldpcgen"
LAYERED = {"schedule": "layered", "bits": 3, "iterations": 10}
MIN_SUM, FIXED = {"bits": 6, "tables": "min-sum"}, {"bits": 3, "tables": "fixed"}


class Case(NamedTuple):
    code: str
    ebn0: float
    frames: int  # Of a whole command.
    options: dict
    baseline: str | None = None
    has_peer: bool = True


CASES = (
    Case("802.3an", 4.3, 8_000_000, {"bits": 2}),
    Case("802.3an", 4.3, 3_000_000, MIN_SUM),
    Case("802.3an", 4.0, 300_000, {"bits": 2}, "bp"),
    Case("wifi-1944-1/2", 2.5, 6_000_000, LAYERED),
    Case("wifi-1944-1/2", 2.5, 6_000_000, LAYERED | MIN_SUM),
    Case("wifi-1944-1/2", 2.0, 400_000, LAYERED, "bp-layered"),
    Case("dvbs2-64800-1/2", 1.6, 30_000, LAYERED | {"iterations": 25, "retries": 0}),
    Case("wifi-648-1/2", 3.0, 10_000_000, FIXED | {"schedule": "layered"}, has_peer=False),
    Case("wifi-648-1/2", 3.0, 10_000_000, FIXED | {"schedule": "ring"}, has_peer=False),
    Case("wifi-1944-5/6", 4.0, 4_000_000, FIXED | {"schedule": "layered"}, has_peer=False),
    Case("wifi-1944-5/6", 4.0, 4_000_000, FIXED | {"schedule": "ring"}, has_peer=False),
)


def single_blocks(decoder, case, _directory):
    """The frames a second and the FER of one round after another."""
    subject = baseline_for(decoder, case.baseline) if case.baseline else decoder
    trial = Trial(subject, case.ebn0, Experiment(count="information"))
    for index, block in enumerate(blocks(subject, 10**8)):
        start = time.process_time()
        fer = np.mean(trial.run(replace(block, expected=10**8), block.size).bit_errors > 0)
        if index >= WARM_UP_ROUNDS:
            yield block.size / (time.process_time() - start), fer


def whole_commands(decoder, case, directory):
    """The same for commands."""
    ldpcgen.save_design(decoder, design := directory / "design.json")
    flags = f"--ebn0 {case.ebn0} --frames {case.frames} --count information --jobs 1 --json"
    flags += f" --baseline {case.baseline}" if case.baseline else ""
    command = [*LDPCGEN, "simulate", design, *flags.split()]
    next(single_blocks(decoder, case, directory))  # It leaves the kernels in the cache.
    while True:
        start = sum(os.times()[2:4])
        printed = subprocess.run(command, capture_output=True, check=True).stdout
        seconds = sum(os.times()[2:4]) - start
        yield case.frames / seconds, json.loads(printed)["points"][0]["fer"]


def theirs(peer, alist, decoder, case):
    sigma, kind = noise_sigma(case.ebn0, decoder.code.rate), case.baseline or decoder.schedule
    arguments = alist, kind, decoder.iterations, sigma, case.frames // 50
    return map(float, subprocess.check_output([*shlex.split(peer), *map(str, arguments)]).split())


def measure(case, given, directory):
    decoder = ldpcgen.design_decoder(case.code, ldpcgen.DesignOptions(**case.options))
    ours = (whole_commands if given.whole else single_blocks)(decoder, case, directory)
    peers, alist, results = given.peer if case.has_peer else [], directory / "h.alist", []
    ldpcgen.save_code(decoder.code, alist)
    for mine in islice(ours, given.rounds):
        results.append([*mine, *(x for peer in peers for x in theirs(peer, alist, decoder, case))])
    rates, fers = np.array(results).T[::2], np.array(results).T[1::2]
    kind = f"{decoder.schedule}, {decoder.message_bits}-bit {decoder.origin.tables}"
    cells = [case.code, case.baseline or kind, f"{case.ebn0} dB"]
    cells += [f"{np.median(r):,.0f} (FER {f.mean():.0e})" for r, f in zip(rates, fers, strict=True)]
    for rate in rates[1:]:
        cells.append(
            "{:.1f} ({:.1f} to {:.1f})".format(*np.percentile(rates[0] / rate, [50, 0, 100]))
        )
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="append", default=[])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--whole", action="store_true")
    given = parser.parse_args()
    print(f"{8 * require_compiler().vector_bytes}-bit vectors")
    print("| code | decoder | Eb/N0 | ldpcgen | each peer | each ratio |")
    with tempfile.TemporaryDirectory() as directory:
        for case in CASES:
            measure(case, given, Path(directory))


if __name__ == "__main__":
    main()
