"""The time and the peak memory of every command, on the command line and through Python.

Each runs in a process of its own, in a directory that holds what earlier ones wrote. ``small`` and
``large`` use codes that nothing was tuned to, and differ by a factor of 10 in the code's length or
in the number of frames. ``goals`` are the commands whose times docs/speed.md gives first.
Kernels are compiled once and kept, unless ``--cold`` gives each command an empty cache.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time

DESIGN = "DesignOptions(schedule='layered')"
# For each command: its arguments, and the same in Python. {n} is a length, and {frames} a count.
COMMANDS = (
    ("code regular-4-8-{n} -o h.alist", "save_code(load_code('regular-4-8-{n}'), 'h.alist')"),
    ("code h.alist", "describe_code('h.alist')"),
    ("design h.alist", "design_decoder('h.alist')"),
    (
        "design h.alist --schedule layered -o d.json",
        f"save_design(design_decoder('h.alist', {DESIGN}), 'd.json')",
    ),
    (
        "design h.alist --schedule ring -o ring.json",
        "design_decoder('h.alist', DesignOptions(schedule='ring'))",
    ),
    ("simulate d.json --ebn0 2.2 --frames 20000", "simulate(D, 2.2, frames=20000)"),
    (
        "simulate d.json --ebn0 2.2 --frames 2000 --baseline bp-layered",
        "simulate(D, 2.2, frames=2000, baseline='bp-layered')",
    ),
    ("verilog d.json -o rtl", "export_verilog(D, 'rtl')"),
    ("verilog ring.json -o ring", "export_verilog(load_design('ring.json'), 'ring')"),
    (
        "cosim d.json --parallelism 30 --frames 2",
        "cosimulate(D, Hardware(parallelism=30), frames=2)",
    ),
    ("synth d.json --parallelism 30", "synthesize(D, Hardware(parallelism=30))"),
    (
        "construct --k {k} --n {sent} --target-fer 1e-4",
        "construct(k={k}, n={sent}, target_fer=1e-4)",
    ),
    (
        "design wifi-1296-2/3 --schedule layered -o w.json",
        f"design_decoder('wifi-1296-2/3', {DESIGN})",
    ),
    (
        "simulate w.json --ebn0 1.9 --frames {frames} -o r.json",
        "simulate(W, 1.9, frames={frames})",
    ),
    (
        "simulate w.json --ebn0 4 --rare --frames {frames}",
        "simulate(W, 4, rare=True, frames={frames})",
    ),
    ("plot r.json -o r.png", "plot_results([load_results('r.json')], 'r.png')"),
    ("encode w.json bits.npy -o words.npy", "encode(W, 'bits.npy')"),
    ("decode w.json llrs.npy -o out.npy", "decode(W, 'llrs.npy')"),
    (
        "design dvbs2-16200-2/3 --schedule layered -o s2.json",
        f"design_decoder('dvbs2-16200-2/3', {DESIGN})",
    ),
    (
        "transmit s2.json s2.bin --modulation 8psk -o tx.cf32",
        "transmit(S2, 's2.bin', 'tx.cf32', modulation='8psk')",
    ),
    (
        "receive s2.json rx.cf32 --modulation 8psk -o back.bin",
        "receive(S2, 'rx.cf32', 'back.bin', modulation='8psk')",
    ),
    (
        "simulate s2.json --link --modulation 8psk --esn0 7.5 --frames {blocks}",
        "simulate(S2, link=True, modulation='8psk', esn0=7.5, frames={blocks})",
    ),
    (
        "explore h.alist --schedule layered --parallelism 30 --bits 3 --min-sum 6",
        "explore('h.alist', 'explored', schedule='layered', parallelism=[30], bits=[3],"
        " min_sum=[6])",
    ),
    (
        "build h.alist --schedule layered --parallelism 30",
        f"build('h.alist', 'built', {DESIGN}, Hardware(parallelism=30))",
    ),
)
SIZES = {
    "small": {"n": 4_800, "k": 400, "sent": 800, "frames": 20_000, "blocks": 500},
    "large": {"n": 48_000, "k": 4_000, "sent": 8_000, "frames": 200_000, "blocks": 5_000},
}
FIT = "build wifi-1944-5/6 --device xc7a35t --mbps"
GOALS = (
    "build 10gbase-t",
    f"{FIT} 300 --target-fer 1e-5 -o fpga",
    f"{FIT} 30000 -o none",
    f"{FIT} 3000 -o none",
    "design wifi-1944-1/2 --schedule ring --iterations 40",
    "design 5g-bg1-z384",
    "design 5g-bg1-z384 --schedule layered",
    "design 5g-bg1-z384 --schedule ring",
    "design ar4ja-16384-1/2 --schedule ring",
    *(f"design {family}" for family in ("wifi", "wimax", "5g", "dvbs2")),
    "design dvbs2-64800-3/4 --schedule layered -o s2.json",
    "receive s2.json qpsk.cf32 -o back.bin",
    "paper",
)
# The inputs that commands read, as Python.
INPUTS = {
    "bits.npy": "np.save('bits.npy', RNG.integers(2, size=({frames}, 864), dtype=np.uint8))",
    "llrs.npy": "np.save('llrs.npy', 5 * noisy(1 - 2 * np.load('words.npy').astype('f4'), 0.62))",
    "s2.bin": "open('s2.bin', 'wb').write(RNG.bytes(1329 * {blocks}))",
    "rx.cf32": "noisy(transmit(S2, 's2.bin', modulation='8psk').sent.view('f4'), 0.29)"
    ".tofile('rx.cf32')",
    # 4,096 frames, 1 dB above the standard's 4.03 dB.
    "qpsk.cf32": "sent = transmit(S2, RNG.bytes(6051 * 512)).sent.view('f4');"
    "open('qpsk.cf32', 'wb').writelines(noisy(sent, 0.3963).data for _ in range(8))",
}
PRELUDE = (
    "import numpy as np; from ldpcgen import *; RNG = np.random.default_rng(0);"
    "noisy = lambda x, sigma: x + sigma * RNG.standard_normal(x.shape, 'f4');"
)
STORED = {"D": "d.json", "W": "w.json", "S2": "s2.json"}


def program(statement):
    """Python that loads the designs which a statement names, and prints the seconds it takes."""
    used = (name for name in STORED if re.search(rf"\({name}[,)]", statement))
    loads = "".join(f"{name} = load_design('{STORED[name]}');" for name in used)
    timed = f"import time; start = time.time(); {statement}; print(time.time() - start)"
    return ["-c", PRELUDE + loads + timed]


def measure(arguments, directory, cold=False):
    """The seconds, the CPU-seconds and the peak megabytes of a process, and what it prints."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as log:
        env = (
            os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({"LDPCGEN_CACHE": cache} if cold else {})
        )
        start, command = time.time(), [sys.executable, *arguments]
        child = subprocess.Popen(command, cwd=directory, env=env, stdout=log, stderr=log)
        _, status, use = os.wait4(child.pid, 0)
        seconds, _, printed = time.time() - start, log.seek(0), log.read()
    if status and "nothing fits" not in printed:
        sys.exit(f"{' '.join(arguments)} failed:\n{printed}")
    return seconds, use.ru_utime + use.ru_stime, use.ru_maxrss / 1024, printed


def run(line, python, size, directory, given):
    """The cells for one command."""
    for name in INPUTS.keys() & set(line.split()):
        measure(program(INPUTS[name].format(**size)), directory)
    words = ["-m", "ldpcgen", *line.format(**size).split()]
    cells = ["{:.1f} s, {:.1f} CPU-s, {:.0f} MB".format(*measure(words, directory, given.cold))]
    if python and not given.no_python:
        *_, peak, printed = measure(program(python.format(**size)), directory, given.cold)
        cells.append(f"{float(printed.split()[-1]):.1f} s, {peak:.0f} MB")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=[*SIZES, "goals"])
    parser.add_argument("--skip", default="^$", help="Leave out the commands with this pattern.")
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--no-python", action="store_true")
    given = parser.parse_args()
    for name in given.sets:
        size = SIZES.get(name, {})
        print(f"| {name} | command line | Python, without its start |")
        with tempfile.TemporaryDirectory() as directory:
            for line, python in COMMANDS if size else [(line, None) for line in GOALS]:
                if not re.search(given.skip, line):
                    cells = run(line, python, size, directory, given)
                    print(f"| `{line.format(**size)}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
