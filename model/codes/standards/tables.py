"""The shift tables that ship with the package.

A table starts with ``[name]``. Each further line is a block row, as ``column:shift`` for each
circulant. Where the shift depends on the lifting size, the alternatives follow with commas.
"""

from importlib.resources import files

from ldpcgen.model.codes.lifting import BlockRows


def shift_table(family: str, name: str, alternative: int = 0) -> BlockRows:
    """The table ``name`` of the file ``family``.txt."""
    text = files("ldpcgen.model.codes.standards").joinpath(f"{family}.txt").read_text("ascii")
    lines = text.split(f"[{name}]\n")[1].split("\n\n")[0].splitlines()
    rows = [[entry.split(":") for entry in line.split()] for line in lines]
    return [
        [(int(column), int(shifts.split(",")[alternative])) for column, shifts in row]
        for row in rows
    ]
