"""A family's selections, as a table for the data sheet, a Verilog include and a C header."""

import re
from dataclasses import dataclass
from itertools import accumulate, count

import numpy as np

from ldpcgen.hdl.benches.frame_vectors import Frames
from ldpcgen.hdl.rtl import Rtl, plain_word
from ldpcgen.hdl.selections import most_rows
from ldpcgen.hdl.templates import render
from ldpcgen.model.codes.code import column_ranges
from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.structure import circulants
from ldpcgen.model.family import NR_FIELD_BITS, Family


@dataclass(frozen=True)
class Entry:
    """One code. ``macro`` ends the names of its macros, and the columns are ranges as text."""

    name: str
    macro: str
    frames: Frames
    lift: int | None
    information: str
    unsent: str


@dataclass(frozen=True)
class CodeTable:
    """A list of ``entries``, or for 5G the ``fields`` with their lowest bits and widths."""

    family: Family
    entries: list[Entry]
    fields: dict[str, tuple[int, int]]
    lifts: list[int]
    rows: dict[int, int]


def code_table(rtl: Rtl) -> CodeTable | None:
    """Unless the design is for one code."""
    family, core = rtl.design, rtl.core
    if not isinstance(family, Family) or core is None:
        return None
    if family.max_lift is not None:
        starts = accumulate(NR_FIELD_BITS.values(), initial=0)
        fields = {name: (next(starts), bits) for name, bits in NR_FIELD_BITS.items()}
        return CodeTable(family, [], fields, family.lifts, most_rows(family))
    entries: dict[str, Entry] = {}
    for selection, code in enumerate(member.code for member in family.members):
        stem = re.sub(r"[^A-Z0-9]+", "_", plain_word(code.name).upper()).strip("_") or "CODE"
        macro = next(m for i in count(1) if (m := f"{stem}_{i}" if i > 1 else stem) not in entries)
        entries[macro] = Entry(
            plain_word(code.name),
            macro,
            Frames(core, selection, np.random.default_rng(0)),
            structure.lift if (structure := circulants(code)) else None,
            column_ranges(encoder_for(code).information.tolist()),
            column_ranges(np.flatnonzero(~code.transmitted).tolist()),
        )
    return CodeTable(family, list(entries.values()), {}, [], {})


def headers(rtl: Rtl) -> dict[str, str]:
    """The two files by name, or none for one code."""
    table = code_table(rtl)
    return {
        f"{rtl.hardware.prefix}_codes.{suffix}": render("codes.h", rtl=rtl, codes=table, mark=mark)
        for suffix, mark in (("vh", "`"), ("h", "#"))
        if table
    }
