"""Processor time and memory of reading, designing and decoding at 6,480 and 64,800 columns.

Each command runs in a process of its own, on an alist of a regular (3, 6) code.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

STEPS = {
    "read": "code h.alist",
    "design": "design h.alist -o d.json",
    "decode 32 frames": "decode d.json in.npy --samples -o out.npy",
    "simulate 2,560 frames": "simulate d.json --ebn0 3 --frames 2560 --jobs 1",
}


def measure(arguments, directory):
    command = [sys.executable, "-m", "ldpcgen", *arguments.split()]
    process = subprocess.Popen(command, cwd=directory, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def main():
    print(f"| columns | {' | '.join(STEPS)} |")
    for n in (6_480, 64_800):
        with tempfile.TemporaryDirectory() as directory:
            measure(f"code regular-3-6-{n} -o h.alist", directory)
            np.save(Path(directory, "in.npy"), np.random.default_rng(0).normal(1, 0.7, (32, n)))
            cells = [measure(arguments, directory) for arguments in STEPS.values()]
        print(f"| {n:,} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
