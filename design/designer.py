"""Designs a decoder for a code, at a given Eb/N0 or at the lowest one at which it converges."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ldpcgen.design.evolution.density import Evolution
from ldpcgen.design.evolution.ensemble import Ensemble, ensemble_of
from ldpcgen.design.evolution.outcome import Outcome
from ldpcgen.design.evolution.point import DESIGN_RANGE, capacity_ebn0, lowest_ebn0
from ldpcgen.design.layers import choose_layers, layer_parallelism
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.quiet import first_to_pass
from ldpcgen.design.reads import read_counts, with_reads
from ldpcgen.design.ring_order import on_ring
from ldpcgen.design.settings import Settings, settle
from ldpcgen.design.tables.channel import optimal_quantizer
from ldpcgen.design.tables.compact import best_constants, compact_flooding
from ldpcgen.design.tables.decisions import decisive
from ldpcgen.design.tables.fixed import FixedDesigner
from ldpcgen.design.tables.layered import layered_design
from ldpcgen.design.tables.min_sum import min_sum_design
from ldpcgen.design.tables.paper import paper_flooding
from ldpcgen.design.tables.scale import Scale, scale_for, scale_like
from ldpcgen.model.channels.channel import crossover_ebn0, noise_sigma
from ldpcgen.model.channels.information import bhattacharyya, uncertainty
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import row_layers
from ldpcgen.model.decoder import Decoder, Origin
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.messages import level_count

__all__ = ["DesignOptions", "Designer"]

_MAX_DEGREE = 256
_CONSTANT_STYLES = ("fixed", "min-sum")
# A layered design must reach this residual even _MARGIN / iterations dB below its design point.
_NEARLY, _MARGIN = 1e-2, 0.7
# From so many layered iterations on, convergence is always abrupt, and near to capacity.
_LONG_HORIZON = 20

_Method = Callable[[float, bool], Outcome]
"""Designs the stages for an Eb/N0. If the flag is set, it uses a quicker and rougher search."""


class Designer:
    """Designs decoders for one code and set of options, at any Eb/N0."""

    def __init__(
        self,
        code: Code,
        options: DesignOptions,
        like: Decoder | None = None,
        *,
        erasing: bool = False,
        gap: float | None = None,
    ) -> None:
        """``like`` is another member of a family, whose channel table and saturation are kept.

        simulation/quiet.py explains ``erasing``. The search for the design point starts at the
        ``gap`` from capacity, in dB, that a similar code has.
        """
        if (degree := int(code.variable_degrees.max())) > _MAX_DEGREE:
            raise LdpcgenError(
                f"a column has {degree} ones; designs need a sparse matrix, with {_MAX_DEGREE} "
                "or fewer"
            )
        options = settle(options)
        if (link := options.link.for_code(code)) != options.link:
            options = replace(options, channel=link)
        self.code, self.options, self._like = code, options.suited_to([code]), like
        self._all_converge, self._erasing, self._gap = True, erasing, gap
        layered = options.schedule == "layered"
        # A ring's tables are designed for whole base rows, and its own order is found last.
        rows = options.parallelism if layered else None
        self._layers = choose_layers(code, rows) if options.schedule != "flooding" else ()
        self._parallelism = layer_parallelism(code, rows) if layered else None

    def evolution(self, ebn0: float) -> tuple[ChannelQuantizer, Evolution]:
        """The channel quantizer for this Eb/N0, and density evolution on its output."""
        options, sigma = self.options, noise_sigma(ebn0, self.code.rate)
        if self._layers:
            quantizer = self._scale(ebn0).quantizer
        else:
            quantizer = optimal_quantizer(sigma, options.channel_bits, options.link)
        papers_case = not self._layers and len(self._ensemble.degrees) == 1
        return quantizer, Evolution(
            self._ensemble,
            quantizer.probabilities(sigma),
            level_count(options.bits),
            aware=options.objective == "aware",
            memory=options.memory,
            measure=uncertainty if papers_case else bhattacharyya,
            worst=self._all_converge,
        )

    def design(self) -> Decoder:
        """The decoder that the options ask for, mended if it fails on a quiet channel."""

        def designed(options: Settings, erasing: bool) -> Decoder:
            same = options is self.options and erasing == self._erasing
            return (self if same else Designer(self.code, options, erasing=erasing)).untried()

        decoder, reads = first_to_pass(self.code.name, self.options, designed), self.options.reads
        return with_reads(decoder, read_counts(reads)) if reads else decoder

    def untried(self) -> Decoder:
        """The same without that trial."""
        if self.options.ebn0 is not None:
            return self.at(self.options.ebn0)
        if self.options.crossover is not None:
            return self.at(crossover_ebn0(self.options.crossover, self.code.rate))
        if self.options.tables in _CONSTANT_STYLES:
            return self._constant(None)
        ebn0 = self._first_point
        if self._layers:
            ebn0 = self._with_margin(ebn0)
        elif self.options.tables == "compact":
            ebn0 = self._lowest(self._method, ebn0 + 0.04, 0.02)
        # The searches are greedy, so one can stall a little above a point where another did not.
        for extra in (0, 0.01, 0.03, 0.07, 0.15):
            decoder = self.at(min(round(ebn0 + extra, 2), DESIGN_RANGE[1]))
            if decoder.origin and decoder.origin.converged == self._all_converge:
                break
        return decoder

    def at(self, ebn0: float) -> Decoder:
        """The decoder for this design Eb/N0."""
        options = self.options
        if options.tables in _CONSTANT_STYLES:
            return self._constant(ebn0)
        outcome = self._method(ebn0, False)
        odd_sums = bool(self._layers) or options.tables == "compact"
        return Decoder(
            code=self.code,
            quantizer=self.evolution(ebn0)[0],
            message_bits=options.bits,
            stages=decisive(outcome.stages, self.code, self._ensemble, odd_sums=odd_sums),
            edge_classes=self._ensemble.edge_classes,
            odd_sums=odd_sums,
            schedule="layered" if self._layers else "flooding",
            layers=self._layers,
            parallelism=self._parallelism,
            sum_limit=self._sum_limit(options),
            origin=Origin(
                ebn0=float(ebn0),
                objective=options.objective,
                tables=options.tables,
                translation_bits=options.table_bits,
                converged=outcome.converged and self._all_converge,
                trace=outcome.trace,
                parallelism=options.parallelism,
            ),
        )

    def _constant(self, ebn0: float | None) -> Decoder:
        """A decoder whose tables are the same in every iteration."""
        options = self.options
        if options.tables == "min-sum":
            decoder = min_sum_design(
                self.code, options, self._layers, ebn0, self._like, erasing=self._erasing
            )
        else:
            decoder = FixedDesigner(self.code, options, self._layers, self._like).design(
                ebn0, erasing=self._erasing
            )
            assert decoder.origin is not None
            bits = decoder.origin.translation_bits
            limit = self._sum_limit(replace(options, translation_bits=bits))
            decoder = replace(decoder, sum_limit=limit)
        if options.schedule == "ring":
            return on_ring(decoder, options.parallelism or 1)
        origin = decoder.origin and replace(decoder.origin, parallelism=options.parallelism)
        return replace(decoder, parallelism=self._parallelism, origin=origin)

    def _sum_limit(self, options: Settings) -> int | None:
        if self._like is not None or not self._layers:
            return self._like.sum_limit if self._like else None
        places = row_layers(self.code, self._layers)[self.code.edge_rows] * self.code.n
        collisions = np.unique(places + self.code.edge_columns, return_counts=True)[1].max()
        return options.sum_limit(self.code, int(collisions))

    def _with_margin(self, point: float) -> float:
        """A design point a little above ``point``, if convergence is abrupt there.

        Otherwise only the last iteration would get large check values.
        """
        margin = _MARGIN / max(self.options.horizon, 5)
        if self.options.horizon >= _LONG_HORIZON:
            return min(round(point + margin, 2), DESIGN_RANGE[1])

        def nearly(ebn0: float) -> bool:
            return ebn0 >= point and self._layered(ebn0 - margin, True).residuals[-1] < _NEARLY

        return lowest_ebn0(nearly, point, 0.04)

    def _lowest(self, method: _Method, start: float, step: float) -> float:
        return lowest_ebn0(lambda x: method(x, True).converged, start, step)

    @cached_property
    def _ensemble(self) -> Ensemble:
        few_tables = self.options.tables == "compact"
        return ensemble_of(self.code, self._layers, few_tables=few_tables)

    @cached_property
    def _first_point(self) -> float:
        """The lowest Eb/N0 that converges with layered tables, or for flooding with the paper's.

        If some columns never converge, such as two punctured ones on one check, the others decide.
        """
        method = self._layered if self._layers else self._paper
        above, step = 1.2, 0.64
        if self._layers and self.options.horizon >= _LONG_HORIZON:
            above, step = 0.8, 0.16
        if self._gap is not None:
            above, step = self._gap, 0.04
        start = capacity_ebn0(self.code.rate, self.options.link) + above
        if (point := self._lowest(method, start, step)) < DESIGN_RANGE[1]:
            return point
        self._all_converge = False
        return self._lowest(method, start, 0.64)

    @cached_property
    def _method(self) -> _Method:
        options = self.options
        if self._layers:
            return self._layered
        if options.tables == "paper":
            return self._paper
        _, evolution = self.evolution(self._first_point + 0.04)
        constants = best_constants(evolution, options.horizon, options.table_bits)
        return lambda at, quick: compact_flooding(
            self.evolution(at)[1], options.horizon, constants, quick=quick
        )

    def _paper(self, ebn0: float, quick: bool) -> Outcome:
        bits = self.options.table_bits if self.options.tables == "paper" else 8
        return paper_flooding(self.evolution(ebn0)[1], self.options.horizon, bits, quick=quick)

    def _scale(self, ebn0: float) -> Scale:
        options, sigma = self.options, noise_sigma(ebn0, self.code.rate)
        return scale_for(sigma, options) if self._like is None else scale_like(self._like, sigma)

    def _layered(self, ebn0: float, quick: bool) -> Outcome:
        return layered_design(
            self.evolution(ebn0)[1],
            self._scale(ebn0),
            self.options,
            quick=quick,
            erasing=self._erasing,
        )
