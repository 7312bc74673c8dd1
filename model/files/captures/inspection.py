"""Signs that a capture is misread: one sign only, or the wrong coding, scale or sign."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.files.captures.frames import Frames
from ldpcgen.model.files.captures.reading import Reading
from ldpcgen.model.files.captures.words import RAW, WordType
from ldpcgen.model.messages import level_count, level_of
from ldpcgen.model.reference import Decode, decode_messages

# How many times the design's typical magnitude is still plausible. True LLRs grow with the signal
# to noise ratio, 3.5 times in 5.4 dB, and saturate without harm while their frames decode.
_SLACK, _WIDE_SLACK = 2.0, 3.5


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What a few frames do in the quantizer and in the decoder.

    Attributes:
        frames: How many were tried, without those that are all zeros.
        as_given: How many converge as they are.
        decoded: How many converge once ``factor`` is applied.
        inverted: How many do with the other sign. It is tried only if most fail, and a few
            count as none.
        saturated: The share of values in the highest level.
        vanished: The share in the lowest.
        factor: What gives them the design's typical magnitude, if they are far from it.
        iterations: Their mean number, with the best sign and scale.
    """

    frames: int
    as_given: int
    decoded: int
    inverted: int
    saturated: float
    vanished: float
    factor: float | None
    iterations: float

    @classmethod
    def of(
        cls, decoder: Decoder, values: Floats, decode: Decode | None = None, *, samples: bool
    ) -> "Trial":
        """Try LLRs or samples (frames, n), with the reference decoder or a quicker ``decode``."""
        quantizer, sent = decoder.quantizer, values[:, decoder.code.transmitted]
        quantize = quantizer.quantize_samples if samples else quantizer.quantize_llrs

        used = []

        def converged(factor: float) -> int:
            with np.errstate(over="ignore"):
                channel = quantize(values * factor)
            decoded = decode(channel, None) if decode else decode_messages(decoder, channel)
            used.append(float(decoded.iterations.mean()))
            return int(decoded.success.sum())

        def both_signs(factor: float) -> tuple[int, int]:
            count = converged(factor)
            other = converged(-factor) if 2 * count <= len(values) else 0
            return count, other if 8 * other > len(values) else 0  # Short codes converge by chance.

        levels = level_of(quantize(sent), quantizer.bits)
        saturated = float(np.mean(levels == level_count(quantizer.bits) - 1))
        vanished = float(np.mean(levels == 0))
        counts, factor = both_signs(1), None
        as_given = counts[0]
        magnitudes = np.abs(sent[(np.abs(sent) > 1e-30) & (np.abs(sent) < 1e30)])
        if len(magnitudes) and (
            saturated > 0.5 or 4 * np.median(levels) < level_count(quantizer.bits)
        ):
            ratio = float(np.median(magnitudes)) / _typical_magnitude(quantizer, samples)
            slack = _SLACK if samples or max(counts) < len(values) else _WIDE_SLACK
            too_small = ratio < 1 / (_SLACK if vanished > 0.5 else _WIDE_SLACK)
            far = too_small or (saturated > 0.5 and ratio > slack)
            if far and (samples or not _are_true_llrs(magnitudes)):
                counts, factor = both_signs(1 / ratio), 1 / ratio
        return cls(
            frames=max(int(sent.any(axis=1).sum()), 1),
            as_given=as_given,
            decoded=counts[0],
            inverted=counts[1],
            saturated=saturated,
            vanished=vanished,
            factor=factor,
            iterations=min(used),
        )

    @property
    def best(self) -> float:
        """The share of frames that converge with the better sign and scale."""
        return max(self.as_given, self.decoded, self.inverted) / self.frames

    @property
    def rank(self) -> tuple[float, float]:
        """Higher for a likelier layout. Misplaced values may converge too, but more slowly."""
        return self.best, -self.iterations * bool(self.best)

    def scale_warning(self, scale: float | None) -> str | None:
        """Name a better scale than the one that was given."""
        vanish = f"{self.vanished:.0%} of the values vanish in the quantizer's lowest level"
        if self.factor is None:
            return vanish if self.vanished > 0.5 and not self.best else None
        if self.factor < 1:
            what = f"{self.saturated:.0%} of the values saturate the quantizer"
        else:
            what = vanish
        better = f"{float(f'{self.factor * (scale or 1):.2g}'):g}"
        advice = f"--scale {better}" if scale is None else f"a scale of {better}, not {scale:g},"
        return f"{what}; {advice} gives them the magnitude that the design expects"

    def sign_warning(self, invert: bool) -> str | None:
        """Say if the other sign does better."""
        if self.inverted <= max(self.as_given, self.decoded):
            return None
        advice = "they need no inverting" if invert else "--invert swaps bit 0 and bit 1"
        scale = " and that scale" if self.factor else ""
        return (
            f"with the other sign{scale}, {self.inverted} of the "
            f"{self.frames} frames that were tried would decode, and not {self.as_given}; {advice}"
        )


@dataclass(frozen=True)
class Misreading:
    """Why the values may not be what the reading says. If it is ``certain``, no frame succeeds."""

    warning: str
    certain: bool = False


def misreading(
    frames: Frames,
    decoder: Decoder,
    reading: Reading,
    decoder_input: Callable[[Floats], Floats],
    sent: Ints | slice = np.s_[:],
) -> Misreading | None:
    """Judge the ``sent`` values of the frames, which ``decoder_input`` makes (frames, n).

    Values of one sign converge at once. That is right only if they are a constant word's LLRs.
    """
    if reading.hard:
        return None
    table, sample = frames.table, frames.sample().astype(np.float64)
    if (warning := one_sign(frames, sent)) is None:
        return _wrong_coding(sample[:, sent], table.words)
    sample = np.minimum(np.abs(sample), 1e30)
    values = sample[:, sent]
    certain = values.min() < values.max() and (
        frames.view.dtype.kind in "bu"
        or table.word_type is not None
        or bool(np.isin(values, (0, 1)).all())
        or _misses_errors(values * (reading.scale or 1))
        or any(
            Trial.of(decoder, decoder_input(signed), samples=False).best >= 0.5
            for signed in _signed(sample, values)
        )
    )
    if certain:
        return Misreading(f"{warning}; as they were read, all frames fail", certain=True)
    return Misreading(warning)


def _misses_errors(llrs: Floats) -> bool:
    """An LLR L has the wrong sign with the probability 1 / (1 + e^L), so weak ones have both."""
    weak = llrs[(llrs > 0) & (llrs < min(llrs.mean() / 4, 30))]
    return bool(np.sum(1 / (1 + np.exp(weak))) > max(8, llrs.size / 100))


def _signed(frames: Floats, sent: Floats) -> tuple[Floats, ...]:
    """Offset binary, two's complement and sign and magnitude, if about half the values are high."""
    whole = (sent == np.round(sent)).all()
    half = 2.0 ** (int(sent.max()).bit_length() - 1) if whole else sent.mean()
    if abs(np.mean(sent >= half) - 0.5) > 0.15:
        return ()
    high = frames >= half
    return (
        frames - half,
        np.where(high, frames - 2 * half, frames),
        np.where(high, half - frames, frames),
    )


def one_sign(frames: Frames, sent: Ints | slice) -> str | None:
    """Warn unless the values, as they stand in the file, have both signs."""
    low, high, only_bits = np.inf, -np.inf, True
    for chunk in (chunk[:, sent] for chunk in frames.chunks()):
        low, high = min(low, float(chunk.min())), max(high, float(chunk.max()))
        if low < 0 < high:
            return None
        only_bits = only_bits and bool(((chunk == 0) | (chunk == 1)).all())
    if low < 0:
        return "no value is positive, so every bit is seen with the same sign"
    words, word_type = frames.table.words, frames.table.word_type
    if only_bits:
        advice = "for bits, 0 and 1, give --hard"
    elif word_type:
        advice = f"for binary words in two's complement, give --dtype {word_type}"
    elif words and words.base != RAW:
        narrower = f"{str(words)[:3]}{int(high).bit_length()}"
        advice = f"the words use fewer bits: are they {narrower}, or {narrower}-offset?"
    elif high <= 1:
        advice = "turn probabilities into log(p0 / p1)"
    else:
        name = f"{'raw' if frames.wanted.dtype else 'dec'}{int(min(high, 2.0**63)).bit_length()}"
        advice = (
            f"give --dtype {name}-offset for offset binary, {name} for two's complement, "
            f"or {name}-sm for sign and magnitude"
        )
    return f"no value is negative, so only the all-zero word is seen; {advice}"


def _wrong_coding(values: Floats, words: WordType | None) -> Misreading | None:
    """Warn if words that were read as two's complement look like sign and magnitude.

    Positive and negative LLRs have like magnitudes. This misreading turns each negative value -m
    into m minus the full scale, and frames may still converge, though with a loss.
    """
    if words is None or words.coding or words.bits < 3:
        return None
    positive, negative = values[values > 0], -values[values < 0]
    if min(len(positive), len(negative)) < max(values.size / 4, 16):
        return None
    full, typical, other = 2.0 ** (words.bits - 1), np.median(positive), np.median(negative)
    if abs(other - typical) < max(full / 5, 3 * abs(full - other - typical), 2):
        return None
    return Misreading(
        f"the median magnitude is {typical:g} for positive values and {other:g} for negative ones; "
        f"if they are sign and magnitude, give --dtype {replace(words, coding='sm')}"
    )


def _are_true_llrs(magnitudes: Floats) -> bool:
    """Whether they fit a Gaussian channel of any noise, where the variance is twice the mean."""
    power = float(np.mean(magnitudes**2))
    mean = power / (math.sqrt(1 + power) + 1)
    half = math.sqrt(mean) / 2
    folded = mean * math.erf(half) + 4 * half * math.exp(-(half**2)) / math.sqrt(math.pi)
    return 0.85 * (power - folded**2) < float(magnitudes.var()) < 1.15 * (power - folded**2)


def _typical_magnitude(quantizer: ChannelQuantizer, samples: bool) -> float:
    """The median magnitude at the noise that the quantizer was designed for."""
    magnitudes, masses = quantizer.channel.histogram(quantizer.sigma)
    median = float(magnitudes[np.searchsorted(np.cumsum(masses.sum(axis=0)), 0.5)])
    return median if samples else quantizer.channel.llr_of(median, quantizer.sigma)
