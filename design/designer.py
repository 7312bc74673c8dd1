"""From a code and a few choices to a decoder, at a given Eb/N0 or at one found here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from ldpcgen.design.channel import optimal_quantizer
from ldpcgen.design.compact_tables import best_plan, compact_flooding
from ldpcgen.design.ensemble import ensemble_of
from ldpcgen.design.evolution import Evolution
from ldpcgen.design.layered import UNIT_FACTORS, LayeredPlan, layered_design
from ldpcgen.design.layers import choose_layers
from ldpcgen.design.outcome import Outcome
from ldpcgen.design.paper_tables import paper_flooding
from ldpcgen.model.channel import Channel, crossover_ebn0, noise_sigma
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import (
    MAX_ITERATIONS,
    OBJECTIVES,
    SCHEDULES,
    TABLE_STYLES,
    Decoder,
    Origin,
)
from ldpcgen.model.errors import LdpcgenError, require_choice, require_integer, require_number
from ldpcgen.model.messages import level_count
from ldpcgen.model.quantizer import ChannelQuantizer

DESIGN_RANGE = (-3.0, 14.0)
_MAX_DEGREE = 256


@dataclass(frozen=True, kw_only=True)
class DesignOptions:
    """The choices behind a design.

    Attributes:
        bits: Width of the messages between nodes, 2 to 4.
        channel_bits: Width of the channel messages, 3 to 5.
        iterations: The most check updates that a frame gets.
        ebn0: The Eb/N0 in dB to design for. By default, the lowest at which density evolution
            converges within the iterations.
        objective: ``aware`` keeps the most information after the check node, ``unaware`` before.
        tables: ``paper`` or ``compact``. By default, paper for flooding and compact for layered.
        schedule: ``flooding`` or ``layered``.
        translation_bits: Width of a table value with its sign (the paper's w_phi), 3 to 10. By
            default 8 for paper tables; for compact ones 5, or 6 with 4-bit messages.
        sum_bits: For the layered schedule, the most bits that a running sum may take. By default,
            3 more than a table value.
        channel: ``awgn``, ``rayleigh`` or ``bsc``.
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam``, ``64qam`` or ``256qam``.
        crossover: For ``bsc``, the probability of a wrong bit to design for, in place of ``ebn0``.
    """

    bits: int = 2
    channel_bits: int = 4
    iterations: int = 10
    ebn0: float | None = None
    objective: str = "aware"
    tables: str | None = None
    schedule: str = "flooding"
    translation_bits: int | None = None
    sum_bits: int | None = None
    channel: str | Channel = "awgn"
    modulation: str = "bpsk"
    crossover: float | None = None

    def __post_init__(self) -> None:
        require_integer("the message width (--bits)", self.bits, 2, 4)
        require_integer("the channel width (--channel-bits)", self.channel_bits, 3, 5)
        require_integer("iterations", self.iterations, 1, MAX_ITERATIONS)
        if self.ebn0 is not None:
            require_number("the design Eb/N0 in dB", self.ebn0, *DESIGN_RANGE)
        if self.link.kind != "bsc" and self.crossover is not None:
            raise LdpcgenError("--crossover needs --channel bsc")
        if self.ebn0 is not None and self.crossover is not None:
            raise LdpcgenError("give --ebn0 or --crossover, not both")
        require_choice("objective", self.objective, OBJECTIVES)
        require_choice("schedule", self.schedule, SCHEDULES)
        require_choice("tables", self.table_style, TABLE_STYLES)
        name = f"with {self.bits}-bit messages, the translation width (--translation-bits)"
        require_integer(name, self.table_bits, self.bits + 1, 10)
        if self.sum_bits is not None:
            if self.schedule != "layered":
                raise LdpcgenError("--sum-bits needs --schedule layered: flooding keeps no sums")
            name = f"with {self.table_bits}-bit tables, the sum width (--sum-bits)"
            require_integer(name, self.sum_bits, self.table_bits + 2, 16)

    @property
    def link(self) -> Channel:
        """The channel with its modulation."""
        if isinstance(self.channel, Channel):
            return self.channel
        return Channel(kind=self.channel, modulation=self.modulation)

    @property
    def table_style(self) -> str:
        """``tables``, or its default."""
        if self.tables is not None:
            return self.tables
        return "compact" if self.schedule == "layered" else "paper"

    @property
    def table_bits(self) -> int:
        """``translation_bits``, or its default."""
        if self.translation_bits is not None:
            return self.translation_bits
        if self.table_style == "paper":
            return 8
        return 6 if self.bits == 4 else 5


def lowest_ebn0(works: Callable[[float], bool], start: float, step: float) -> float:
    """The lowest multiple of 0.01 dB that works, searched from ``start`` in growing steps."""
    bottom, top = (round(100 * limit) for limit in DESIGN_RANGE)
    stride = round(100 * step)
    low = high = min(max(round(100 * start), bottom), top)
    if works(high / 100):
        while (low := max(high - stride, bottom)) < high and works(low / 100):
            high, stride = low, 2 * stride
    else:
        while (high := min(low + stride, top)) > low and not works(high / 100):
            low, stride = high, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle / 100) else (middle, high)
    return high / 100


def capacity_ebn0(rate: float) -> float:
    """Shannon's limit for the Gaussian channel, in dB."""
    noise_sigma(0, rate)
    return 10 * math.log10((4**rate - 1) / (2 * rate))


_Method = Callable[[Evolution, bool], Outcome]


class Designer:
    """Designs decoders for one code and set of options, at any Eb/N0."""

    def __init__(self, code: Code, options: DesignOptions) -> None:
        if (degree := int(code.variable_degrees.max())) > _MAX_DEGREE:
            raise LdpcgenError(
                f"a column has {degree} ones; designs need a sparse matrix, with {_MAX_DEGREE} "
                "or fewer"
            )
        self.code, self.options = code, options
        self._layers = choose_layers(code) if options.schedule == "layered" else ()
        few_tables = options.table_style == "compact"
        self._ensemble = ensemble_of(code, self._layers, few_tables=few_tables)

    def evolution(self, ebn0: float) -> tuple[ChannelQuantizer, Evolution]:
        """The channel quantizer for this Eb/N0, and density evolution behind it."""
        sigma = noise_sigma(ebn0, self.code.rate)
        quantizer = optimal_quantizer(sigma, self.options.channel_bits, self.options.link)
        levels, aware = level_count(self.options.bits), self.options.objective == "aware"
        return quantizer, Evolution(self._ensemble, quantizer.probabilities(sigma), levels, aware)

    def design(self) -> Decoder:
        """The decoder that the options ask for."""
        if self.options.ebn0 is not None:
            return self.at(self.options.ebn0)
        if self.options.crossover is not None:
            return self.at(crossover_ebn0(self.options.crossover, self.code.rate))
        ebn0 = self._plain_point
        if self.options.table_style == "compact" and not self._layers:
            ebn0 = self._lowest(self._method, ebn0 + 0.04, 0.02)
        # The full search is greedy, so it can end a little behind the quick one.
        for extra in (0, 0.01, 0.03, 0.07, 0.15):
            decoder = self.at(min(round(ebn0 + extra, 2), DESIGN_RANGE[1]))
            if decoder.origin and decoder.origin.converged:
                break
        return decoder

    def at(self, ebn0: float) -> Decoder:
        """The decoder for this design Eb/N0."""
        options = self.options
        quantizer, evolution = self.evolution(ebn0)
        outcome = self._method(evolution, False)
        return Decoder(
            code=self.code,
            quantizer=quantizer,
            message_bits=options.bits,
            stages=outcome.stages,
            edge_classes=self._ensemble.edge_classes,
            odd_sums=bool(self._layers) or options.table_style == "compact",
            layers=self._layers,
            sum_limit=self._sum_limit(outcome) if self._layers else None,
            origin=Origin(
                ebn0=float(ebn0),
                objective=options.objective,
                tables=options.table_style,
                translation_bits=options.table_bits,
                converged=outcome.converged,
                trace=outcome.trace,
            ),
        )

    def _sum_limit(self, outcome: Outcome) -> int:
        """Leave room for one more update, and make the limit cheap to test."""
        bits = self.options.sum_bits or self.options.table_bits + 3
        largest = max(chain.from_iterable(t for s in outcome.stages for t in s.check_tables))
        return (1 << bits) - (1 << (2 * largest).bit_length())

    def _lowest(self, method: _Method, start: float, step: float) -> float:
        return lowest_ebn0(lambda x: method(self.evolution(x)[1], True).converged, start, step)

    @cached_property
    def _plain_point(self) -> float:
        """Where the schedule converges, before any choice between plans."""
        method = self._layered(1.0) if self._layers else self._paper
        return self._lowest(method, capacity_ebn0(self.code.rate) + 1.5, 0.64)

    @cached_property
    def _method(self) -> _Method:
        options = self.options
        if not self._layers and options.table_style == "paper":
            return self._paper
        _, evolution = self.evolution(self._plain_point + 0.04)
        if self._layers:
            outcomes = {f: self._layered(f)(evolution, True) for f in UNIT_FACTORS}
            return self._layered(max(outcomes, key=lambda f: outcomes[f].pace(outcomes[1.0])))
        plan = best_plan(evolution, options.iterations, options.table_bits)
        return lambda at, quick: compact_flooding(at, options.iterations, plan, quick=quick)

    def _paper(self, evolution: Evolution, quick: bool) -> Outcome:
        bits = self.options.table_bits if self.options.table_style == "paper" else 8
        return paper_flooding(evolution, self.options.iterations, bits, quick=quick)

    def _layered(self, unit_factor: float) -> _Method:
        options = self.options
        largest = (1 << options.table_bits - 1) - 1
        plan = LayeredPlan(largest, unit_factor, uniform=options.table_style == "paper")
        return lambda at, quick: layered_design(at, options.iterations, plan, quick=quick)
