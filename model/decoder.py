"""The decoder as a value: a graph, a channel quantizer and integer tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from ldpcgen.model.arrays import Ints
from ldpcgen.model.channels.channel import EBN0_RANGE
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.channels.reads import MAX_READS, ReadMode
from ldpcgen.model.codes.code import MAX_COLUMNS, Code
from ldpcgen.model.errors import LdpcgenError, require_choice, require_integer, require_number
from ldpcgen.model.messages import level_count
from ldpcgen.model.ring import RingOrder
from ldpcgen.model.tries import MAX_ITERATIONS, MAX_RETRIES, Budget, Retry, cut_tries

MAX_TABLE_VALUE = 4095
MAX_SUM = 1 << 20
OBJECTIVES = ("aware", "unaware")
TABLE_STYLES = ("paper", "compact", "fixed", "min-sum")
# By schedule, the fields of a decoder that it needs, and those that it may have besides.
_SCHEDULE_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "flooding": ((), ()),
    "layered": (("layers", "sum_limit"), ("parallelism", "budget", "reads")),
    "ring": (("layers", "sum_limit", "parallelism", "ring"), ("budget", "reads")),
}
SCHEDULES = tuple(_SCHEDULE_FIELDS)

Table = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The variable nodes' tables after some number of check updates.

    Attributes:
        channel_table: The value of each level of a channel message (the paper's phi^ch).
        check_tables: For each class of edge, the value of each level of a check message
            (phi^c). All zero in stage 0, where no check has spoken yet.
        thresholds: The level of an outgoing message is the number of these that the magnitude of
            its extrinsic LLR reaches. The paper's shift r is the thresholds 2^r, 2 * 2^r, 3 * 2^r
            and so on. The last stage only decides, so its thresholds have no effect.
        more_thresholds: Those of the classes of column from 1 on. Class 0 has ``thresholds``.
        memory_tables: In a memory-assisted decoder, a second table for each class of edge. It
            translates a message if the edge's last one was strong and had the same sign.
        step: The LLR that one unit stands for (Delta). Decoding does not use it.
    """

    channel_table: Table
    check_tables: tuple[Table, ...]
    thresholds: Table
    more_thresholds: tuple[Table, ...] = ()
    memory_tables: tuple[Table, ...] = ()
    step: float = field(default=1.0, compare=False)

    @property
    def threshold_sets(self) -> tuple[Table, ...]:
        """The thresholds of each class of column."""
        return (self.thresholds, *self.more_thresholds)

    @property
    def all_check_tables(self) -> tuple[Table, ...]:
        """The check tables, and then the memory tables."""
        return self.check_tables + self.memory_tables


@dataclass(frozen=True, kw_only=True)
class MinSum:
    """The tables that make a decoder ordinary offset min-sum.

    LLRs are odd, so a magnitude of 2 s + 1 stands for s and a half units, and a channel message of
    level l for l and a half. A message's level is s >> ``shift``, clipped. A check message of level
    l is worth (l << ``shift``) - ``offset`` units, or 0 if that is less. Channel levels above
    ``clip`` count as ``clip``, so that one check can overturn any of them.
    """

    shift: int
    offset: int
    clip: int | None = None

    def stages(
        self, bits: int, channel_bits: int, iterations: int, step: float = 1.0
    ) -> tuple[Stage, ...]:
        """Every stage, with one class of edge and one of column."""
        magnitudes = [level << self.shift for level in range(level_count(bits))]
        levels = range(level_count(channel_bits))
        top = levels[-1] if self.clip is None else self.clip
        first, later = (
            Stage(
                channel_table=tuple(2 * min(level, top) + 1 for level in levels),
                check_tables=(tuple(2 * max(m - self.offset, 0) * spoken for m in magnitudes),),
                thresholds=tuple(2 * m for m in magnitudes[1:]),
                step=step,
            )
            for spoken in (0, 1)
        )
        return (first, *[later] * iterations)


def shift_of(thresholds: Sequence[int]) -> int | None:
    """The paper's r, or ``None`` if the thresholds are not those of a shift and clip."""
    shift = thresholds[0].bit_length() - 1
    return shift if all(t == level << shift for level, t in enumerate(thresholds, 1)) else None


@dataclass(frozen=True, kw_only=True)
class Information:
    """Mutual information with the code bit at one stage, by density evolution, in bits.

    Attributes:
        mi_vn: In the messages that leave the variable nodes.
        mi_cn: In the messages that the checks make of those.
        mi_app: In the posterior LLR.
    """

    mi_vn: float
    mi_cn: float
    mi_app: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_number(name, value, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Origin:
    """How a decoder was designed. Decoding does not use it.

    ``trained_for`` is the frame error rate at which simulation fitted the tables, if it did. The
    other fields then describe the design that it started from. ``parallelism`` is the P that was
    asked for, if any. It is the default of a layered core, also where every P decodes alike.
    """

    ebn0: float
    objective: str
    tables: str
    translation_bits: int
    converged: bool
    trace: tuple[Information, ...] = field(repr=False)
    trained_for: float | None = None
    parallelism: int | None = None

    def __post_init__(self) -> None:
        if self.parallelism is not None:
            require_integer("parallelism", self.parallelism, 1, MAX_COLUMNS)
        if self.trained_for is not None:
            require_number("trained_for", self.trained_for, 0, 1)
        require_number("the design Eb/N0", self.ebn0, *EBN0_RANGE)
        require_choice("objective", self.objective, OBJECTIVES)
        require_choice("tables", self.tables, TABLE_STYLES)
        require_integer("translation_bits", self.translation_bits, 2, 16)


@dataclass(frozen=True, kw_only=True)
class Decoder:
    """Everything that fixes a decoder's output, bit for bit.

    Attributes:
        code: The graph.
        quantizer: Turns samples or LLRs into channel messages.
        message_bits: Width of the messages between nodes (the paper's w).
        stages: One more than the first try has iterations. Iteration i of a try quantizes extrinsic
            LLRs with the thresholds of stage i - 1, and translates the checks' answers with the
            tables of stage i.
        retries: The further tries of a frame whose syndrome is not zero.
        edge_classes: For each edge, which of a stage's check tables translates its messages.
        column_classes: For each column, which of a stage's threshold sets quantizes its LLRs.
            Empty if there is only one.
        odd_sums: Channel values are odd and check values and thresholds even, so no LLR is zero
            or equal to a threshold. Hardware stores (LLR - 1) / 2 and negates it by inversion.
        schedule: ``flooding``, ``layered`` or ``ring``. It says which of the next five are set.
        layers: For the layered and ring schedules, the rows of each layer, in the order of their
            updates. All rows of a layer read the posterior LLRs before any changes them. Empty for
            flooding.
        parallelism: The rows of a block row that these layers update at once, if that matters.
        sum_limit: With layers, the magnitude above which a posterior LLR is saturated.
        ring: For the ring schedule, the order of the rows. The layers are then its clocks.
        budget: With layers, the rule by which frames share their iterations, if they do.
        reads: Further channels, which a frame can choose in place of the ``quantizer``'s.
        origin: How it was designed, if by density evolution.
    """

    code: Code
    quantizer: ChannelQuantizer = field(repr=False)
    message_bits: int
    stages: tuple[Stage, ...] = field(repr=False)
    retries: tuple[Retry, ...] = ()
    edge_classes: tuple[int, ...] = field(repr=False)
    column_classes: tuple[int, ...] = field(default=(), repr=False)
    odd_sums: bool = False
    schedule: str = "flooding"
    layers: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    parallelism: int | None = None
    sum_limit: int | None = None
    ring: RingOrder | None = None
    budget: Budget | None = None
    reads: tuple[ReadMode, ...] = field(default=(), repr=False)
    origin: Origin | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        require_integer("message_bits", self.message_bits, 2, 6)
        require_integer("the number of retries", len(self.retries), 0, MAX_RETRIES)
        for retry in self.retries:
            retry.require_fit(self.channel_bits, len(self.stages) - 1)
        require_integer("iterations", self.iterations, 1, MAX_ITERATIONS)
        if len(self.edge_classes) != self.code.edges:
            raise LdpcgenError(
                f"{len(self.edge_classes)} edge classes for a code of {self.code.edges} edges"
            )
        if not _are_below(self.edge_classes, self.class_count):
            raise LdpcgenError(f"an edge class names none of the {self.class_count} check tables")
        sets = len(self.stages[0].threshold_sets)
        if len(self.column_classes) != (self.code.n if sets > 1 else 0):
            raise LdpcgenError(
                f"{len(self.column_classes)} column classes for {sets} threshold sets"
            )
        if not _are_below(self.column_classes, sets):
            raise LdpcgenError(f"a column class names none of the {sets} threshold sets")
        for index in self.renewals:
            try:
                self._check_stage(self.stages[index])
            except LdpcgenError as error:
                raise LdpcgenError(f"stage {index}: {error}") from None
        if any(chain.from_iterable(self.stages[0].all_check_tables)):
            raise LdpcgenError("stage 0 comes before any check update, so its check tables are 0")
        require_choice("schedule", self.schedule, SCHEDULES)
        for name in ("layers", "sum_limit", "parallelism", "ring", "budget", "reads"):
            needed, allowed = (name in names for names in _SCHEDULE_FIELDS[self.schedule])
            if getattr(self, name) in (None, ()) and needed:
                raise LdpcgenError(f"a {self.schedule} decoder needs its {name}")
            if getattr(self, name) not in (None, ()) and not (needed or allowed):
                raise LdpcgenError(f"a {self.schedule} decoder has no {name}")
        if self.layers:
            self._check_layers()
        require_integer("the number of read modes", len(self.reads), 0, MAX_READS)
        for mode in self.reads:
            require_integer("the width of a read", mode.bits, 1, self.channel_bits)
            mode.quantizer(self.channel_bits)

    def _check_stage(self, stage: Stage) -> None:
        levels = level_count(self.message_bits)
        require_number("step", stage.step, 0, 1e6)
        if len(stage.check_tables) != self.class_count:
            raise LdpcgenError(f"{len(stage.check_tables)} check tables, not {self.class_count}")
        if len(stage.memory_tables) != self.class_count * self.memory:
            raise LdpcgenError("every stage or none has a memory table for each check table")
        if len(stage.more_thresholds) != len(self.stages[0].more_thresholds):
            raise LdpcgenError("it has another number of threshold sets than stage 0")
        checks: Iterable[Table] = stage.all_check_tables
        if set(map(type, chain.from_iterable(checks))) == {int}:  # Then equal ones are alike.
            checks = dict.fromkeys(map(tuple, checks))
        for name, table, size, low, high, parity in (
            ("channel", stage.channel_table, level_count(self.channel_bits), 0, MAX_TABLE_VALUE, 1),
            *(("threshold", table, levels - 1, 1, MAX_SUM, 0) for table in stage.threshold_sets),
            *(("check", table, levels, 0, MAX_TABLE_VALUE, 0) for table in checks),
        ):
            if len(table) != size:
                raise LdpcgenError(f"a {name} table has {len(table)} entries, not {size}")
            for value in table:
                require_integer(f"a {name} value", value, low, high)
                if self.odd_sums and value % 2 != parity:
                    raise LdpcgenError(f"the {name} value {value} would not keep the LLRs odd")
        for thresholds in stage.threshold_sets:
            if any(low > high for low, high in pairwise(thresholds)):
                raise LdpcgenError(f"the thresholds {thresholds} fall")

    def _check_layers(self) -> None:
        rows = list(chain.from_iterable(self.layers))
        if not all(self.layers) or any(type(row) is not int for row in rows):
            raise LdpcgenError("each layer must be a list of one or more rows")
        if sorted(rows) != list(range(self.code.m)):
            raise LdpcgenError("the layers must hold every row once")
        if self.parallelism is not None:
            require_integer("parallelism", self.parallelism, 1, self.code.m)
        if not self.odd_sums or len({stage.channel_table for stage in self.stages}) != 1:
            raise LdpcgenError("a layered decoder needs odd_sums and one channel table")
        require_integer("sum_limit", self.sum_limit, max(self.stages[0].channel_table), MAX_SUM)
        if self.ring:
            self.ring.require_fit(len(self.layers), len(self.layers[0]))

    @property
    def iterations(self) -> int:
        """The most check updates that a frame gets, in all its tries together."""
        return sum(self.tries)

    @property
    def tries(self) -> tuple[int, ...]:
        """The most iterations of each try."""
        return (len(self.stages) - 1, *(retry.iterations for retry in self.retries))

    @property
    def effort(self) -> str:
        """Its iterations, tries and budget, in words."""
        text = f"{self.iterations} {self.schedule} iterations"
        if self.retries:
            text += f" in tries of {' + '.join(map(str, self.tries))}"
        if self.budget:
            text += f", a budget of {self.budget.iterations:g} with a queue of {self.budget.queue}"
        return text

    @cached_property
    def renewals(self) -> tuple[int, ...]:
        """The numbers of the stages that do not repeat the one before. 0 and 1 always count."""
        pairs = enumerate(pairwise(self.stages), 1)
        return (0, *(i for i, (a, b) in pairs if i == 1 or a != b or a.step != b.step))

    @property
    def channel_bits(self) -> int:
        """Width of a channel message."""
        return self.quantizer.bits

    @cached_property
    def conflicts(self) -> int:
        """On a ring, the updates of an iteration that the column's next update does not see."""
        if self.ring is None:
            return 0
        code, clocks = self.code, len(self.layers)
        row_clocks = np.empty(code.m, np.int64)
        row_clocks[np.concatenate(self.layers)] = np.repeat(
            np.arange(clocks), list(map(len, self.layers))
        )
        visits = np.sort(code.edge_columns * clocks + row_clocks[code.edge_rows])
        ends = np.cumsum(code.variable_degrees)
        following = np.roll(visits, -1)
        following[ends - 1] = visits[ends - code.variable_degrees] + clocks
        return int(np.sum((following - visits < self.ring.latency) & ~code.known[visits // clocks]))

    @property
    def latency(self) -> int:
        """A layer sees the changes made by the layer this many before it, and none made since.

        That is 1 unless the decoder has ``conflicts``, without which a longer one changes nothing.
        """
        return self.ring.latency if self.ring and self.conflicts else 1

    @property
    def has_fixed_tables(self) -> bool:
        """Whether every iteration has the same tables, and none of them is memory-assisted."""
        first, last = self.stages[0], self.stages[-1]
        return not self.memory and all(
            stage.channel_table == first.channel_table
            and (index == 0 or stage.check_tables == last.check_tables)
            and (index == self.tries[0] or stage.threshold_sets == first.threshold_sets)
            for index, stage in enumerate(self.stages)
        )

    @property
    def class_count(self) -> int:
        """How many check tables a stage has."""
        return len(self.stages[0].check_tables)

    @property
    def memory(self) -> bool:
        """Whether an edge's last check message helps to translate the next."""
        return bool(self.stages[0].memory_tables)

    @cached_property
    def min_sum(self) -> MinSum | None:
        """The shift and the offset, if the tables are those of offset min-sum."""
        last = self.stages[-1]
        shift = max(last.thresholds[0].bit_length() - 2, 0)
        offset = (last.thresholds[-1] - last.check_tables[0][-1]) // 2
        top = last.channel_table[-1] // 2
        clip = top if top < len(last.channel_table) - 1 else None
        rule = MinSum(shift=shift, offset=offset, clip=clip)
        stages = rule.stages(self.message_bits, self.channel_bits, self.tries[0])
        return rule if self.odd_sums and offset >= 0 and stages == self.stages else None

    @cached_property
    def collisions(self) -> int:
        """The most rows of one layer that share a column."""
        checks = self.code.checks
        layers = (chain.from_iterable(checks[row] for row in layer) for layer in self.layers)
        return max((max(Counter(columns).values()) for columns in layers), default=1)

    @property
    def punctured_value(self) -> int:
        """What a punctured column adds in place of a channel value. Its sign counts as +."""
        return int(self.odd_sums)

    @cached_property
    def check_reach(self) -> Ints:
        """For each column, the most that all its check messages can add to its posterior LLR."""
        largest = np.array([stage.all_check_tables for stage in self.stages]).max(axis=(0, 2))
        largest = largest.reshape(-1, self.class_count).max(axis=0)
        return np.bincount(self.code.edge_columns, largest[self.edge_class_array]).astype(np.int64)

    @property
    def _channel_reach(self) -> int:
        return max(1, *(max(stage.channel_table) for stage in self.stages))

    @cached_property
    def sum_reach(self) -> int:
        """A bound on the magnitude of any posterior LLR if nothing saturates."""
        return int(self.check_reach.max()) + self._channel_reach

    @property
    def posterior_widths(self) -> Ints:
        """For each column, the bits of (posterior - 1) / 2 in a ring. Shortened ones have none."""
        reach = self.check_reach + np.where(self.code.transmitted, self._channel_reach, 1)
        return np.where(self.code.known, 0, np.frexp((reach - 1) // 2)[1] + 1).astype(np.int64)

    @property
    def saturates(self) -> bool:
        """Whether a posterior LLR can pass the limit. That of a shortened column always is."""
        limit = self.sum_limit
        return limit is not None and (self.sum_reach > limit or bool(self.code.shortened))

    @cached_property
    def sum_bits(self) -> int:
        """The two's-complement width of a layered decoder's stored (posterior - 1) / 2.

        Its largest value serves for a shortened column: it is past the limit and every threshold.
        """
        largest = max(max(table) for stage in self.stages for table in stage.all_check_tables)
        reach = (self.sum_limit or MAX_SUM) + 2 * largest * self.collisions
        if self.code.shortened:
            tops = (table[-1] for stage in self.stages[:-1] for table in stage.threshold_sets)
            reach = max(reach + 2 * (not largest), max(tops) + 1)
        else:
            reach = min(reach, self.sum_reach)
        return ((reach - 1) // 2).bit_length() + 1

    @cached_property
    def edge_class_array(self) -> Ints:
        """``edge_classes`` as an array."""
        return np.array(self.edge_classes, np.int64)

    @cached_property
    def column_class_array(self) -> Ints:
        """The class of every column, as an array."""
        return np.array(self.column_classes or (0,) * self.code.n, np.int64)


def first_try(decoder: Decoder) -> Decoder:
    """The same decoder without retries and without a budget."""
    plain = not decoder.retries and decoder.budget is None
    return decoder if plain else replace(decoder, retries=(), budget=None)


def for_read(decoder: Decoder, read: str | int | None, *, numbered: bool = False) -> Decoder:
    """The decoder as it is for the frames of one read mode, or without a name as it is.

    If ``numbered``, it takes the numbers of regions in place of LLRs.
    """
    if read is None:
        return decoder
    modes = {mode.name: mode for mode in decoder.reads}
    if str(read) not in modes:
        has = f"the read modes {', '.join(modes)}" if modes else "no read modes; see design --reads"
        raise LdpcgenError(f"--read {read!s:.20}: the design has {has}")
    mode = modes[str(read)].numbered() if numbered else modes[str(read)]
    return replace(decoder, quantizer=mode.quantizer(decoder.channel_bits), reads=())


def lengthened(decoder: Decoder, iterations: int) -> Decoder:
    """The same decoder with a first try of this length. Added iterations reuse the last tables."""
    stages = decoder.stages + decoder.stages[-1:] * iterations
    return replace(decoder, stages=stages[: iterations + 1])


def limited(decoder: Decoder, limit: int) -> Decoder:
    """The same decoder with at most so many iterations in all, and without a budget."""
    first, *later = cut_tries(decoder.tries, limit)
    retries = (replace(r, iterations=n) for r, n in zip(decoder.retries, later, strict=False))
    return replace(decoder, stages=decoder.stages[: first + 1], retries=tuple(retries), budget=None)


def _are_below(numbers: tuple[int, ...], count: int) -> bool:
    return set(map(type, numbers)) <= {int} and all(0 <= each < count for each in set(numbers))


def unsaturated(decoder: Decoder) -> Decoder:
    """The same decoder with a limit that no posterior LLR passes, as a ring core needs."""
    return replace(decoder, sum_limit=decoder.sum_reach)


def require_unsaturated(decoder: Decoder) -> None:
    """Raise if a ring design has a limit that a posterior LLR could pass."""
    if decoder.ring and (decoder.sum_limit or 0) < decoder.sum_reach:
        raise LdpcgenError(
            "nothing saturates in a ring core, so the design's sum_limit must be at least "
            f"{decoder.sum_reach}, not {decoder.sum_limit}"
        )
