"""From a code and a few choices to a decoder, at a given Eb/N0 or at one found here."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

from ldpcgen.design.channel import optimal_quantizer
from ldpcgen.design.compact_tables import best_plan, compact_flooding
from ldpcgen.design.ensemble import ensemble_of
from ldpcgen.design.evolution import Evolution
from ldpcgen.design.layered import UNIT_FACTORS, LayeredPlan, layered_design
from ldpcgen.design.layers import choose_layers
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.outcome import Outcome
from ldpcgen.design.paper_tables import paper_flooding
from ldpcgen.design.point import DESIGN_RANGE, capacity_ebn0, lowest_ebn0
from ldpcgen.model.channel import crossover_ebn0, noise_sigma
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Decoder, Origin
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.messages import level_count
from ldpcgen.model.quantizer import ChannelQuantizer

__all__ = ["DESIGN_RANGE", "DesignOptions", "Designer", "capacity_ebn0", "lowest_ebn0"]

_MAX_DEGREE = 256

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
        return self._lowest(method, capacity_ebn0(self.code.rate, self.options.link) + 1.2, 0.64)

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
