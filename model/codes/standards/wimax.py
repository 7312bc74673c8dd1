"""The codes of IEEE 802.16e: six base matrices, each at nineteen lengths.

Published copies of the rate-5/6 table differ in the first shift of the last row: 68 or 50. Ours has
68, as 50 closes 4-cycles.
"""

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.lifting import lifted_code
from ldpcgen.model.codes.standards.tables import shift_table
from ldpcgen.model.errors import LdpcgenError, require_choice

LENGTHS = range(576, 2304 + 1, 96)
RATES = ("1/2", "2/3A", "2/3B", "3/4A", "3/4B", "5/6")


def wimax_code(length: int, rate: str) -> Code:
    """The code of one length and rate."""
    if length not in LENGTHS:
        raise LdpcgenError(f"WiMAX lengths go from 576 to 2304 in steps of 96, so not {length}")
    require_choice("the rate of a WiMAX code", rate, RATES)
    lift = length // 24
    # The tables are for Z = 96. Rate 2/3A wraps its shifts, and the others scale theirs.
    blocks = [
        [(column, shift % lift if rate == "2/3A" else shift * lift // 96) for column, shift in row]
        for row in shift_table("wimax", rate)
    ]
    return lifted_code(blocks, 24, lift, name=f"wimax-{length}-{rate}", systematic=True)
