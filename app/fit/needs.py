"""The Eb/N0 that candidates need for the target, from short simulations.

Every curve is simulated down to a *shallow* frame error rate, which is cheap. The curves that may
win go on to a *deep* one, which is the target if the code's size allows. Below that, a curve is
taken to keep the slope of its last decade. The curves are without a budget. What one adds follows
from the iterations that frames need, by the Markov chain of model/simulation/starvation.py.
"""

import math
from bisect import bisect_left
from collections.abc import Hashable
from dataclasses import replace

from ldpcgen.coding import Progress
from ldpcgen.design.tries import budget_for, least_budget
from ldpcgen.fit.curves import ERRORS, EXPERIMENT, Curves
from ldpcgen.model.arrays import Floats
from ldpcgen.model.channels.channel import EBN0_RANGE
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.simulation.starvation import needs, starved_share
from ldpcgen.model.simulation.trial import Trial
from ldpcgen.model.simulation.workers import Workers
from ldpcgen.model.tries import TICKS, Budget

BEHIND_DB = 0.12
"""A curve that seems this far behind is not simulated further, and nor are narrower ones tried."""

_FEW_ITERATIONS = 15
_MOST_EDGE_FRAMES = 1e10  # For the last point of a deep curve: about ten seconds of CPU time.
_SHALLOW_FACTOR, _HIGHEST_RATE = 30, 1e-2
_COUNTED_EDGES, _FEWEST_FRAMES = 1 << 28, 512
_STEP_DB, _BUDGET_STEPS, _DB_A_DECADE = 0.1, 40, 0.25
# An ample budget starves this share of the target, so far above the Eb/N0 needed without one.
_STARVED_SHARE, _AMPLE_DB = 0.2, 0.02


class Needs:
    """Measures decoders of one code. Those that decode alike share one curve."""

    def __init__(self, target: float, edges: int, workers: Workers, progress: Progress) -> None:
        self._target, self._progress = target, progress
        affordable = float(f"{ERRORS * edges / _MOST_EDGE_FRAMES:.0e}")
        self.deep = max(target, min(affordable, _HIGHEST_RATE))
        self._shallow = max(self.deep, min(self.deep * _SHALLOW_FACTOR, _HIGHEST_RATE))
        self._decoders: dict[Hashable, Decoder] = {}
        self._counted: dict[Hashable, Floats] = {}
        self._shares: dict[Hashable, float] = {}
        self.curves = Curves(self._shallow, self.deep, BEHIND_DB, workers)
        self._at_shallow: dict[Hashable, float] = {}
        self._at_target: dict[Hashable, float] = {}

    @property
    def method(self) -> str:
        """What the figures rest on."""
        text = f"Eb/N0 is for untrained tables, simulated to FER {self.deep:.0e}"
        if self.deep > self._target:
            text += " and extrapolated"
        if self._shallow > self.deep:
            text += f". A figure with ~ follows the others from its gap at {self._shallow:.0e}"
        return text.replace("e-0", "e-") + "."

    def ebn0(self, decoder: Decoder) -> float:
        """The best figure so far, in dB. It is infinite if the decoder never reaches the rate."""
        ebn0, budget = self._alone(decoder), decoder.budget
        if budget is None or ebn0 == math.inf:
            return ebn0
        rate, before = self._target if self._at_target else self._shallow, math.inf
        for step in range(_BUDGET_STEPS):
            point = ebn0 + step * _STEP_DB
            excess = (
                10 ** (-step * _STEP_DB / _DB_A_DECADE)
                + self._starved(decoder, budget, point) / rate
            )
            if excess <= 1:
                return point - _STEP_DB * math.log(excess) / math.log(excess / before)
            before = excess
        return math.inf

    def ample_budget(self, decoder: Decoder, queue: int) -> float:
        """The lowest at which starved frames add only hundredths of a dB."""
        self._alone(decoder)
        self.deepen(decoder)
        point = min(self._alone(decoder), EBN0_RANGE[1]) + _AMPLE_DB
        most = _STARVED_SHARE * self._target

        def is_ample(grant: int) -> bool:
            return self._starved(decoder, budget_for(decoder, grant / TICKS, queue), point) < most

        least = math.ceil(least_budget(decoder) * TICKS)
        highest = max(decoder.iterations * TICKS, least)
        while 2 * least < highest and not is_ample(2 * least):  # High grants have long chains.
            least *= 2
        grants = range(least, min(2 * least, highest))
        return (least + bisect_left(grants, True, key=is_ample)) / TICKS

    def _starved(self, decoder: Decoder, budget: Budget, ebn0: float) -> float:
        """The share of starved frames, between two points of a grid at which frames are counted."""
        below, part = divmod(ebn0 / _STEP_DB, 1)
        alone, logs = self._decoders[_kind(decoder)], []
        for index in (int(below), int(below) + 1):
            if (key := (_kind(decoder), index)) not in self._counted:
                trial = Trial(alone, min(index * _STEP_DB, EBN0_RANGE[1]), EXPERIMENT)
                self._counted[key] = needs(
                    trial, max(_COUNTED_EDGES // alone.code.edges, _FEWEST_FRAMES)
                )
            if (own := (key, budget)) not in self._shares:
                self._shares[own] = starved_share(budget, alone.tries, self._counted[key])
            logs.append(math.log(max(self._shares[own], self._target * 1e-3)))
        return math.exp(logs[0] + part * (logs[1] - logs[0]))

    def _alone(self, decoder: Decoder) -> float:
        """The same without a budget.

        A shallow curve is taken to fall as quickly as the steepest of the deep ones. Until there is
        one, the figures are those for the shallow rate, which serve only to compare.
        """
        key = _kind(decoder)
        if key not in self._at_shallow:
            self._decoders[key] = replace(decoder, budget=None)
            self._at_shallow[key] = self._crossing(decoder, self._shallow)
        if self._shallow == self.deep:
            self.deepen(decoder)
        if key in self._at_target:
            return self._at_target[key]
        falls = [at - self._at_shallow[own] for own, at in self._at_target.items() if at < math.inf]
        return self._at_shallow[key] + min(falls, default=0)

    def is_deep(self, decoder: Decoder) -> bool:
        """Whether its figure is final."""
        return _kind(decoder) in self._at_target

    def deepen(self, decoder: Decoder) -> None:
        """Measure a decoder's curve to the deep rate."""
        if (key := _kind(decoder)) in self._at_target:
            return
        ebn0 = self._at_shallow[key]
        if ebn0 < math.inf and self.deep < self._shallow:
            ebn0 = self._crossing(decoder, self.deep)
        if ebn0 < math.inf and self.deep > self._target:
            before = self.curves.down_to(key, self.deep).ebn0_at(10 * self.deep) or ebn0
            ebn0 += (ebn0 - before) * math.log10(self.deep / self._target)
        self._at_target[key] = ebn0

    def _crossing(self, decoder: Decoder, rate: float) -> float:
        assert decoder.origin is not None
        tables = tables_of(decoder.origin.tables, decoder.message_bits)
        late = " on a ring with conflicts" if decoder.conflicts else ""
        self._progress(f"simulating {tables}{late}, down to FER {rate:g}")
        key = _kind(decoder)
        self.curves.add(key, self._decoders[key])
        ebn0 = self.curves.down_to(key, rate).ebn0_at(rate)
        return math.inf if ebn0 is None else ebn0


def tables_of(style: str, bits: int) -> str:
    """Such as ``5-bit min-sum``."""
    return f"{bits}-bit {style}" if style == "min-sum" else f"{bits}-bit {style} tables"


def _kind(decoder: Decoder) -> Hashable:
    """A ring without conflicts is a layered decoder, and P changes that by hundredths of a dB."""
    order = decoder.parallelism if decoder.conflicts else bool(decoder.layers)
    tables = decoder.origin and decoder.origin.tables
    effort = len(decoder.renewals), decoder.budget is None and decoder.iterations <= _FEW_ITERATIONS
    return tables, decoder.message_bits, bool(decoder.conflicts), order, effort
