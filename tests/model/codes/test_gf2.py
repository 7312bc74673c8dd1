import numpy as np
import pytest
from matrices import rank

from ldpcgen.model.codes import gf2

SHAPES = [(1, 1), (7, 9), (64, 64), (65, 130), (130, 70)]


@pytest.mark.parametrize(("rows", "width"), SHAPES)
def test_transpose_and_product_match_integer_arithmetic(rows, width):
    rng = np.random.default_rng(rows)
    left, right = rng.integers(0, 2, (rows, width)), rng.integers(0, 2, (width, 75))
    assert np.array_equal(gf2.unpack(gf2.transpose(gf2.pack(left), width), rows), left.T)
    product = gf2.multiply(gf2.pack(left), gf2.pack(right))
    assert np.array_equal(gf2.unpack(product, 75), left @ right % 2)


@pytest.mark.parametrize(("rows", "width"), SHAPES)
def test_elimination_takes_the_leftmost_pivots_and_keeps_the_row_space(rows, width):
    matrix = (np.random.default_rng(width).random((rows, width)) < 0.05).astype(int)
    words = gf2.pack(matrix)
    pivot_rows, pivot_columns = gf2.reduce_rows(words, width)
    reduced = gf2.unpack(words, width)
    ranks = [rank(matrix[:, :end]) for end in range(width + 1)]
    assert pivot_columns.tolist() == np.flatnonzero(np.diff(ranks)).tolist()
    assert np.array_equal(reduced[:, pivot_columns], np.eye(rows)[:, pivot_rows])
    assert rank(np.vstack([matrix, reduced])) == rank(reduced) == ranks[-1]
