"""What a kind of core says about itself. hdl/kinds.py lists the kinds."""

from collections.abc import Callable
from functools import partial

from ldpcgen.hdl.blocks.block import Block
from ldpcgen.hdl.cores.copies import copies_of
from ldpcgen.hdl.cores.core import DecoderCore
from ldpcgen.hdl.cores.counters import CountedCore
from ldpcgen.hdl.cores.reframing.bus import BusCore
from ldpcgen.hdl.cores.reframing.core import ReframedCore, has_sent_frames
from ldpcgen.hdl.cores.reframing.nr import NrReframedCore
from ldpcgen.hdl.cores.reframing.reads import ReadCore
from ldpcgen.hdl.options import BUS_OPTIONS, Hardware, Resolved
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import Design, members_of
from ldpcgen.model.nr_family import NrFamily

_LINK_OPTIONS = ("rate_matching", "link", "symbol_clocks", "randomizer")
STREAM_OPTIONS = frozenset(
    ("lanes", "llr_bits", "llr_fraction", "encoder", *BUS_OPTIONS, *_LINK_OPTIONS)
)
"""The options of every kind that has streams."""
_DEFAULTS = vars(Resolved())
_OWN_FRAMING: dict[type, type[ReframedCore]] = {NrFamily: NrReframedCore}


class CoreKind:
    """A subclass sets ``name``, ``schedule`` and ``core``, and fills in ``sizes`` and ``style``.

    Copies, other frames, the encoder, the benches and the data sheet then follow from its core.

    Attributes:
        name: The value of ``--arch``.
        schedule: That of the designs which it takes.
        core: Makes one core, whose frames are all the columns of H.
        takes_families: Whether a frame can select one of several codes.
        options: The fields of ``Hardware`` that it heeds, beside the prefix and ``emit``.
        outputs: The values of ``emit`` that it has.
        has_conflicts: Whether some updates can come late, so that a lower P may decode better.
        flattens: Whether synthesis flattens it, which is too slow for thousands of nodes.
        clock_share: Its clock rate, as a share of what a family of FPGAs reaches with a pipeline.
        least_luts: For each message bit of each edge that it updates in a clock, no core has fewer.
        is_linear: Whether its logic is about P times that of a core with P = 1.
    """

    name: str
    schedule: str
    core: Callable[[Design, Resolved], DecoderCore]
    takes_families = False
    options = STREAM_OPTIONS
    outputs: tuple[str, ...] = ("codeword", "information")
    has_conflicts = False
    flattens = True
    clock_share = 1.0
    least_luts = 6
    is_linear = False

    def refused(self, hardware: Hardware) -> list[str]:
        """The fields that ask for something which this kind lacks. A default asks for nothing."""
        heeded = {"arch", "prefix", *self.options}
        if hardware.emit in self.outputs:
            heeded.add("emit")
        asked = (name for name, value in hardware.given().items() if value != _DEFAULTS[name])
        return [name for name in asked if name not in heeded]

    def sizes(self, design: Design, hardware: Hardware) -> tuple[int | None, int]:
        """The parallelism and the lanes, as given or by default. Raises if they pass a limit."""
        raise NotImplementedError

    def style(self, hardware: Resolved) -> str:
        """A few words on its size, for the header of each file."""
        raise NotImplementedError

    def tops(self, design: Design, hardware: Resolved) -> tuple[Block, ...]:
        """The outermost blocks: the core, with the copies, counters and frames asked for."""
        core = copies_of(partial(self.core, design), hardware, self.core_lanes(design, hardware))
        if hardware.counters or hardware.corrected:
            core = CountedCore(core)
        if has_sent_frames(design, hardware) or hardware.emit == "information":
            core = _OWN_FRAMING.get(type(design), ReframedCore)(core)
        if hardware.input_lanes or hardware.output_lanes:
            core = BusCore(core)
        return (ReadCore(core) if core.decoder.reads else core,)

    def core_lanes(self, design: Design, hardware: Resolved) -> int:
        """The lanes of each of the copies. They divide those of the streams."""
        return hardware.lanes

    def encoder_parallelism(self, design: Design, hardware: Resolved) -> int | None:
        """The size of a cyclic encoder that keeps up. ``None`` if it takes the XOR network."""
        return hardware.parallelism

    def encoder_clocks(self, design: Design, hardware: Resolved) -> int | None:
        """If set, that encoder grows until it takes no longer for a frame, or can gain no more."""
        return None

    def parallelisms(self, design: Design) -> list[int | None]:
        """Every P that is worth trying for a throughput, rising."""
        return [None]

    def edges_a_clock(self, design: Design, member: Decoder, parallelism: int | None) -> int:
        """The edges of one of the design's codes that one core of this P updates in a clock."""
        return member.code.edges

    def wider_lanes(self, design: Design, hardware: Resolved) -> list[int]:
        """The numbers of lanes above its own that are worth trying, rising."""
        lanes, n = hardware.lanes, members_of(design)[0].code.n
        return sorted({min(lanes << step, n) for step in range(1, n.bit_length())} - {lanes})
