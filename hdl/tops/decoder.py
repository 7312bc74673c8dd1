"""A core as a top. Its stimuli: timing runs, stalls, bad and blank frames, resets, other codes."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ldpcgen.hdl.cores.core import DecoderCore, Timing
from ldpcgen.hdl.cores.frames import (
    beats_of,
    junk,
    muted_llrs,
    noisy_codewords,
    random_codewords,
    received_llrs,
)
from ldpcgen.hdl.cores.reframing.reads import pieces_of
from ldpcgen.hdl.streams.layouts import ITERATION_BITS
from ldpcgen.hdl.tops.registers import counting, register_phases
from ldpcgen.hdl.tops.top import (
    BACK_TO_BACK,
    Clocks,
    Frame,
    Link,
    Packet,
    Packets,
    Phase,
    Run,
    Top,
    Trial,
    Twin,
)
from ldpcgen.model.arrays import Bits, Floats, Ints
from ldpcgen.model.channels.reads import ReadMode
from ldpcgen.model.codes.frames import emitted_columns, frame_columns, picked
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import family_of
from ldpcgen.model.reference import Decoded, decode_messages, stored_llrs
from ldpcgen.model.tries import Account, cut_tries

ALONE, SLOWEST, PACED = "alone", "slowest", "guaranteed rate"
_LONGEST_BURST = 12
# Where the iterations are not what is tested, a core with a limit gets this one.
_FEW_ITERATIONS = 2
_BENCH_FRAMES, _BENCH_OTHER_CODES = 8, 11
_REFUSED = {"success": 0, "wrong_length": 1, "bad_selection": 1}


class Member(NamedTuple):
    """One code in a core. Only in a family does it have a ``name``."""

    selection: int
    name: str
    decoder: Decoder
    timing: Timing
    columns: Ints
    output_columns: Ints
    values: int
    output_values: int


class DecoderTop(Top):
    """``largest`` is the code that the clocks and the data sheet are for."""

    section = "datasheet/sections/decoder.md"

    def __init__(self, core: DecoderCore) -> None:
        super().__init__("decoder", core, (core.framing.input, core.framing.output))
        self.core, self.family, self.member = core, family_of(core.design), cache(self._member)
        self._answer, self.registers = cache(self.answer), core.registers
        self._known: dict[tuple[Frame, int | None], tuple[Member, Bits, Decoded]] = {}
        self._weight = cache(lambda selection: core.weight(self.member(selection).decoder))

    @classmethod
    def of(cls, core: DecoderCore, earlier: Mapping[str, Top]) -> Top:
        return cls(core)

    def _member(self, selection: int) -> Member:
        core, decoder = self.core, self.family.select(selection)
        if decoder is None:
            raise LookupError(selection)
        name = decoder.code.name if self.family.selection_bits else ""
        columns = core.beat_columns(decoder), core.output_columns(decoder)
        frames = (
            frame_columns(decoder.code, sent_only=core.hardware.sent_only),
            emitted_columns(decoder.code, core.hardware.emit),
        )
        return Member(
            selection, name, decoder, core.timing_of(decoder), *columns, *map(len, frames)
        )

    @property
    def largest(self) -> Member:
        return self.member(self.family.largest)

    @property
    def clocks(self) -> Clocks:
        own = self.largest
        most = own.decoder.iterations
        if budget := own.decoder.budget:
            most = Account().allowance(budget, own.decoder.tries)
        retries = len(cut_tries(own.decoder.tries, most)) - 1
        return Clocks(
            own.timing.period(own.decoder),
            len(own.columns),
            len(own.output_columns),
            own.timing.latency_of(most, retries),
            f"at {most} iteration{'s' if most > 1 else ''}",
        )

    @property
    def patience(self) -> int:
        return self.core.patience

    def twin(self) -> Twin:
        return counting(self._decoding(), self._corrected) if self.registers else self._decoding()

    def _corrected(self, frame: Frame) -> int:
        """The bits that a successful frame has had corrected."""
        own, messages, decoded = self._decoded(frame, None)
        differ = decoded.bits[0] != messages[0] >> own.decoder.channel_bits - 1
        return int(differ[own.decoder.code.transmitted].sum())

    def _decoding(self) -> Twin:
        """Under a budget, frames take the copies' accounts in turn."""
        if not self.core.framing.has_budget:
            return self._answer
        accounts = cycle([Account() for _ in range(self.core.hardware.copies)])

        def answer(frame: Frame) -> Packets:
            account, alone = next(accounts), self._answer(frame)
            status = alone["m_axis"].user
            if status.get("bad_selection"):
                return alone
            decoder = self.member(status["selection"]).decoder
            assert decoder.budget is not None
            rule, weight = (decoder.budget, decoder.tries), self._weight(status["selection"])
            used = min(account.allowance(*rule, weight), status["iterations"])
            account.charge(*rule, used, weight)
            return alone if used == status["iterations"] else self._answer(frame, used)

        return answer

    def answer(self, frame: Frame, allowance: int | None = None) -> Packets:
        """With an ``allowance``, the frame is starved after so many iterations."""
        given, framing = frame.packets["s_axis"], self.core.framing
        status = {"selection": given.user.get("selection", 0)}
        try:
            own, _, decoded = self._decoded(frame, allowance)
        except LookupError:
            return {"m_axis": Packet([0], status | _REFUSED, size=1)}
        assert decoded.posteriors is not None
        width, size = framing.output_value_bits, own.values * framing.value_bits
        pieces = pieces_of(own.decoder, mode) if (mode := self._mode(given)) else 1
        wrong_length = not given.has_length(framing.input, -(-len(own.columns) // pieces), size)
        results = decoded.bits if width == 1 else stored_llrs(decoded.posteriors, width)
        values = picked(results, own.output_columns.ravel())[0]
        status |= {"iterations": int(decoded.iterations[0]), "wrong_length": wrong_length}
        status["success"] = bool(decoded.success[0]) and not wrong_length
        status["starved"] = allowance is not None
        if framing.corrected_bits and status["success"]:
            status["corrected"] = self._corrected(frame)
        beats = beats_of(values, framing.output_lanes, width)
        return {"m_axis": Packet(beats, status, size=own.output_values * width)}

    def foresee(self, frames: Iterable[Frame], allowance: int | None = None) -> None:
        """The reference takes hardly longer for a batch of one code and limit than for a frame."""
        batches: dict[tuple[int, int], dict[Frame, Bits]] = {}
        for frame in dict.fromkeys(frames):
            with suppress(LookupError):
                if (frame, allowance) not in self._known:
                    own, messages, limit = self._request(frame, allowance)
                    batches.setdefault((own.selection, limit), {})[frame] = messages
        for (selection, limit), batch in batches.items():
            own, channel = self.member(selection), np.vstack(list(batch.values()))
            decoded = decode_messages(own.decoder, channel, iterations=limit, posteriors=True)
            for index, (frame, messages) in enumerate(batch.items()):
                self._known[frame, allowance] = own, messages, decoded.only(index)

    def _decoded(self, frame: Frame, allowance: int | None) -> tuple[Member, Bits, Decoded]:
        """The frame's code, its channel messages, and the result. LookupError if it has no code."""
        self.foresee([frame], allowance)
        return self._known[frame, allowance]

    def _request(self, frame: Frame, allowance: int | None) -> tuple[Member, Bits, int]:
        """The frame's code, its channel messages, and its limit."""
        given, framing = frame.packets["s_axis"], self.core.framing
        own = self.member(given.user.get("selection", 0))
        decoder, fraction = own.decoder, self.core.hardware.llr_fraction
        values = given.values(framing.lanes, framing.value_bits, signed=fraction is not None)
        if mode := self._mode(given):
            values = given.values(framing.lanes * pieces_of(decoder, mode), mode.bits)
            values = mode.messages(decoder.channel_bits)[values.reshape(-1, framing.lanes)].astype(
                np.int64
            )
        if fraction is not None:
            values = decoder.quantizer.quantize_llrs(values / 2.0**fraction).astype(np.int64)
        columns, messages = own.columns[: len(values)], np.zeros((1, decoder.code.n), np.uint8)
        messages[0, columns[columns >= 0]] = values[: len(columns)][columns >= 0]
        limit = min(allowance or given.user.get("limit") or decoder.iterations, decoder.iterations)
        return own, messages, limit

    def _mode(self, given: Packet) -> ReadMode | None:
        return dict(enumerate(self.core.decoder.reads, 1)).get(given.user.get("read", 0))

    def read_frames(self, rng: np.random.Generator) -> list[Frame]:
        """For each read mode: frames that decode, one of noise, and some of the wrong length."""
        own, frames, framing = self.largest, [], self.core.framing
        for number, mode in enumerate(own.decoder.reads, 1):
            lanes = framing.lanes * pieces_of(own.decoder, mode)
            for factor in (0.6, 0.85, 3):
                word = picked(random_codewords(own.decoder, 1, rng), own.columns.ravel())[0]
                chances = mode.channel.probabilities(mode.thresholds, mode.sigma * factor).ravel()
                drawn = rng.choice(len(chances), len(word), p=chances / chances.sum())
                wrong, region = np.divmod(drawn, len(mode.levels))
                beats = beats_of((wrong ^ word) << mode.bits - 1 | region, lanes, mode.bits)
                frames.append(Packet(beats, {"read": number, "limit": 0 if factor < 1 else 2}))
            frames += [replace(frames[-1], beats=beats[:-1] or beats * 3)]
            frames += [replace(frames[-1], beats=[*beats, beats[0]])]
        unnamed = (1 << framing.reads.bit_length()) - 1
        frames += [Packet.random(framing.input, len(own.columns), rng, read=unnamed, limit=1)]
        return [Frame({"s_axis": own}, f"read mode {own.user['read']}") for own in frames]

    def frame(
        self, own: Member, llrs: Floats, rng: np.random.Generator, limit: int = 0, beats: int = 0
    ) -> Frame:
        """These LLRs, with ``tlast`` after this many ``beats`` if given. Padding is random."""
        framing, fraction, columns = self.core.framing, self.core.hardware.llr_fraction, own.columns
        values = own.decoder.quantizer.quantize_llrs(llrs).astype(np.int64)
        if fraction is not None:
            half = 1 << framing.value_bits - 1
            values = np.rint(llrs * 2.0**fraction).clip(-half, half - 1).astype(np.int64)
        data, used = (
            beats_of(np.where(columns < 0, 0, own).ravel(), framing.lanes, framing.value_bits)
            for own in (values[columns], -1)
        )
        packet = Packet.random(framing.input, beats or len(columns), rng)
        for index in range(min(len(packet.beats), len(data))):
            packet.beats[index] = data[index] | packet.beats[index] & ~used[index]
        request = {"limit": limit, "selection": own.selection}
        size = None  # A sender may also leave all of tkeep high.
        if framing.input.keeps and rng.integers(2):
            size = own.values * framing.value_bits
        return Frame({"s_axis": Packet(packet.beats, request, size=size)}, own.name)

    def phases(self, trial: Trial) -> list[Phase]:
        """The frames of the trial's code go through twice, and a few more test the unusual."""
        core, own, rng = self.core, self.member(trial.selection), trial.rng
        decoder, beats = own.decoder, len(own.columns)
        _, llrs = noisy_codewords(decoder, max(trial.frames, 4), rng)
        frames = [self.frame(own, row, rng) for row in llrs[: trial.frames]]
        few = min(_FEW_ITERATIONS, decoder.iterations) if core.framing.has_limit else 0
        failing, slow, clean, other = (self.frame(own, row, rng, few) for row in llrs[:4])
        copies = core.hardware.copies
        period = copies * own.timing.cycles_per_frame(few or decoder.iterations)
        latency = own.timing.latency_of(few or decoder.iterations)
        filling = 2 * period + latency
        lengths = [self.frame(own, llrs[2], rng, few, b) for b in (beats - 1, beats + 2, 1) if b]
        if core.framing.input.keeps:
            lengths.append(Frame({"s_axis": replace(clean.packets["s_axis"], size=1)}, own.name))
        phases = [
            Phase(ALONE, frames[:1]),
            Phase(
                SLOWEST,
                frames[:1] * (self._steady(decoder).stop + 1 + core.hardware.interleave) * copies,
            ),
            Phase(BACK_TO_BACK, frames),
            Phase("stalls", frames, stalls=(0.3, 0.5)),
            Phase("full buffers", [clean, slow, clean, other, clean] * copies, blocked=filling),
            Phase("early and late tlast", [*lengths[:2], other, *lengths[2:], slow], (0.2, 0.2)),
            Phase("blank", [self.frame(own, row, rng, few) for row in muted_llrs(decoder, rng)]),
        ]
        if core.framing.has_limit:
            limits = (1, 255, 2, 0, max(decoder.iterations - 1, 1))
            limited = [self.frame(own, llrs[i % 2], rng, limit) for i, limit in enumerate(limits)]
            phases.append(Phase("iteration limits", limited, stalls=(0.1, 0.1)))
        mixed = self._mixed_codes(rng) if own.name else []
        if mixed:
            again = [mixed[index] for index in rng.permutation(len(mixed))]
            phases += [Phase("codes", mixed), Phase("codes with stalls", again, stalls=(0.3, 0.5))]
            phases.append(Phase("codes and full buffers", again[:8], blocked=filling))
        if decoder.reads:
            reads = [*self.read_frames(rng), clean]
            again = [reads[index] for index in rng.permutation(len(reads))]
            phases += [Phase("reads", reads), Phase("reads with stalls", again, stalls=(0.3, 0.5))]
        if decoder.budget:
            paced = self._paced(own, [self.frame(own, row, rng) for row in llrs[:4]], mixed)
            phases[:0] = paced, Phase("reset in debt", [failing], reset_after=2)
        if self.registers:
            phases += register_phases(
                self.family.longest.code.n // core.hardware.lanes, [slow, failing]
            )
        moments = {"loading": beats // 2, "decoding": beats + latency // 2}
        moments["unloading"] = beats + latency + beats // 2
        for index, (moment, clocks) in enumerate(moments.items()):
            phases.append(Phase(f"reset while {moment}", [failing, other], reset_after=clocks + 1))
            phases.append(Phase(f"after a reset while {moment}", [*mixed[index : index + 1], slow]))
        if self.registers:
            phases += register_phases(self.family.longest.code.n // core.hardware.lanes, [])[:1]
        if trial.replay is not None:
            replayed = [self.frame(own, row, rng, trial.limit) for row in trial.replay]
            phases.append(Phase("replay", replayed))
        return phases

    def _steady(self, decoder: Decoder) -> range:
        """Of each copy's failing frames, those that are timed.

        The first find empty buffers and a full credit. The last of an interleaved run is alone.
        """
        if (budget := decoder.budget) is None:
            return range(2, 8 if self.core.hardware.interleave else 4)
        account, debts = Account(), list[int]()
        while account.debt not in debts:
            debts.append(account.debt)
            account.charge(budget, decoder.tries, account.allowance(budget, decoder.tries))
        first = debts.index(account.debt)
        return range(first + 2, len(debts) + 2)

    def _paced(self, own: Member, frames: list[Frame], mixed: list[Frame]) -> Phase:
        """At the guaranteed rate: good frames, noise, and bursts of both."""
        failing, slow, clean, other = frames
        assert own.decoder.budget is not None
        copies, burst = self.core.hardware.copies, min(own.decoder.budget.queue + 2, _LONGEST_BURST)
        runs = [(clean, 2), (failing, burst), (clean, burst), (slow, 2), (other, 1), (failing, 2)]
        frames = [frame for frame, count in runs for _ in range(count * copies)]
        frames += [failing, clean, clean] * copies
        statuses = ((frame, self._answer(frame)["m_axis"].user) for frame in mixed)
        frames += [frame for frame, status in statuses if not status["wrong_length"]]
        members = [self.member(frame.packets["s_axis"].user["selection"]) for frame in frames]
        periods = [each.timing.period(each.decoder) for each in members]
        if copies > 1:  # One of them may get all the slow frames.
            periods = [max(periods)] * len(frames)
        latency = max(each.timing.worst_latency(each.decoder) for each in members)
        return Phase(PACED, frames, periods=periods, latency=latency)

    def _mixed_codes(self, rng: np.random.Generator) -> list[Frame]:
        """Each code succeeds, fails and is blank. Some frames have a wrong length, or no code."""
        frames = []
        for index, own in enumerate(map(self.member, self.family.some_selections(rng))):
            _, (failing, slow, clean) = noisy_codewords(own.decoder, 3, rng, pool=0)
            frames.append(self.frame(own, slow, rng))
            frames.append(self.frame(own, failing, rng, int(rng.integers(1, 4))))
            frames += [self.frame(own, row, rng, 1) for row in muted_llrs(own.decoder, rng)[:2]]
            if index % 3 == 0:
                beats = len(own.columns)
                wrong = (max(beats - 1, 1), beats + 1, 1, 2 * beats)[index // 3 % 4]
                frames.append(self.frame(own, clean, rng, 1, wrong))
        for index, selection in enumerate(self.family.bad_selections() * 2):
            beats = (1, len(frames[0].packets["s_axis"].beats), 2)[index % 3]
            request = {"limit": junk(ITERATION_BITS, rng), "selection": selection}
            packet = Packet.random(self.streams["s_axis"], beats, rng, **request)
            frames.append(Frame({"s_axis": packet}, f"bad selection {selection:#x}"))
        return [frames[index] for index in rng.permutation(len(frames))]

    def measured(self, runs: Mapping[str, Run]) -> dict[str, Any]:
        copies, (slowest,) = self.core.hardware.copies, runs[ALONE].answers
        found: dict[str, Any] = {"mean_cycles_per_frame": runs[BACK_TO_BACK].spacing(slice(None))}
        status = slowest["m_axis"].user
        if status["iterations"] == self.core.decoder.iterations or status["starved"]:
            steady = self._steady(self.member(status["selection"]).decoder)
            timed = slice(steady.start * copies, steady.stop * copies + 1, copies)
            found["cycles_per_frame"] = runs[SLOWEST].spacing(timed)
            found["latency"] = runs[PACED].worst_latency if PACED in runs else runs[ALONE].latency
        return found | {"code": runs[ALONE].phase.frames[0].name or None}

    def link(self, rng: np.random.Generator) -> Link:
        frames = [self.frame(own, llrs, rng) for own, _, llrs in self.codewords(rng)]
        frames += self.read_frames(rng) if self.core.decoder.reads else []
        return Link(self, frames, f"{len(frames)} frames")

    def codewords(self, rng: np.random.Generator) -> list[tuple[Member, Bits, Floats]]:
        """For a bench, words and their LLRs: some of the largest code, and one each of others."""
        own = self.largest
        words, llrs = noisy_codewords(own.decoder, _BENCH_FRAMES, rng, pool=2 * _BENCH_FRAMES)
        sent = list(zip([own] * _BENCH_FRAMES, words, llrs, strict=True))
        others = [s for s in self.family.some_selections(rng) if s != own.selection]
        for code in map(self.member, rng.permutation(others)[:_BENCH_OTHER_CODES].tolist()):
            word = random_codewords(code.decoder, 1, rng)
            noisy = received_llrs(code.decoder, word, 0.8 * code.decoder.quantizer.sigma, rng)
            sent.insert(int(rng.integers(len(sent))), (code, word[0], noisy[0]))
        return sent
