"""The CCSDS telecommand codes and the near-Earth code C2."""

from dataclasses import replace

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.lifting import lifted_code
from ldpcgen.model.codes.standards.tables import shift_table
from ldpcgen.model.errors import require_choice

SIZES = ("128-64", "256-128", "512-256")


def telecommand_code(n: int, k: int) -> Code:
    """One of the three short codes of rate 1/2."""
    size = f"{n}-{k}"
    require_choice("the size of a CCSDS telecommand code", size, SIZES)
    return lifted_code(shift_table("ccsds", size), 8, n // 8, name=f"ccsds-{size}", systematic=True)


def near_earth_code() -> Code:
    """The (8176, 7156) code.

    The standard sends a subcode with information in the first 7154 columns. Two of the 1022 rows
    are dependent, which frees one more column in each of the last two blocks.
    """
    code = lifted_code(shift_table("ccsds", "c2"), 16, 511, name="ccsds-c2")
    return replace(code, information=(*range(14 * 511 + 1), 15 * 511))
