"""From a code and a few choices to a decoder, at a given Eb/N0 or at one found here."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ldpcgen.design.channel import optimal_quantizer
from ldpcgen.design.compact_tables import best_plan, compact_flooding, odd_table
from ldpcgen.design.ensemble import Ensemble, ensemble_of
from ldpcgen.design.evolution import Evolution
from ldpcgen.design.layered import LayeredPlan, layered_design
from ldpcgen.design.layers import choose_layers, layer_parallelism
from ldpcgen.design.min_sum import min_sum_design
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.outcome import Outcome
from ldpcgen.design.paper_tables import paper_flooding
from ldpcgen.design.point import DESIGN_RANGE, capacity_ebn0, lowest_ebn0
from ldpcgen.model.channel import crossover_ebn0, noise_sigma
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, Origin
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.information import level_llrs
from ldpcgen.model.messages import level_count
from ldpcgen.model.quantizer import ChannelQuantizer

__all__ = ["DESIGN_RANGE", "DesignOptions", "Designer"]

_MAX_DEGREE = 256

_Method = Callable[[Evolution, bool], Outcome]


class Designer:
    """Designs decoders for one code and set of options, at any Eb/N0."""

    def __init__(self, code: Code, options: DesignOptions, like: Decoder | None = None) -> None:
        """``like`` is another member of a family, whose channel values and sum limit are kept."""
        if (degree := int(code.variable_degrees.max())) > _MAX_DEGREE:
            raise LdpcgenError(
                f"a column has {degree} ones; designs need a sparse matrix, with {_MAX_DEGREE} "
                "or fewer"
            )
        self.code, self.options, self._like = code, options, like
        layered = options.schedule == "layered"
        self._layers = choose_layers(code, options.parallelism) if layered else ()
        self._parallelism = layer_parallelism(code, options.parallelism) if layered else None

    def evolution(self, ebn0: float) -> tuple[ChannelQuantizer, Evolution]:
        """The channel quantizer for this Eb/N0, and density evolution behind it."""
        options, sigma = self.options, noise_sigma(ebn0, self.code.rate)
        if self._like is None:
            quantizer = optimal_quantizer(sigma, options.channel_bits, options.link)
        else:
            llrs = self._like.quantizer.llr_thresholds
            quantizer = ChannelQuantizer.for_llrs(llrs, sigma, options.link)
        levels, aware = level_count(options.bits), options.objective == "aware"
        channel = quantizer.probabilities(sigma)
        return quantizer, Evolution(self._ensemble, channel, levels, aware, memory=options.memory)

    def design(self) -> Decoder:
        """The decoder that the options ask for."""
        if self.options.ebn0 is not None:
            return self.at(self.options.ebn0)
        if self.options.crossover is not None:
            return self.at(crossover_ebn0(self.options.crossover, self.code.rate))
        if self.options.tables == "min-sum":
            return self._min_sum(None)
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
        if options.tables == "min-sum":
            return self._min_sum(ebn0)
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
            parallelism=self._parallelism,
            sum_limit=self._sum_limit() if self._layers else None,
            origin=Origin(
                ebn0=float(ebn0),
                objective=options.objective,
                tables=options.table_style,
                translation_bits=options.table_bits,
                converged=outcome.converged,
                trace=outcome.trace,
            ),
        )

    def _min_sum(self, ebn0: float | None) -> Decoder:
        decoder = min_sum_design(self.code, self.options, self._layers, ebn0, self._like)
        return replace(decoder, parallelism=self._parallelism)

    def _sum_limit(self) -> int:
        """Leave room for one more update, and make the limit cheap to test."""
        bits = self.options.sum_bits or self.options.table_bits + 3
        return (1 << bits) - (2 << self.options.table_bits)

    def _lowest(self, method: _Method, start: float, step: float) -> float:
        return lowest_ebn0(lambda x: method(self.evolution(x)[1], True).converged, start, step)

    @cached_property
    def _ensemble(self) -> Ensemble:
        few_tables = self.options.table_style == "compact"
        return ensemble_of(self.code, self._layers, few_tables=few_tables)

    @cached_property
    def _plain_point(self) -> float:
        """Where the schedule converges, before any choice between plans."""
        method = self._layered if self._layers else self._paper
        return self._lowest(method, capacity_ebn0(self.code.rate, self.options.link) + 1.2, 0.64)

    @cached_property
    def _method(self) -> _Method:
        options = self.options
        if self._layers:
            return self._layered
        if options.table_style == "paper":
            return self._paper
        _, evolution = self.evolution(self._plain_point + 0.04)
        plan = best_plan(evolution, options.iterations, options.table_bits)
        return lambda at, quick: compact_flooding(at, options.iterations, plan, quick=quick)

    def _paper(self, evolution: Evolution, quick: bool) -> Outcome:
        bits = self.options.table_bits if self.options.table_style == "paper" else 8
        return paper_flooding(evolution, self.options.iterations, bits, quick=quick)

    def _layered(self, evolution: Evolution, quick: bool) -> Outcome:
        options, largest = self.options, (1 << self.options.table_bits - 1) - 1
        if self._like is None:
            llrs = level_llrs(evolution.channel)
            unit = 1.6 * float(llrs[-1]) / (largest + 0.5)
            table = odd_table(llrs, unit, largest)
        else:
            table, unit = self._like.stages[0].channel_table, 2 * self._like.stages[0].step
        plan = LayeredPlan(table, unit, largest, uniform=options.table_style == "paper")
        return layered_design(evolution, options.iterations, plan, quick=quick)
