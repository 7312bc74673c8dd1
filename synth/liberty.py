"""Area and delay in a user's cell library, by ABC's mapping and timing."""

import importlib.util
import json
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.yosys import first_error, run_yosys, workspace
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.access import PathLike, read_bytes
from ldpcgen.synth.gates import generic_synthesis
from ldpcgen.synth.netlist import Flat, Netlist


@dataclass(frozen=True, kw_only=True)
class Mapped:
    """A module and all within it, without wires, the clock tree or RAMs.

    Attributes:
        area: Of the cells, flip-flops and buffers included, in the library's unit.
        delay_ns: The longest path through logic, without a flip-flop's own delay and setup time.
    """

    area: float
    delay_ns: float


def read_library(path: PathLike) -> bytes:
    """The content of a Liberty file."""
    content = read_bytes(path)
    if not re.search(rb"\blibrary\s*\(", content):
        raise LdpcgenError(f"{path} is no Liberty file: it has no library group")
    return content


def map_to_library(rtl: Rtl, library: bytes, names: list[str]) -> dict[str, Mapped]:
    """Map each module by itself. Then flatten each of ``names``, buffer its nets, and time it."""
    with workspace(rtl.sources | {"cells.lib": library}) as directory:
        run_yosys(
            [
                "read_liberty -lib -ignore_miss_func -ignore_miss_dir cells.lib",
                *generic_synthesis(rtl),
                "dfflibmap -liberty cells.lib",
                "tee -q -o flops.json stat -json -liberty cells.lib",
                "write_json before.json",
                "abc -liberty cells.lib",
                "opt_clean -purge",
                "write_json netlist.json",
            ],
            directory,
        )
        # The library cells that are there before the logic is mapped are the flip-flops.
        flops = json.loads((directory / "flops.json").read_text())["modules"]
        before = Netlist(directory / "before.json")
        sequential = {cell for name in before.modules for cell in before.cells(name)}
        netlist = Netlist(directory / "netlist.json", lambda cell: cell not in sequential)
        mapped = {}
        for name in names:
            flop_area = flops[f"\\{name}"].get("sequential_area", 0)  # With its submodules.
            area, delay = _time(netlist.flat(name), directory)
            mapped[name] = Mapped(area=round(area + flop_area, 3), delay_ns=delay)
    return mapped


def _time(flat: Flat, directory: Path) -> tuple[float, float]:
    if not flat.gates:
        return 0, 0
    with (directory / "flat.blif").open("w") as stream:
        stream.writelines(f"{line}\n" for line in _blif(flat))
    spec = importlib.util.find_spec("pyosys")
    assert spec is not None and spec.origin is not None
    script = "read_lib -w cells.lib; read_blif flat.blif; topo; buffer -p -N 10; topo; stime"
    done = subprocess.run(
        [Path(spec.origin).with_name("yosys-abc"), "-s", "-c", script],
        cwd=directory,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    found = re.search(r"Area = *([\d.]+).*Delay = *([\d.]+) ps", done.stdout)
    if found is None:
        raise LdpcgenError(
            f"ABC could not time this library: {first_error(done.stdout + done.stderr)}"
        )
    return float(found[1]), round(float(found[2]) / 1000, 4)


def _blif(flat: Flat) -> Iterator[str]:
    driven = np.concatenate([pins[:, -1] for pins in flat.gates.values()])
    read = np.concatenate([pins[:, :-1].ravel() for pins in flat.gates.values()])
    yield ".model flat"
    yield from (f".inputs n{net}" for net in np.setdiff1d(read, driven).tolist())
    yield from (f".outputs n{net}" for net in np.intersect1d(flat.ends, driven).tolist())
    for (kind, names), pins in flat.gates.items():
        line = " ".join([".gate", kind, *(f"{name}=n%d" for name in names)])
        yield from (line % tuple(row) for row in pins.tolist())
    yield ".end"
