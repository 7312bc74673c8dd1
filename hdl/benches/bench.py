"""The cocotb tests. They play ``job.json`` and write what they see to ``seen.json``.

cosim.py made the job and judges the result. Values are kept as text, since they may hold X.
"""

import json
import random
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSource

_OUTPUTS = ("m_axis_tdata", "m_axis_tlast", "m_axis_tuser")


@cocotb.test()
async def play(dut: Any) -> None:
    """The nodes first, then the core."""
    job = json.loads(Path("job.json").read_text())
    seen: dict[str, Any] = {"ports": {port: [] for port in job["outputs"]}, "phases": []}
    finished = False
    try:
        await _play_nodes(dut, job, seen["ports"])
        if job["phases"]:
            await _Streams(dut, job).play(seen["phases"])
        finished = True
    finally:
        Path("seen.json").write_text(json.dumps(seen | {"finished": finished}))


async def _play_nodes(dut: Any, job: dict[str, Any], seen: dict[str, list[str]]) -> None:
    handles = {port: getattr(dut, port) for port in (*job["inputs"], *seen)}
    for step in range(max(job["outputs"].values(), default=0)):
        for port, values in job["inputs"].items():
            if step < len(values):
                handles[port].value = int(values[step], 16)
        await Timer(1, "ns")
        for port, length in job["outputs"].items():
            if step < length:
                seen[port].append(str(handles[port].value))


class _Streams:
    """Feeds the core through a stock AXI4-Stream source, and takes its beats clock by clock."""

    def __init__(self, dut: Any, job: dict[str, Any]) -> None:
        self._dut, self._job, self._random = dut, job, random.Random(job["seed"])
        bus = AxiStreamBus.from_prefix(dut, "s_axis")
        self._source = AxiStreamSource(bus, dut.clk, dut.rst, byte_lanes=1)

    async def play(self, records: list[dict[str, Any]]) -> None:
        dut = self._dut
        dut.clk.value, dut.rst.value, dut.m_axis_tready.value = 0, 1, 0
        await Timer(1, "ns")
        Clock(dut.clk, 10, "ns").start(start_high=False)
        await self._reset()
        for phase in self._job["phases"]:
            records.append({"beats": [], "entered": [], "fault": None})
            records[-1]["fault"] = await self._phase(phase, records[-1])
            if records[-1]["fault"] or phase["reset_after"] is not None:
                await self._reset()

    async def _reset(self) -> None:
        """One clock of reset must be enough."""
        self._source.clear()
        self._dut.rst.value = 1
        await RisingEdge(self._dut.clk)
        self._dut.rst.value = 0

    def _pauses(self, share: float) -> Iterator[bool]:
        while True:
            yield self._random.random() < share

    async def _phase(self, phase: dict[str, Any], record: dict[str, Any]) -> str | None:
        """Returns the broken rule of the handshake, if any."""
        dut, edge = self._dut, RisingEdge(self._dut.clk)
        for frame in phase["frames"]:
            beats = [int(beat, 16) for beat in frame["beats"]]
            later = [self._random.randrange(256) for _ in beats[1:]]
            self._source.send_nowait(AxiStreamFrame(beats, tuser=[frame["limit"], *later]))
        idle, busy = map(self._pauses, phase["stalls"])
        held, progress = None, phase["blocked"]
        for clock in count():
            if clock == phase["reset_after"]:
                break
            # A sink may wait for tvalid before it raises tready, and a stalling one does.
            waits = phase["stalls"][1] and held is None and clock % 64 < 32
            ready = clock >= phase["blocked"] and not waits and not next(busy)
            self._source.pause, dut.m_axis_tready.value = next(idle), ready
            await edge
            flags = {
                name: str(getattr(dut, name).value) for name in ("m_axis_tvalid", "s_axis_tready")
            }
            if unknown := [name for name, value in flags.items() if value not in "01"]:
                return f"{unknown[0]} is unknown"
            if flags["s_axis_tready"] == "1" and dut.s_axis_tvalid.value and dut.s_axis_tlast.value:
                record["entered"].append(clock)
            beat = None
            if flags["m_axis_tvalid"] == "1":
                beat = [str(getattr(dut, name).value) for name in _OUTPUTS]
            if held not in (None, beat):
                return "m_axis_tvalid fell, or its beat changed, before m_axis_tready"
            held = None if ready else beat
            missing = phase["beats"] - len(record["beats"])
            if beat and ready:
                if not missing:
                    return "m_axis_tvalid rose after the last frame"
                record["beats"].append([clock, *beat])
                progress = clock
            elif clock - progress > (self._job["patience"] if missing else phase["linger"]):
                return "m_axis_tvalid never rose" if missing else None
        return None
