"""The codes of 5G NR: base graphs 1 and 2 of 3GPP TS 38.212, section 5.3.2."""

from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.lifting import lifted_code
from ldpcgen.model.codes.standards.tables import shift_table
from ldpcgen.model.errors import LdpcgenError, require_integer

_SET_INDEX = {
    base << doublings: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if base << doublings <= 384
}
LIFTS = tuple(sorted(_SET_INDEX))
_INFORMATION_BLOCKS = {1: 22, 2: 10}
_CORE_ROWS = 4


def nr_code(graph: int, lift: int, rows: int | None = None) -> Code:
    """The first ``rows`` block rows of a base graph, or all. Two block columns are punctured."""
    require_integer("the 5G base graph", graph, 1, 2)
    if lift not in LIFTS:
        raise LdpcgenError(f"5G has no lifting size {lift}; it has {', '.join(map(str, LIFTS))}")
    blocks = shift_table("nr", f"base graph {graph}", _SET_INDEX[lift])
    name = f"5g-bg{graph}-z{lift}"
    if rows is not None:
        require_integer(f"the number of rows of base graph {graph}", rows, _CORE_ROWS, len(blocks))
        blocks, name = blocks[:rows], f"{name}-rows{rows}"
    columns = _INFORMATION_BLOCKS[graph] + len(blocks)
    return lifted_code(blocks, columns, lift, name=name, punctured_blocks=2, systematic=True)
