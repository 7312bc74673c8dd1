"""Ordinary offset min-sum, with its unit and offset searched by density evolution.

Density evolution prefers fine units, because it never meets the short cycles in which a few wrong
messages outweigh clipped right ones. So the search only offers units that are coarse enough for the
largest message to stand for a high LLR.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ldpcgen.design.evolution.ensemble import ensemble_of
from ldpcgen.design.evolution.outcome import CONVERGED, Outcome
from ldpcgen.design.evolution.point import capacity_ebn0, lowest_ebn0
from ldpcgen.design.evolution.predict import Candidate, compare, follow
from ldpcgen.design.layers import Layers
from ldpcgen.design.settings import Settings
from ldpcgen.design.tables.widths import DB_PER_BIT, base_degrees, mean_bits
from ldpcgen.model.channels.channel import Channel, noise_sigma
from ldpcgen.model.channels.information import level_llrs
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, MinSum, Origin
from ldpcgen.model.messages import level_count

# By the width of the messages or of the channel, whichever is less: the LLRs that a level may span.
_STEPS = {
    3: (1.0, 1.25, 1.5, 1.75),
    4: (0.625, 0.75, 0.875, 1.0),
    5: (0.375, 0.4375, 0.5, 0.625),
    6: (0.21875, 0.25, 0.3125, 0.375),
}
# The unit and the offset are chosen for this many iterations, whatever the limit is. More would
# favour finer units, whose higher floor costs more than the iterations gain.
_ITERATIONS = 10
_CLEAN_SHARE = 0.9
_MOST_CLIPPED = 0.7  # The share of the channel's range that a ring keeps at least.
_LARGEST_OFFSET = 0.8  # As an LLR. Rounding down takes off half a step more.


@dataclass(frozen=True)
class _Choice:
    """One candidate: the rule, and the LLR between two thresholds of the channel quantizer."""

    rule: MinSum
    unit: float


def uniform_quantizer(unit: float, bits: int, sigma: float, channel: Channel) -> ChannelQuantizer:
    """Rounds the magnitude of a true LLR down to a multiple of ``unit``."""
    step = unit / llr_worth(channel, sigma)
    return ChannelQuantizer.for_llrs(step * np.arange(1, level_count(bits)), sigma, channel)


def llr_worth(channel: Channel, sigma: float) -> float:
    """The true LLR for each one that the channel reports. A capture may have any scale."""
    if channel.measurement is None:
        return 1.0
    magnitudes, masses = channel.histogram(sigma)
    return float(masses[1] @ level_llrs(masses) / (masses[1] @ magnitudes))


def min_sum_design(
    code: Code,
    options: Settings,
    layers: Layers,
    ebn0: float | None,
    like: Decoder | None = None,
    *,
    erasing: bool = False,
    chosen_for: int | None = None,
) -> Decoder:
    """The design for ``ebn0``, by default the lowest at which density evolution converges.

    ``like`` is another member of a family, whose LLR thresholds, rule and sum limit are kept.
    With ``erasing``, which simulation/quiet.py explains, there is no offset. Only a stored
    baseline has its unit ``chosen_for`` another number of iterations than the usual.
    """
    bits, channel_bits, channel = options.bits, options.channel_bits, options.link
    ensemble, few = ensemble_of(code, layers), chosen_for or _ITERATIONS

    def parts(choice: _Choice, at: float, iterations: int) -> tuple[ChannelQuantizer, Candidate]:
        sigma, unit = noise_sigma(at, code.rate), choice.unit
        if like is None:
            if erasing and channel.gaussian:  # A clean sample must pass the level that is worth 0.
                unit = min(unit, _CLEAN_SHARE * channel.llr_of(1, sigma))
            quantizer = uniform_quantizer(unit, channel_bits, sigma, channel)
        else:
            quantizer = like.quantizer.at(sigma)
        stages = choice.rule.stages(bits, channel_bits, iterations, unit / 2)
        return quantizer, Candidate(quantizer.probabilities(sigma), stages)

    def tried(some: list[_Choice], at: float, iterations: int = few) -> list[Outcome]:
        return compare(ensemble, [parts(choice, at, iterations)[1] for choice in some])

    def lowest(choice: _Choice, start: float, step: float, iterations: int = few) -> float:
        return lowest_ebn0(lambda at: tried([choice], at, iterations)[0].converged, start, step)

    if like is not None and like.min_sum is not None:
        choices = [_Choice(like.min_sum, 2 * like.stages[0].step)]
    else:
        choices = _choices(code, bits, channel_bits)
        if erasing:
            plain = [choice for choice in choices if not choice.rule.offset]
            choices = plain if bits > 4 else plain[:1]  # A coarser unit leaves too few levels.
    usual = min(choices, key=lambda c: abs(c.unit * (c.rule.offset + 2**c.rule.shift / 2) - 0.45))
    point = lowest(usual, capacity_ebn0(code.rate, channel) + 1.5, 0.64) if ebn0 is None else ebn0
    outcomes = dict(zip(choices, tried(choices, point), strict=True))
    if chosen_for is None:  # One that stalls at once would keep pace up to there.
        least = min(outcome.residuals[-1] for outcome in outcomes.values())
        choices = [c for c in choices if outcomes[c].residuals[-1] <= max(CONVERGED, 2 * least)]
    best = max(choices, key=lambda choice: outcomes[choice].pace(outcomes[usual]))
    if (
        options.schedule == "ring"
        and not erasing
        and len(narrower := _narrower(best, code, options)) > 1
    ):
        best = min(narrower, key=lambda choice: lowest(choice, point, 0.04) + narrower[choice])
    if ebn0 is None:
        point = lowest(best, point, 0.02, options.horizon)
    quantizer, candidate = parts(best, point, options.horizon)
    outcome = follow(ensemble, candidate)
    decoder = Decoder(
        code=code,
        quantizer=quantizer,
        message_bits=bits,
        stages=outcome.stages,
        edge_classes=(0,) * code.edges,
        odd_sums=True,
        schedule="layered" if layers else "flooding",
        layers=layers,
        # Twice the strongest message, which makes posterior LLRs two bits wider than it.
        sum_limit=like.sum_limit if like else 2 << options.table_bits if layers else None,
        origin=Origin(
            ebn0=float(point),
            objective=options.objective,
            tables="min-sum",
            translation_bits=options.table_bits,
            converged=outcome.converged,
            trace=outcome.trace,
        ),
    )
    if like or options.sum_bits is None:
        return decoder
    return replace(decoder, sum_limit=options.sum_limit(code, decoder.collisions))


def _narrower(choice: _Choice, code: Code, options: Settings) -> dict[_Choice, float]:
    """A choice, and those near it that narrow a ring's posterior LLRs, with their width's cost.

    They clip the channel values, and may have an offset that is one larger. The cost is in dB.
    """
    degrees, counts = np.unique(base_degrees(code), return_counts=True)
    highest = choice.rule.clip or level_count(options.channel_bits) - 1
    costs: dict[_Choice, float] = {}
    for offset in (choice.rule.offset, choice.rule.offset + 1):
        strongest = (level_count(options.bits) - 1 << choice.rule.shift) - offset
        widest = math.inf
        for clip in range(highest, math.ceil(_MOST_CLIPPED * highest) - 1, -1):
            bits = mean_bits(degrees, counts, 2 * clip + 1, 2 * strongest)
            if bits < widest and clip < strongest * int(code.variable_degrees.min()):
                kept = clip if clip < level_count(options.channel_bits) - 1 else None
                narrow = replace(choice, rule=replace(choice.rule, offset=offset, clip=kept))
                costs[narrow], widest = DB_PER_BIT[options.bits] * bits, bits
    return costs


def _choices(code: Code, bits: int, channel_bits: int) -> list[_Choice]:
    """All units and offsets. The channel is clipped if it could outvote a column's checks."""
    shift, choices = max(channel_bits - bits, 0), []
    for step in _STEPS[min(bits, channel_bits)]:
        unit = step / 2**shift
        for offset in range(math.floor(_LARGEST_OFFSET / unit) + 1):
            strongest = (level_count(bits) - 1 << shift) - offset
            clip = strongest * int(code.variable_degrees.min()) - 1
            rule = MinSum(
                shift=shift,
                offset=offset,
                clip=clip if clip < level_count(channel_bits) - 1 else None,
            )
            choices.append(_Choice(rule, unit))
    return choices
