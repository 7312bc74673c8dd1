import subprocess

import numpy as np
import pytest
from amaranth.back import verilog
from amaranth_bench import beats_of, micro_code, outcome, stream
from support import min_sum_decoder, noisy_channel, random_decoder

from ldpcgen import Hardware, LdpcgenError
from ldpcgen.hdl import CheckNode, Core, MinimumGate, VariableNode
from ldpcgen.model.reference import decode_messages

CODE = micro_code(punctured=(2, 3), shortened=(6, 7))
RICH = random_decoder(CODE, iterations=3, column_classes=2, memory=True, seed=3)
CORES = {
    "parallel": (RICH, Hardware(lanes=5)),
    "interleaved": (RICH, Hardware(interleave=True)),
    "unrolled": (RICH, Hardware(arch="unrolled")),
    "min-sum": (min_sum_decoder(CODE, clip=30), Hardware(lanes=4)),
    "layered": (random_decoder(micro_code(), layered=True), Hardware()),
}


def expected(decoder, channel):
    model = decode_messages(decoder, channel)
    return list(zip(model.bits.tolist(), model.iterations, model.success, strict=True))


@pytest.mark.parametrize("kind", CORES)
def test_a_core_equals_the_model(kind):
    decoder, hardware = CORES[kind]
    core, channel = Core(decoder, hardware), noisy_channel(decoder, 24)
    decoded, _, _ = stream(core, [(beats_of(core, decoder, frame), {}) for frame in channel])
    model = expected(decoder, channel)
    assert [outcome(core, decoder, beats) for beats in decoded] == model
    assert len({iterations for _, iterations, _ in model}) > 2


def test_llrs_are_signed():
    decoder = min_sum_decoder(micro_code(), bits=4, channel_bits=4)
    core = Core(decoder, Hardware(llr_bits=7, llr_fraction=2))
    llrs = np.random.default_rng(0).integers(-20, 64, (6, 12))
    decoded, _, _ = stream(core, [(beats_of(core, decoder, frame), {}) for frame in llrs])
    model = expected(decoder, decoder.quantizer.quantize_llrs(llrs / 4))
    assert [outcome(core, decoder, beats) for beats in decoded] == model


def test_nodes_alone_are_no_core():
    with pytest.raises(LdpcgenError, match="no core"):
        Core(RICH, Hardware(arch="nodes"))


@pytest.mark.system
@pytest.mark.parametrize(
    "make",
    [
        lambda: MinimumGate(3),
        lambda: CheckNode(2, 5, Hardware(nodes="paper")),
        lambda: VariableNode(RICH, 0),
        *(lambda kind=kind: Core(*CORES[kind]) for kind in ("parallel", "unrolled", "layered")),
    ],
    ids=["gate", "check", "variable", "parallel", "unrolled", "layered"],
)
def test_icarus_compiles_what_stock_amaranth_converts(tmp_path, make):
    (tmp_path / "top.v").write_text(verilog.convert(make()))
    subprocess.run(["iverilog", "-s", "top", "top.v"], cwd=tmp_path, check=True)
