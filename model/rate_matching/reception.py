"""A capture of one transmission as a decoder's input, combined with those that came before."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ldpcgen.model.arrays import Flags, Floats
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.erasures import unresolved
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.access import PathLike
from ldpcgen.model.files.captures import inspection
from ldpcgen.model.files.captures.capture import wanted_for
from ldpcgen.model.files.captures.frames import Frames, layout_notes, read_layouts
from ldpcgen.model.files.captures.reading import Reading
from ldpcgen.model.files.captures.table import Source, named
from ldpcgen.model.kernel.decoding import decode_chunks, message_decoder
from ldpcgen.model.rate_matching.circular_buffer import Transmission
from ldpcgen.model.rate_matching.code_block import CodeBlock
from ldpcgen.model.rate_matching.continuity import judge
from ldpcgen.model.rate_matching.harq_file import HarqFile
from ldpcgen.model.rate_matching.soft_buffer import LARGEST, SoftBuffer, chunk_frames
from ldpcgen.model.reference import Decoded

_TRIAL_FRAMES = 4
Rule = Callable[[Decoder, Floats], Decoded]


@dataclass(frozen=True, eq=False)
class Reception:
    """Frames of E values each, and the soft buffer that they are added to.

    Attributes:
        decoder: The one for all that has arrived.
        earlier: The soft buffer before this transmission.
        new: The frames that do not continue it.
        unconfirmed: Those that fail, since their values are misread or may be of other data.
        rule: A link's own way to decode LLRs of any scale, and to judge the result.
        digest: Identifies the capture, if a file keeps the soft buffer.
        notes: Which reading was taken, where two were possible.
        warnings: Why the reading may be wrong, or the decoder may fail.
    """

    decoder: Decoder
    source: Source
    reading: Reading
    frames: Frames
    transmission: Transmission
    earlier: HarqFile
    new: Flags
    unconfirmed: Flags
    rule: Rule | None = None
    digest: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        block: CodeBlock,
        transmission: Transmission,
        source: Source,
        reading: Reading,
        harq: PathLike | None = None,
        rule: Rule | None = None,
    ) -> "Reception":
        """Read a file or an array, and try a few frames. Of several layouts, the best is taken."""
        buffer, channel = block.buffer, block.family.members[0].quantizer.channel
        if reading.samples and (transmission.qm > 2 or channel.modulation not in ("bpsk", "qpsk")):
            raise LdpcgenError(
                f"a sample holds several bits at --qm {transmission.qm} with a design for "
                f"{channel}; leave out --samples, and give the demapper's LLRs"
            )
        # Bits are samples of 1 and -1.
        earlier = HarqFile.open(harq, buffer, reading.samples or reading.hard)
        decoder = block.decoder((*earlier.transmissions, transmission))
        sent = buffer.sent_columns(transmission)
        with named(source):
            layouts = read_layouts(source, wanted_for(reading, decoder, (block.e,), sent))
            none = np.zeros(count := len(layouts[0]), np.bool_)
            if earlier.frames not in (0, count):
                raise LdpcgenError(f"it has {count} frames, and {harq} has {earlier.frames}")
            given = transmission, replace(earlier, frames=count), none, none, rule
            ways = [cls(decoder, source, reading, frames, *given) for frames in layouts]
            best = max(ways, key=lambda way: way._trial().rank) if len(ways) > 1 else ways[0]
            doubt = inspection.misreading(best.frames, decoder, reading, best._placed)
            if doubt and doubt.certain:
                if harq is not None:
                    raise LdpcgenError(doubt.warning)
                best = replace(best, unconfirmed=~none)
            if harq is not None:
                best = best._compared(block)
            notes = (*best.frames.table.notes, *layout_notes(best.frames, len(ways) > 1))
            warnings = [doubt.warning] if doubt else best._warnings()
        if harq is not None and (doubts := best.unconfirmed.sum()):
            warnings.append(
                f"{doubts} frames fail because these values do not confirm what {harq} decodes "
                "to; for new data, remove that file"
            )
        caveats = block.caveats(best.decoder)
        return replace(best, notes=notes + best.notes, warnings=(*caveats, *warnings))

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def later(self) -> HarqFile:
        """The soft buffer after this transmission, which counts once however often it is given."""
        earlier = self.earlier
        if self.digest in earlier.digests:
            return earlier
        sent = (*earlier.transmissions, self.transmission)
        return replace(earlier, transmissions=sent, digests=(*earlier.digests, self.digest or ""))

    def decoded(self, group: int = 1, **options: Any) -> Iterator[Decoded]:
        """The results, whole groups of frames at a time. The options are for ``decode_chunks``."""
        with named(self.source):
            for frames in self._chunks(group):
                part = self._decode(self.decoder, self._combined(frames), **options)
                yield replace(part, success=part.success & ~self.unconfirmed[frames])

    def keep(self) -> None:
        """Update the HARQ file. Call it last, so that a failed command changes nothing."""
        self.later.save(lambda frames: self._combined(frames).values)

    def _chunks(self, group: int = 1) -> Iterator[slice]:
        step = -(-chunk_frames(self.transmission.e) // group) * group
        return (slice(first, first + step) for first in range(0, len(self), step))

    def _received(self, frames: slice) -> Floats:
        values = self.frames.take(frames).astype(np.float64)
        with np.errstate(over="ignore"):
            values = (1 - 2 * values if self.reading.hard else values) * self.reading.factor
        return np.asarray(values.clip(-LARGEST, LARGEST))

    def _alone(self, received: Floats) -> SoftBuffer:
        empty = SoftBuffer.empty(self.earlier.buffer, len(received), samples=self.earlier.samples)
        return empty.combined(self.transmission, received)

    def _placed(self, received: Floats) -> Floats:
        return self._alone(received).decoder_input(self.decoder.code.n)

    def _combined(self, frames: slice) -> SoftBuffer:
        alone, earlier = self._alone(self._received(frames)), self.earlier
        if not earlier.transmissions:
            return alone
        values = earlier.take(frames).values + (0 if self.later is earlier else alone.values)
        values[self.new[frames]] = alone.values[self.new[frames]]
        return replace(alone, values=values, transmissions=self.later.transmissions)

    def _decoder_input(self, decoder: Decoder, soft: SoftBuffer) -> Floats:
        """Hard decisions get their LLR only here, so that every transmission weighs the same."""
        values = soft.decoder_input(decoder.code.n)
        return values * decoder.quantizer.hard_llr if self.reading.hard else values

    def _decode(self, decoder: Decoder, soft: SoftBuffer, **options: Any) -> Decoded:
        """A frame fails if what arrived leaves the decoder to guess an information bit."""
        values, samples = self._decoder_input(decoder, soft), self.reading.samples
        if self.rule:
            return self.rule(decoder, values)
        (part,) = decode_chunks(decoder, [values], samples=samples, **options)
        guessed = unresolved(decoder.code, (values == 0)[part.success])[:, : soft.buffer.k]
        part.success[part.success] = ~guessed.any(axis=1)
        return part

    def _compared(self, block: CodeBlock) -> "Reception":
        """Find the frames that are new to the soft buffer, and whether the capture is."""
        earlier, sent = self.earlier, self.transmission
        digest = hashlib.sha256(f"{sent.e:d} {sent.rv:d} {sent.qm:d}".encode())
        for chunk in self.frames.chunks():
            digest.update(np.ascontiguousarray(chunk, "<f8").data)
        own = replace(self, digest=f"{digest.hexdigest()} {self.reading.factor:g}")
        again = [other for other in earlier.digests if other.startswith(digest.hexdigest())]
        first = block.decoder((sent,))
        nothing = replace(earlier, transmissions=(), digests=())
        afresh = replace(own, decoder=first, earlier=nothing)
        if len(again) == len(earlier.digests):  # A lone capture may be read again in another way.
            return afresh
        if again and own.digest not in again:
            raise LdpcgenError(
                f"it was added to {earlier.path} with another scale or sign; remove that file, and "
                "decode every transmission again"
            )
        before, both = block.decoder(earlier.transmissions), block.decoder(own.later.transmissions)
        new, unconfirmed = self.new.copy(), self.unconfirmed.copy()
        for frames in self._chunks():
            values = self._received(frames)
            new[frames], unconfirmed[frames] = judge(
                block.buffer,
                sent,
                values,
                earlier=self._decode(before, earlier.take(frames)),
                alone=self._decode(first, self._alone(values)),
                combined=self._decode(both, own._combined(frames)),
            )
        notes = []
        if own.later is earlier:
            notes.append(f"{earlier.path} has had this capture before, and it counts once")
        if new.any():
            notes.append(f"{new.sum()} frames are new data, and replace those in {earlier.path}")
        own = afresh if new.all() else replace(own, decoder=both, new=new, unconfirmed=unconfirmed)
        return replace(own, notes=tuple(notes))

    def _trial(self) -> inspection.Trial:
        tried = self._combined(slice(None, None, -(-len(self) // _TRIAL_FRAMES)))
        values = self._decoder_input(self.decoder, tried)
        decode = message_decoder(self.decoder)
        return inspection.Trial.of(self.decoder, values, decode, samples=self.reading.samples)

    def _warnings(self) -> list[str]:
        """HARQ works far from the design's noise, so another scale must decode more to be named."""
        reading, trial, harq = self.reading, self._trial(), self.earlier.path
        found = [trial.sign_warning(reading.invert)]
        helps = not self.earlier.transmissions and trial.decoded > trial.as_given
        if not (reading.hard or self.rule) and (harq is None or helps):
            found.append(trial.scale_warning(reading.scale))
        return list(filter(None, found))
