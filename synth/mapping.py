"""A small technology mapper, which covers a graph of single-bit gates with LUTs and counts them.

A *bit* is an integer: twice the number of its node, plus 1 if it is inverted. Node 0 is the
constant 0. A LUT can compute any function of its inputs, so a node only records what it reads.
"""

from collections import Counter
from collections.abc import Hashable, Sequence

LOW, HIGH = 0, 1
_KEPT_CUTS = 4
_Cut = frozenset[int]
"""The nodes that are the inputs of a LUT."""


class Gates:
    """A graph in which constants are folded, and equal gates are one node."""

    def __init__(self) -> None:
        self._reads: list[tuple[int, ...]] = [()]
        self._known: dict[Hashable, int] = {}
        self._needed: list[int] = []

    def source(self) -> int:
        """A bit that no LUT computes, such as a port or the output of a register."""
        self._reads.append(())
        return 2 * len(self._reads) - 2

    def need(self, *bits: int) -> None:
        """These bits leave the logic, so each must be a source or the output of a LUT."""
        self._needed += (bit >> 1 for bit in bits)

    def function(self, kind: Hashable, *bits: int) -> int:
        """Some function of a few bits. The same ``kind`` of the same bits is the same node."""
        if (kind, bits) not in self._known:
            self._known[kind, bits] = self.source()
            self._reads[-1] = tuple({bit >> 1 for bit in bits} - {0})
        return self._known[kind, bits]

    def both(self, a: int, b: int) -> int:
        """AND."""
        a, b = sorted((a, b))
        if a == LOW or a ^ b == 1:
            return LOW
        return b if a in (HIGH, b) else self.function("&", a, b)

    def either(self, a: int, b: int) -> int:
        """OR."""
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        """XOR."""
        a, b = sorted((a, b))
        if a <= HIGH or a >> 1 == b >> 1:
            return a ^ b
        return self.function("^", a & ~1, b & ~1) ^ (a ^ b) & 1

    def choose(self, select: int, high: int, low: int) -> int:
        """A multiplexer."""
        if select <= HIGH or high == low:
            return high if select else low
        if high <= HIGH:
            return self.either(select, low) if high else self.both(select ^ 1, low)
        if low <= HIGH:
            return self.choose(select ^ 1, low, high)
        return self.function("?", select, high, low)

    def fanouts(self) -> Counter[int]:
        """For each node, how many gates read it and how often it is needed."""
        counts = Counter(self._needed)
        for node in reversed(range(len(self._reads))):
            if node in counts:
                counts.update(self._reads[node])
        return counts

    def luts(self, size: int, *, wide: bool = False) -> int:
        """How many LUTs of ``size`` inputs compute the needed bits.

        Each node takes the cut with the least area flow, in which the LUTs of a node that several
        others read are shared out among them. Its readers may also take in a few other cuts of it.
        If ``wide``, two LUTs and the slice's multiplexer compute a function of one more input.
        """
        fanouts, needed = self.fanouts(), set(self._needed)
        chosen: dict[int, _Cut] = {}
        kept: dict[int, set[_Cut]] = {}
        flow = [0.0] * len(self._reads)

        def area(cut: _Cut) -> int:
            return 1 + (len(cut) > size)

        def area_flow(cut: _Cut) -> float:
            return area(cut) + sum(map(flow.__getitem__, cut))

        for node in sorted(fanouts):
            kept[node] = {frozenset([node])}
            if reads := self._reads[node]:
                cuts = sorted(_cuts(reads, kept, size + wide), key=lambda c: (area_flow(c), len(c)))
                chosen[node] = cuts[0]
                kept[node] |= {*cuts[:_KEPT_CUTS], min(cuts, key=len)}
                # A needed node has its LUT in any case, so its readers get it for nothing.
                flow[node] = 0 if node in needed else area_flow(cuts[0]) / fanouts[node]
        for node in reversed(chosen):
            if node in needed:
                needed |= chosen[node]
        return sum(area(chosen[node]) for node in needed & chosen.keys())


def _cuts(reads: Sequence[int], kept: dict[int, set[_Cut]], most: int) -> set[_Cut]:
    """The unions of one kept cut for each node that is read. A table keeps its own inputs."""
    if len(reads) > 3:
        return {frozenset(reads)}
    cuts = kept[reads[0]]
    for node in reads[1:]:
        cuts = {both for a in cuts for b in kept[node] if len(both := a | b) <= most}
    return cuts
