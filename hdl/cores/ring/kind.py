"""What the ring core can do, and its sizes."""

from ldpcgen.hdl.base_graph import largest_lift, lift_divisors
from ldpcgen.hdl.cores.kind import STREAM_OPTIONS, CoreKind
from ldpcgen.hdl.cores.ring.banks import fewest_clocks
from ldpcgen.hdl.cores.ring.core import RingCore
from ldpcgen.hdl.options import OUTPUTS, Hardware, Resolved
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_integer
from ldpcgen.model.family import Design, pick

# The clocks that a ring core loses to the handovers around its output buffer.
_SLACK = 8
# A shorter ring has fewer registers in its edge units, and so a slower clock.
_SHORTEST_RING = 8


class Ring(CoreKind):
    """P edge units for every circulant of one code."""

    name, schedule, core = "ring", "ring", RingCore
    has_conflicts, outputs = True, OUTPUTS
    least_luts, is_linear = 8, True
    options = STREAM_OPTIONS | {"parallelism", "copies"}

    def sizes(self, design: Design, hardware: Hardware) -> tuple[int, int]:
        """By default, the fewest lanes that keep the rings busy on frames of ``_usual_passes``.

        A few more are taken if they divide the lifting size. That makes the buffers simpler, and
        the cyclic encoder needs it.
        """
        decoder, copies = pick(design, None), hardware.copies or 1
        rows, clocks, n = decoder.parallelism or 1, len(decoder.layers), decoder.code.n
        if hardware.parallelism not in (None, rows):
            raise LdpcgenError(
                f"a ring's order of rows depends on its parallelism, and this design is for "
                f"{rows}: design again with --parallelism {hardware.parallelism}"
            )
        if hardware.lanes is not None:
            require_integer("lanes", hardware.lanes, 1, n)
            return rows, hardware.lanes
        beats = max((_usual_passes(decoder) - 1) * clocks - _SLACK, -(-clocks // 2))
        beats = fewest_clocks(decoder) if decoder.budget else beats
        least = min(-(-n // (rows * beats)), n // rows)
        ways = _near_divisor(clocks, least, 2.25 if decoder.budget else 1.5)
        if copies > 1:
            period = _usual_passes(decoder) * clocks
            ways = min(ways * -(-copies * n // (rows * ways * period)), n // rows)
        if hardware.encoder:
            ways = _near_divisor(clocks, ways, clocks)
        return rows, rows * ways

    def style(self, hardware: Resolved) -> str:
        return f"P = {hardware.parallelism}"

    def core_lanes(self, design: Design, hardware: Resolved) -> int:
        lanes, (_, enough) = hardware.lanes, self.sizes(design, Hardware())
        return next(n for n in range(min(enough, lanes), lanes + 1) if lanes % n == 0)

    def encoder_parallelism(self, design: Design, hardware: Resolved) -> int:
        """Enough to visit every edge twice while the rings decode one frame."""
        edges, sizes = pick(design, None).code.edges, lift_divisors(design)
        least = -(-2 * edges // max(self.encoder_clocks(design, hardware), 1))
        return next((size for size in sizes if size >= least), sizes[-1])

    def encoder_clocks(self, design: Design, hardware: Resolved) -> int:
        decoder = pick(design, None)
        return _usual_passes(decoder) * len(decoder.layers) // hardware.copies

    def parallelisms(self, design: Design) -> list[int | None]:
        most = max(largest_lift(design) // _SHORTEST_RING, 1)
        return [size for size in lift_divisors(design) if size <= most]

    def edges_a_clock(self, design: Design, member: Decoder, parallelism: int | None) -> int:
        lift = largest_lift(design)
        return (parallelism or lift) * -(-member.code.edges // lift)

    def wider_lanes(self, design: Design, hardware: Resolved) -> list[int]:
        if hardware.encoder:
            return [lanes for lanes in lift_divisors(design) if lanes > hardware.lanes]
        return super().wider_lanes(design, hardware)


def _usual_passes(decoder: Decoder) -> int:
    """What the streams and the encoder are sized for. A high limit is only for rare frames."""
    return 1 + (int(decoder.budget.iterations) if decoder.budget else min(decoder.iterations, 10))


def _near_divisor(number: int, least: int, factor: float) -> int:
    """The first divisor from ``least`` to ``factor`` times that, or else ``least`` itself."""
    return next((d for d in range(least, int(least * factor) + 1) if number % d == 0), least)
