"""Signs that a capture is misread: one sign only, the wrong scale, or the wrong sign."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Floats
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.messages import level_count, level_of
from ldpcgen.model.quantizer import ChannelQuantizer
from ldpcgen.model.reference import decode_messages

# How many times the design's typical size is still plausible. True LLRs grow with the signal to
# noise ratio, 3.5 times in 5.4 dB, and saturate without harm while their frames decode.
_SLACK, _WIDE_SLACK = 2.0, 3.5


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What a few frames do in the quantizer and in the decoder.

    Attributes:
        frames: How many were tried.
        decoded: How many converge, once ``factor`` is applied.
        inverted: How many do with the other sign. It is tried only if most fail, and a few
            count as none.
        saturated: The share of values in the highest level.
        vanished: The share in the lowest.
        factor: What gives them the design's typical size, if they are far from it.
    """

    frames: int
    decoded: int
    inverted: int
    saturated: float
    vanished: float
    factor: float | None

    @classmethod
    def of(cls, decoder: Decoder, values: Floats, *, samples: bool) -> "Trial":
        """Try LLRs or samples (frames, n)."""
        quantizer, sent = decoder.quantizer, values[:, decoder.code.transmitted]
        quantize = quantizer.quantize_samples if samples else quantizer.quantize_llrs

        def converged(factor: float) -> int:
            with np.errstate(over="ignore"):
                return int(decode_messages(decoder, quantize(values * factor)).success.sum())

        def both_signs(factor: float) -> tuple[int, int]:
            count = converged(factor)
            other = converged(-factor) if 2 * count <= len(values) else 0
            return count, other if 8 * other > len(values) else 0  # Short codes converge by chance.

        levels = level_of(quantize(sent), quantizer.bits)
        saturated = float(np.mean(levels == level_count(quantizer.bits) - 1))
        vanished = float(np.mean(levels == 0))
        counts, factor = both_signs(1), None
        sizes = np.abs(sent[(np.abs(sent) > 1e-30) & (np.abs(sent) < 1e30)])
        if len(sizes) and (saturated > 0.5 or 4 * np.median(levels) < level_count(quantizer.bits)):
            ratio = float(np.median(sizes)) / _typical_size(quantizer, samples)
            slack = _SLACK if samples or max(counts) < len(values) else _WIDE_SLACK
            too_small = ratio < 1 / (_SLACK if vanished > 0.5 else _WIDE_SLACK)
            if too_small or (saturated > 0.5 and ratio > slack):
                counts, factor = both_signs(1 / ratio), 1 / ratio
        return cls(
            frames=len(values),
            decoded=counts[0],
            inverted=counts[1],
            saturated=saturated,
            vanished=vanished,
            factor=factor,
        )

    @property
    def best(self) -> float:
        """The share of frames that converge with the better sign."""
        return max(self.decoded, self.inverted) / self.frames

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
        return f"{what}; {advice} gives them the size that the design expects"

    def sign_warning(self, invert: bool) -> str | None:
        """Say if the other sign does better."""
        if self.inverted <= self.decoded:
            return None
        advice = "they need no inverting" if invert else "--invert swaps bit 0 and bit 1"
        return (
            f"with the other sign, {self.inverted} of the {self.frames} frames that were tried "
            f"would decode, and not {self.decoded}; {advice}"
        )


def one_sign(
    chunks: Iterable[NDArray[Any]], dtype: str | None, word_type: str | None
) -> str | None:
    """Warn unless the values, as they stand in the file, have both signs."""
    low, high, only_bits = np.inf, -np.inf, True
    for chunk in chunks:
        low, high = min(low, float(chunk.min())), max(high, float(chunk.max()))
        if low < 0 < high:
            return None
        only_bits = only_bits and bool(((chunk == 0) | (chunk == 1)).all())
    if low < 0:
        return "no value is positive, so every bit has the same sign, and the result means nothing"
    if only_bits:
        advice = "for bits, 0 and 1, give --hard"
    elif word_type:
        advice = f"for binary words in two's complement, give --dtype {word_type}"
    elif str(dtype).startswith(("hex", "bin")):
        width = int(high).bit_length()
        advice = f"the words use {width} bits: are they {str(dtype)[:3]}{width}, or offset binary?"
    elif high <= 1:
        advice = "turn probabilities into log(p0 / p1)"
    else:
        advice = "subtract the offset of unsigned values, or read two's complement as signed"
    return f"no value is negative, so only the all-zero word is seen; {advice}"


def _typical_size(quantizer: ChannelQuantizer, samples: bool) -> float:
    """The median size at the noise that the quantizer was designed for."""
    sizes, masses = quantizer.channel.histogram(quantizer.sigma)
    median = float(sizes[np.searchsorted(np.cumsum(masses.sum(axis=0)), 0.5)])
    return median if samples else quantizer.channel.llr_of(median, quantizer.sigma)
