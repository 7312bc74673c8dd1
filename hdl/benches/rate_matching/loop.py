"""The exported bench for rate matching: the whole link, with a retransmission of every block."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ldpcgen.hdl.benches.encoder_phases import encoder_frame, encoder_patience
from ldpcgen.hdl.cores.frames import Frames, beats_of, random_codewords
from ldpcgen.hdl.rate_matching.sizes import Sizes
from ldpcgen.hdl.rate_matching.twin import Packet, Twin
from ldpcgen.hdl.rtl import Rtl
from ldpcgen.hdl.tools.templates import ports_of, render
from ldpcgen.model.channel import GAUSSIAN
from ldpcgen.model.rate_matching.circular_buffer import CircularBuffer, Transmission

_FIRST_RATE, _CAPACITY = 0.8, 0.76
"""So the first transmission is beyond the channel's capacity, and both together are well within."""


def loop_bench(rtl: Rtl) -> dict[str, str]:
    """The bench and its ``.hex`` files, by name."""
    core, encoder, (recovery, matcher) = rtl.core, rtl.encoder, rtl.rate_blocks
    assert core is not None and encoder is not None
    sizes, rng, prefix = recovery.sizes, np.random.default_rng(0), rtl.hardware.prefix
    sigma, most = GAUSSIAN.sigma_for(_CAPACITY), (1 << sizes.llr_bits - 1) - 1
    packets, successes, patience = defaultdict[str, list[Packet]](list), [0, 0], core.patience
    for twins in _code_blocks(sizes):
        whole = Frames(core, twins[0].choice(twins[1].choice().rows).selection, rng)
        (word,) = random_codewords(whole.decoder, 1, rng)
        patience = max(patience, core.patience + encoder_patience(encoder, whole, core))
        combined, rows = np.zeros(0, np.int64), 0
        for turn, twin in enumerate(twins):
            bits, given = twin.sent(word), encoder_frame(encoder, whole, word, rng)
            (drawn,) = GAUSSIAN.draw_llrs(sigma, (1, len(bits)), rng)
            noise = np.rint(drawn / sizes.llr_step).clip(-most, most).astype(np.int64)
            combined = twin.combined(np.where(bits, -noise, noise), combined)
            llrs = combined.astype(np.float64) * sizes.llr_step
            frame = Frames(core, twin.choice(rows).selection, rng).of(llrs)
            for name, packet in {
                "information": Packet(given.beats, given.user),
                "control": twin.control(),
                "sent": Packet(beats_of(bits, sizes.lanes, 1), given.status),
                "noise": Packet(
                    beats_of(noise, sizes.lanes, sizes.llr_bits), twin.request(rows, 0)
                ),
                "soft": twin.recovered(combined, 0)["m_axis_soft"],
                "expected": Packet(frame.answer, frame.status),
            }.items():
                packets[f"{name}_beats"].append(packet)
            rows, successes[turn] = twin.choice(rows).rows, successes[turn] + (not frame.failing)
    places = [(encoder, "s_axis"), (matcher, "s_axis_control"), (matcher, "m_axis")]
    places += [(recovery, "s_axis"), (recovery, "m_axis_soft"), (core, "m_axis")]
    files, shapes = {}, {}
    for (name, own), (block, stream) in zip(packets.items(), places, strict=True):
        widths = {port: width for port, _, width in ports_of(block)}
        data, user = widths[f"{stream}_tdata"], widths.get(f"{stream}_tuser", 0)
        lines = [
            f"{(tlast << user | tuser) << data | tdata:x}\n"
            for packet in own
            for tdata, tlast, tuser in packet.signals()
        ]
        files[f"{prefix}_{name}.hex"], shapes[name] = "".join(lines), (len(lines), data + user + 1)
    values = {"blocks": len(packets["expected_beats"]) // 2, "successes": successes}
    bench = render(
        "benches/rate_matching/loop_tb.v", rtl=rtl, shapes=shapes, patience=patience, **values
    )
    return {f"{prefix}_tb.v": bench} | files


def _code_blocks(sizes: Sizes) -> Iterator[list[Twin]]:
    """Two transmissions of each: plain ones, with fillers and a limited buffer, and repeated."""
    lifts = sizes.family.lifts
    large, small = lifts[-1], lifts[len(lifts) // 2]
    for buffer, qm, rv, factor in (
        (CircularBuffer.of(1, large, 0), 2, 2, 1),
        (CircularBuffer.of(2, small, small + 1, 30 * small + 1), 6, 1, 1),
        (CircularBuffer.of(2, lifts[0], 0), 4, 3, 5),
    ):
        e = qm * round(buffer.k / _FIRST_RATE / qm)
        yield [
            Twin(sizes, buffer, sent)
            for sent in (Transmission(e, 0, qm), Transmission(factor * e, rv, qm))
        ]
