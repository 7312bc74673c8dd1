import pytest

from ldpcgen.model.codes.addresses import address_code
from ldpcgen.model.errors import LdpcgenError


def test_a_table_expanded_by_hand():
    code = address_code([[0, 3], [1]], lift=2, columns=8, name="small")
    assert code.checks == ((0, 4), (1, 2, 4, 5), (1, 5, 6), (0, 3, 6, 7))
    assert (code.k, code.lift) == (4, 2)


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ([[0, 3], [1]], 4, "greater multiple of 2, not 4"),
        ([[0, 3], [1]], 9, "greater multiple of 2, not 9"),
        ([[0, 3], [4]], 8, "line 2 .* address 4.* 0 to 3"),
        ([[0, -1], [1]], 8, "line 1 .* address -1"),
        ([[3, 3], [1]], 8, "line 1 .* repeats"),
    ],
)
def test_a_table_that_does_not_fit(table, columns, message):
    with pytest.raises(LdpcgenError, match=message):
        address_code(table, lift=2, columns=columns, name="small")
