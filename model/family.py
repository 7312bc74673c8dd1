"""Several layered decoders that one core switches between, frame by frame."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ldpcgen.model.channel import EBN0_RANGE, ebn0_of
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.catalog import builtin_code, is_builtin_name
from ldpcgen.model.codes.standards.nr import CORE_ROWS, LIFTS, nr_code
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.quantizer import ChannelQuantizer

NR_FIELD_BITS = {"graph": 1, "lift": 9, "rows": 6, "fillers": 12}
"""The fields of a 5G selection, lowest first. The graph's bit is 0 for base graph 1."""
_NR_INFORMATION_BLOCKS = (22, 10)
_NR_OUTER_RATES = (0.05, 0.9, 0.95)


class NrChoice(NamedTuple):
    """A 5G code. The last ``fillers`` information columns are shortened."""

    graph: int
    lift: int
    rows: int
    fillers: int = 0

    @classmethod
    def of(cls, code: Code) -> "NrChoice":
        """The choice that has this code's matrix and filler bits."""
        lift = code.lift or 0
        if lift not in LIFTS or (code.n - code.m) // lift not in _NR_INFORMATION_BLOCKS:
            raise LdpcgenError(f"{code.name} is no 5G code")
        graph = 1 + _NR_INFORMATION_BLOCKS.index((code.n - code.m) // lift)
        if nr_code(graph, lift, code.m // lift).checks != code.checks:
            raise LdpcgenError(f"{code.name} is no 5G code")
        return cls(graph, lift, code.m // lift, len(code.shortened))

    @classmethod
    def from_selection(cls, selection: int) -> "NrChoice":
        """The fields of a selection, whether or not they name a code."""
        values = []
        for bits in NR_FIELD_BITS.values():
            selection, value = divmod(selection, 1 << bits)
            values.append(value)
        return cls(values[0] + 1, *values[1:])

    @property
    def selection(self) -> int:
        """The fields side by side."""
        selection = 0
        for name, value in reversed(self._replace(graph=self.graph - 1)._asdict().items()):
            selection = selection << NR_FIELD_BITS[name] | value
        return selection

    @property
    def information_blocks(self) -> int:
        """Block columns of information, the two punctured ones included."""
        return _NR_INFORMATION_BLOCKS[self.graph - 1]

    @property
    def most_fillers(self) -> int:
        """All information columns but the punctured ones, as far as the field can count."""
        return min((self.information_blocks - 2) * self.lift, (1 << NR_FIELD_BITS["fillers"]) - 1)

    def code(self) -> Code:
        """The code."""
        code, end = nr_code(self.graph, self.lift, self.rows), self.information_blocks * self.lift
        first = end - self.fillers
        return replace(code, shortened=tuple(range(first, end)), information=tuple(range(first)))


@dataclass(frozen=True, kw_only=True)
class Family:
    """Decoders with the same widths, iterations, LLR thresholds, channel table and sum limit.

    A *selection* is the number by which a frame picks its code: an index of ``members``, or for 5G
    the fields of ``NR_FIELD_BITS``.

    Attributes:
        name: A label for reports. It is arbitrary text.
        members: The decoders. For 5G they are templates: a code takes the tables, and the order of
            layers, of the first template of its graph that has at least its rows. The scale of its
            LLRs follows its rate, by ``quantizers``.
        max_lift: For 5G, the largest lifting size.
    """

    name: str = field(compare=False)
    members: tuple[Decoder, ...] = field(repr=False)
    max_lift: int | None = None

    def __post_init__(self) -> None:
        require_integer("the number of codes in a family", len(self.members), 1, 256)
        names = [member.code.name.lower() for member in self.members]
        first = _shared(self.members[0])
        for member, name in zip(self.members, names, strict=True):
            if not member.layers:
                raise LdpcgenError("a family of codes needs --schedule layered")
            if names.count(name) > 1:
                raise LdpcgenError(f"two codes of the family are named {member.code.name}")
            for what, value in _shared(member).items():
                if np.shape(value) != np.shape(first[what]) or not np.allclose(value, first[what]):
                    raise LdpcgenError(f"{member.code.name} differs from the family in its {what}")
        if self.max_lift is not None:
            require_integer("the largest lifting size (--max-lift)", self.max_lift, 2, LIFTS[-1])
            for template, choice in zip(self.members, self.templates, strict=True):
                moved = _moved(template, template.code)
                if moved != template or choice.fillers:
                    raise LdpcgenError(
                        f"{template.code.name} is not the same for every row of a block"
                    )

    @cached_property
    def templates(self) -> tuple[NrChoice, ...]:
        """For 5G, the code that each member was designed on."""
        return tuple(NrChoice.of(member.code) for member in self.members)

    @property
    def lifts(self) -> list[int]:
        """For 5G, the lifting sizes, rising."""
        return [lift for lift in LIFTS if lift <= (self.max_lift or 0)]

    @cached_property
    def quantizers(self) -> dict[int, dict[float, ChannelQuantizer]]:
        """For each 5G graph, by rising code rate. Other rates interpolate their 1 / sigma².

        They are the templates', and beyond those ones at the same distance from capacity.
        """
        graphs: dict[int, dict[float, ChannelQuantizer]] = {}
        for member, template in zip(self.members, self.templates, strict=True):
            graphs.setdefault(template.graph, {})[member.code.rate] = member.quantizer
        for known in graphs.values():
            lowest, highest = min(known), max(known)
            for rate in _NR_OUTER_RATES:
                if (nearest := min(max(rate, lowest), highest)) != rate:
                    quantizer, limit = known[nearest], known[nearest].channel.sigma_for
                    known[rate] = quantizer.at(quantizer.sigma * limit(rate) / limit(nearest))
        return {graph: dict(sorted(known.items())) for graph, known in graphs.items()}

    @property
    def selection_bits(self) -> int:
        """The width of a selection."""
        if self.max_lift is None:
            return max((len(self.members) - 1).bit_length(), 1)
        return sum(NR_FIELD_BITS.values())

    def select(self, selection: int) -> Decoder | None:
        """The decoder of a selection, or ``None`` if it names no code."""
        if self.max_lift is None:
            return self.members[selection] if selection < len(self.members) else None
        choice = NrChoice.from_selection(selection)
        template = self._template(choice)
        return template and self._scaled(_moved(template, choice.code()), choice.graph)

    def selection(self, name: str) -> int:
        """The selection for the code of this name."""
        if self.max_lift is not None:
            return NrChoice.of(self.member(name).code).selection
        names = [member.code.name for member in self.members]
        for index, known in enumerate(names):
            if known.lower() == name.lower():
                return index
        raise LdpcgenError(f"{self.name} has no code {name!r:.60}; it has {', '.join(names)}")

    def member(self, name: str) -> Decoder:
        """The decoder for the code of this name."""
        if self.max_lift is None:
            return self.members[self.selection(name)]
        if not is_builtin_name(name):
            raise LdpcgenError(f"{name!r:.60} is no 5G code; `ldpcgen code` lists their names")
        code = builtin_code(name)
        choice = NrChoice.of(code)
        if (template := self._template(choice)) is None:
            raise LdpcgenError(
                f"{self.name} has no code {name}: it has lifting sizes up to {self.max_lift}, "
                f"and this one has {code.lift}, with {len(code.shortened)} filler bits"
            )
        return self._scaled(_moved(template, code), choice.graph)

    def _scaled(self, decoder: Decoder, graph: int) -> Decoder:
        """The template's LLR scale would cost a code of another rate 0.2 dB or more."""
        quantizer, origin, rate = decoder.quantizer, decoder.origin, decoder.code.rate
        known = self.quantizers[graph]
        sigma = float(np.interp(rate, list(known), [q.sigma**-2 for q in known.values()])) ** -0.5
        if not math.isclose(sigma, quantizer.sigma):
            quantizer = quantizer.at(sigma)
        ebn0 = round(float(np.clip(ebn0_of(sigma, rate), *EBN0_RANGE)), 2)
        return replace(decoder, quantizer=quantizer, origin=origin and replace(origin, ebn0=ebn0))

    def _template(self, choice: NrChoice) -> Decoder | None:
        if choice.lift not in self.lifts or choice.fillers > choice.most_fillers:
            return None
        for member, template in zip(self.members, self.templates, strict=True):
            if template.graph == choice.graph and CORE_ROWS <= choice.rows <= template.rows:
                return member
        return None


Design = Decoder | Family
"""What a design file holds."""


def members_of(design: Design) -> tuple[Decoder, ...]:
    """One code is a family of one."""
    return design.members if isinstance(design, Family) else (design,)


def labelled_members(design: Design) -> list[tuple[str, Decoder]]:
    """A member for each design that the codes have, with a name for those that share it."""
    if isinstance(design, Family) and design.max_lift is not None:
        return [
            (f"5G base graph {template.graph}, up to {template.rows} rows", member)
            for template, member in zip(design.templates, design.members, strict=True)
        ]
    groups: dict[tuple[object, ...], list[Decoder]] = {}
    for member in members_of(design):
        converged = member.origin and member.origin.converged
        groups.setdefault((member.stages, member.quantizer, converged), []).append(member)
    return [
        (first.code.name + f" and {len(rest)} more" * bool(rest), first)
        for first, *rest in groups.values()
    ]


def pick(design: Design, code: str | None) -> Decoder:
    """The decoder that ``--code`` names. A design for one code needs no name."""
    if isinstance(design, Decoder):
        if code is not None and code.lower() != design.code.name.lower():
            raise LdpcgenError(f"the design is for {design.code.name} alone, not for {code!r:.60}")
        return design
    if code is None:
        name = design.members[0].code.name
        if design.max_lift is not None:
            name = design.templates[0]._replace(lift=design.lifts[-1]).code().name
        raise LdpcgenError(f"{design.name} is a family of codes; pick one, as with --code {name}")
    return design.member(code)


def _shared(decoder: Decoder) -> dict[str, float | tuple[float, ...]]:
    return {
        "message width": decoder.message_bits,
        "iterations": decoder.iterations,
        "memory assistance": decoder.memory,
        "LLR thresholds": decoder.quantizer.llr_thresholds,
        "channel table": decoder.stages[0].channel_table,
        "sum limit": decoder.sum_limit or 0,
    }


def _moved(template: Decoder, code: Code) -> Decoder:
    """A template's tables on its graph's code of another lifting size, and of no more rows."""
    old, new = template.code, code.lift
    assert old.lift is not None and new is not None
    rows = code.m // new
    classes = (
        template.edge_classes[old.row_starts[row] : old.row_starts[row + 1]] * new
        for row in range(0, rows * old.lift, old.lift)
    )
    order = dict.fromkeys(layer[0] // old.lift for layer in template.layers)
    columns = template.column_classes[:: old.lift][: code.n // new]
    return replace(
        template,
        code=code,
        edge_classes=tuple(c for block in classes for c in block),
        column_classes=tuple(c for c in columns for _ in range(new)),
        layers=tuple(tuple(range(row * new, (row + 1) * new)) for row in order if row < rows),
    )
