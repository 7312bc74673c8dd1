import re
from pathlib import Path

import pytest
from support import ROOT

DESIGN = ROOT / "tests/stored/design-v1-flooding.json"


@pytest.mark.parametrize(
    ("simulator", "file", "pattern", "fault", "named"),
    [
        ("verilator", "cn6_node", r" \^ ", " | ", r"ldpc_cn6_node, vector \d+ .*outgoing"),
        (
            "verilator",
            "decoder",
            r"\.received\(inlet_word\[3:0\]",
            ".received(4'h7",
            r"frame \d+ .*m_axis_t",
        ),
        *(
            pytest.param("icarus", *fault, marks=pytest.mark.system)
            for fault in (
                ("outlet", r"full & m_axis_tready", "full", r"frame \d+ \(stalls\)"),
                ("outlet", r"= rst;|rst \?", "1'b0 ?", "m_axis_tvalid is unknown"),
                ("inlet", r"moved & s_axis_tlast", "1'b1", r"early and late tlast"),
            )
        ),
    ],
)
def test_a_planted_fault_fails_with_status_1(cli, simulator, file, pattern, fault, named):
    cli("verilog --lanes 8 -o", "my rtl", DESIGN)
    path = Path(f"my rtl/ldpc_{file}.v")
    text, count = re.subn(pattern, fault, path.read_text())
    assert count
    path.write_text(text)
    line = f"cosim --sim {simulator} --waveform w.vcd --json --rtl"
    result = cli(line, "my rtl", DESIGN, status=1).json
    assert result["mismatches"]
    assert re.search(named, "\n".join(result["details"]))
    assert "m_axis_tdata" in Path("w.vcd").read_text()


def test_verilog_that_does_not_compile_or_fit_the_flags_is_bad_input(cli):
    cli("verilog --arch nodes -o rtl", DESIGN)
    assert "arch nodes" in cli("cosim --arch parallel --rtl rtl", DESIGN, status=2).err
    Path("rtl/ldpc_cn2.v").write_text("module (")
    assert "ldpc_cn2.v:1" in cli("cosim --rtl rtl", DESIGN, status=2).err
