"""Expansion of an address table, the form in which DVB gives its repeat-accumulate codes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ldpcgen.model.codes.code import MAX_COLUMNS, Code
from ldpcgen.model.codes.lifting import require_size
from ldpcgen.model.errors import LdpcgenError, require_integer


def address_code(table: Sequence[Sequence[int]], *, lift: int, columns: int, name: str) -> Code:
    """The code of a table that has a line for each ``lift`` information bits.

    With m parity bits, bit j of a line's group is in row (x + j m / lift) % m for each address x of
    the line. Row i also has the parity bits i and i - 1, so row 0 has only one.
    """
    require_integer("the number of bits for each line of addresses (--lift)", lift, 1, MAX_COLUMNS)
    require_integer("the length of the code (--columns)", columns, 2, MAX_COLUMNS)
    k = len(table) * lift
    m = columns - k
    if not k or m <= 0 or m % lift:
        raise LdpcgenError(
            f"{len(table)} lines of addresses stand for {k} information bits, so the length "
            f"(--columns) must be a greater multiple of {lift}, not {columns}"
        )
    require_size(m, columns, sum(map(len, table)) * lift + 2 * m - 1)
    for number, line in enumerate(table, 1):
        if wrong := [address for address in line if not 0 <= address < m]:
            raise LdpcgenError(
                f"line {number} of the table has the address {wrong[0]}, but a length (--columns) "
                f"of {columns} leaves parity bits 0 to {m - 1}"
            )
        if len(set(line)) < len(line):
            raise LdpcgenError(f"line {number} of the table repeats an address")
    entries = [(group, address) for group, line in enumerate(table) for address in line]
    groups, addresses = np.array(entries, np.int64).reshape(-1, 2).T[:, :, None]
    offsets, parity = np.arange(lift), np.arange(m)
    rows = np.concatenate([(addresses + offsets * (m // lift)) % m, parity, parity[1:]], None)
    ones = np.concatenate([groups * lift + offsets, k + parity, k + parity[:-1]], None)
    ordered = (np.sort(rows * columns + ones) % columns).tolist()
    starts = [0, *np.cumsum(np.bincount(rows)).tolist()]
    checks = tuple(tuple(ordered[start:end]) for start, end in pairwise(starts))
    return Code(n=columns, checks=checks, lift=lift, information=tuple(range(k)), name=name)
