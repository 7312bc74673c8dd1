import zlib

import pytest
from scipy.sparse import triu
from scipy.sparse.csgraph import connected_components

from ldpcgen.model.codes.standards.regular import regular_code
from ldpcgen.model.codes.structure import circulants, girth
from ldpcgen.model.errors import LdpcgenError


@pytest.mark.parametrize(
    "sizes", [(2, 4, 64), (3, 6, 96), (3, 6, 1000), (3, 5, 155), (4, 8, 7648), (6, 32, 2048)]
)
def test_codes_are_regular_connected_and_free_of_4_cycles(sizes):
    code = regular_code(*sizes)
    assert (*set(code.variable_degrees), *set(code.check_degrees), code.n) == sizes
    overlaps = code.matrix() @ code.matrix().T
    assert triu(overlaps, 1).max() == 1
    assert connected_components(overlaps)[0] == 1
    assert circulants(code).lift == code.lift


def test_the_stand_in_for_the_papers_code():
    code = regular_code(4, 8, 7648)
    assert girth(code) == 8
    assert code.k == 3825  # With even column weights the rows sum to zero, so k exceeds n / 2.


def test_a_name_gives_the_same_matrix_in_every_release():
    assert zlib.crc32(repr(regular_code(4, 8, 7648).checks).encode()) == 0x756CF4E9


def test_the_seed_matters():
    assert regular_code(3, 6, 96, 1) == regular_code(3, 6, 96, 1) != regular_code(3, 6, 96, 2)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((3, 6, 101), "multiple of DC"),
        ((6, 32, 256), "4-cycles"),
        ((6, 3, 600), "row weight"),
        ((3, 6, 600_000_000), "length"),
        ((3, 6, 2018), "multiple of 24"),
    ],
)
def test_impossible_sizes(sizes, message):
    with pytest.raises(LdpcgenError, match=message):
        regular_code(*sizes)
