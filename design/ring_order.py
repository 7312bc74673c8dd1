"""Searches for an order of rows that keeps the updates of each column far enough apart.

model/ring.py explains strides, offsets and positions. The search has two steps. The first gives the
P check units of a block row evenly spaced offsets, which leaves one unknown for each block row, and
tries many strides. The second frees every offset of the best result.
"""

from dataclasses import replace
from itertools import permutations
from math import gcd

import numpy as np

from ldpcgen.model.arrays import Floats, Ints
from ldpcgen.model.codes.structure import Circulants, circulants, require_parallelism
from ldpcgen.model.decoder import Decoder, unsaturated
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.ring import Link, RingOrder, links_of

# The moves of a search, over all strides. Each takes some tens of microseconds.
_MOVES = 60_000
_MOST_STRIDES, _FINALISTS = 256, 6
# A conflict costs an adder however close the two edges are. Closer ones also lose more.
_CONFLICT, _TIE = 4.0, 8.0
_MOST_EDGE_UNITS = 20_000


def ring_latency(message_bits: int, check_degree: int) -> int:
    """The registers from a posterior LLR to its update, in a ring core of full clock rate.

    Wide messages need a tree of comparators, of which two levels fit in a clock.
    """
    tree_levels = (check_degree - 1).bit_length()
    return 5 if message_bits <= 3 else max(5, 4 + tree_levels // 2)


def on_ring(decoder: Decoder, parallelism: int | None = None, *, search: bool = True) -> Decoder:
    """A layered decoder's tables, in the order of a ring core that takes P rows of a block row.

    Without the ``search`` the order is the plain one, which shows a core's clocks and nothing else.
    """
    code, parallelism = decoder.code, parallelism or 1
    require_parallelism([code], parallelism)
    structure = circulants(code)
    assert structure is not None
    if (edge_units := parallelism * sum(map(len, structure.shifts))) > _MOST_EDGE_UNITS:
        raise LdpcgenError(
            f"a ring core for {code.name} with --parallelism {parallelism} would have "
            f"{edge_units:,} edge units of about 35 LUTs each, and the limit is "
            f"{_MOST_EDGE_UNITS:,}. A ring takes P rows of every block row at once: lower it"
        )
    latency = ring_latency(decoder.message_bits, int(code.check_degrees.max()))
    known = frozenset(np.flatnonzero(code.known[structure.columns].all(axis=1)).tolist())
    if search:
        order = find_order(structure, parallelism, latency, known)
    else:
        order = _plain_order(structure, parallelism, latency)
    layers = order.layers(structure)
    ring = replace(decoder, schedule="ring", ring=order, layers=layers, parallelism=parallelism)
    return unsaturated(ring)


def _plain_order(structure: Circulants, parallelism: int, latency: int) -> RingOrder:
    offsets = (0,) * (len(structure.shifts) * parallelism)
    return RingOrder(stride=1, offsets=offsets, latency=min(latency, structure.lift // parallelism))


_found: dict[object, RingOrder] = {}


def find_order(
    structure: Circulants, parallelism: int, latency: int, known: frozenset[int] = frozenset()
) -> RingOrder:
    """The order with the fewest conflicts that the search finds. It is the same on every run.

    The ``known`` block columns are shortened, so they have no ring. A ring that is shorter than the
    latency gets fewer registers.
    """
    key = structure, parallelism, latency, known
    if key not in _found:
        latency = min(latency, structure.lift // parallelism)
        _found[key] = _search(structure, parallelism, latency, known)
    return _found[key]


def _search(
    structure: Circulants, parallelism: int, latency: int, known: frozenset[int]
) -> RingOrder:
    lift, rows, rng = structure.lift, len(structure.shifts), np.random.default_rng(0)
    clocks = lift // parallelism
    whole = _Pairs([e for e in links_of(structure, 1) if e.ring not in known], rows)
    links = [e for e in links_of(structure, parallelism) if e.ring // parallelism not in known]
    split = _Pairs(links, rows * parallelism)

    fine, plain = _penalties(clocks, latency, 1), np.zeros(rows * parallelism, np.int64)
    if not split.improve(1, plain, fine, 0, rng)[0]:  # The codes of `construct` are made for this.
        return _plain_order(structure, parallelism, latency)

    # Row r of a block row is updated near the clock pace * r / P. Reversing time changes nothing.
    paces = [pace for pace in range(1, lift // 2 + 2) if gcd(pace, clocks) == 1]
    paces = paces[:1] + rng.permutation(paces[1:]).tolist()[: _MOST_STRIDES - 1]
    coarse, tried = _penalties(lift, latency, parallelism), []
    for pace in paces:
        start = rng.integers(lift, size=rows)
        tried.append((*whole.improve(pace, start, coarse, _MOVES // 3 // len(paces), rng), pace))
        if not tried[-1][0]:
            break
    best = []
    for _, ahead, pace in sorted(tried, key=lambda result: result[0])[:_FINALISTS]:
        start = ((ahead[:, None] - pace * np.arange(parallelism)) // parallelism).ravel() % clocks
        best.append((*split.improve(pace, start, fine, _MOVES // 9, rng), pace))
        if not best[-1][0]:
            break
    _, offsets, pace = min(best, key=lambda result: result[0])
    stride = pow(pace, -1, clocks) or 1
    return RingOrder(stride=stride, offsets=tuple(offsets.tolist()), latency=latency)


def _penalties(length: int, latency: int, steps: int) -> Floats:
    """What two edges of a ring cost at each distance, which is counted in ``steps`` a clock."""
    clocks = np.minimum(np.arange(length), length - np.arange(length)) / steps
    lacking = np.maximum(latency - clocks, 0)
    return np.asarray(_CONFLICT * np.minimum(lacking, 1) + lacking + _TIE * (clocks < 1))


class _Pairs:
    """The pairs of edges that share a ring, each from both of its ends."""

    def __init__(self, links: list[Link], units: int) -> None:
        rings: dict[int, list[Link]] = {}
        for link in links:
            rings.setdefault(link.ring, []).append(link)
        pairs = [
            (a.unit, b.unit, a.shift - b.shift)
            for ring in rings.values()
            for a, b in permutations(ring, 2)
        ]
        self._own, self._other, self._shift = np.array(pairs, np.int64).reshape(-1, 3).T
        movable = np.flatnonzero(self._own != self._other)
        movable = movable[np.argsort(self._own[movable], kind="stable")]
        self._of_unit = np.split(movable, np.searchsorted(self._own[movable], range(1, units)))

    def improve(
        self, pace: int, offsets: Ints, penalties: Floats, moves: int, rng: np.random.Generator
    ) -> tuple[float, Ints]:
        """The lowest penalty that simulated annealing meets from these offsets, and where."""
        length, offsets, apart = len(penalties), offsets.copy(), pace * self._shift
        near = np.flatnonzero(penalties)
        cost = penalties[(offsets[self._own] - offsets[self._other] + apart) % length].sum() / 2
        best = cost, offsets.copy()
        units = rng.integers(len(offsets), size=min(moves, 8 * len(offsets) ** 3))
        # For each unit: its partners, where they clash with it, and at what price.
        tables = [
            (self._other[own, None], near - apart[own, None], np.tile(penalties[near], len(own)))
            for own in self._of_unit
        ]
        heats = np.linspace(2.0, 0.3, len(units))
        for unit, heat in zip(units.tolist(), heats.tolist(), strict=True):
            if best[0] < 1e-6:
                return 0.0, best[1]
            partners, distances, prices = tables[unit]
            costs = np.bincount(((offsets[partners] + distances) % length).ravel(), prices, length)
            chosen = (costs - rng.gumbel(0, heat, length)).argmin()
            cost += costs[chosen] - costs[offsets[unit]]
            offsets[unit] = chosen
            if cost < best[0]:
                best = cost, offsets.copy()
        return best
