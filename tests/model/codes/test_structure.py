from dataclasses import replace

import numpy as np
import pytest
from matrices import code_of, from_shifts, random_matrix
from scipy.sparse.csgraph import shortest_path
from structured import accumulator_code
from support import BASE

from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.codes.structure import circulants, girth, layered_obstacle, require_parallelism
from ldpcgen.model.errors import LdpcgenError


def girth_by_cutting_edges(matrix):
    m, n = matrix.shape
    graph = np.zeros((m + n, m + n))
    graph[:m, m:] = matrix
    lengths = []
    for row, column in np.argwhere(graph):
        graph[row, column] = 0
        lengths.append(1 + shortest_path(graph, directed=False, indices=row)[column])
        graph[row, column] = 1
    return None if min(lengths) == np.inf else min(lengths)


@pytest.mark.parametrize("seed", range(30))
def test_girth_of_sparse_matrices(seed):
    matrix = random_matrix(seed, 12, 16, 0.02)
    assert girth(code_of(matrix)) == girth_by_cutting_edges(matrix)


@pytest.mark.parametrize("seed", range(12))
def test_girth_of_quasi_cyclic_matrices(seed):
    matrix = from_shifts(np.random.default_rng(seed).integers(0, 9, (2, 2 + seed % 2)), 9)
    assert girth(code_of(matrix)) == girth_by_cutting_edges(matrix)


def test_tanners_code_has_girth_8_and_a_chain_has_none():
    shifts = [[pow(2, j, 31) * pow(5, i, 31) % 31 for j in range(5)] for i in range(3)]
    assert girth(code_of(from_shifts(shifts, 31))) == 8
    assert girth(code_of(np.eye(9, 10, dtype=int) + np.eye(9, 10, 1, dtype=int))) is None


def test_circulants_are_detected():
    found = circulants(code_of(from_shifts(BASE, 6)))
    assert found.lift == 6
    assert found.shifts == tuple(tuple((j, s) for j, s in enumerate(r) if s >= 0) for r in BASE)
    assert circulants(replace(builtin_code("wifi-1296-2/3"), lift=None)).lift == 54


def test_a_stated_lift_beats_a_larger_one():
    matrix = from_shifts([[0, 2, 4], [2, 0, 0]], 6)
    assert circulants(code_of(matrix, lift=2)).lift == 2
    assert circulants(code_of(matrix, lift=3)) is None


def test_one_moved_entry_breaks_the_circulants():
    matrix = from_shifts(BASE, 6)
    matrix[3, :6] = np.roll(matrix[3, :6], 1)
    assert circulants(code_of(matrix)) is None


@pytest.mark.parametrize(("name", "lift"), [("802.3an", None), ("ccsds-c2", 511)])
def test_blocks_of_weight_2_are_circulants_and_other_permutations_are_not(name, lift):
    code = replace(builtin_code(name), lift=None)
    found = circulants(code)
    assert (found and found.lift) == lift
    assert (layered_obstacle(code) is None) == bool(lift)
    assert girth(code) == 6


def test_an_accumulator_in_its_natural_order():
    code = replace(accumulator_code(), lift=None)
    found = circulants(code)
    assert (found.lift, found.interleaved, found.missing) == (6, True, (0, 6, 5, 0))
    ones = {}
    blocks = [(row, *block) for row, blocks in enumerate(found.shifts) for block in blocks]
    for index, (row, column, shift) in enumerate(blocks):
        for i in range(6):
            if (row, column, shift, i) != found.missing:
                ones[found.rows[row, i], found.columns[column, (i + shift) % 6]] = index
    assert sorted(ones) == list(zip(code.edge_rows, code.edge_columns, strict=True))
    assert [ones[edge] for edge in sorted(ones)] == found.edge_circulants(code).tolist()
    assert found.column_blocks[18:27].tolist() == [3, 4, 5, 6, 3, 4, 5, 6, 3]
    assert girth(code) == girth_by_cutting_edges(code.matrix().toarray())


def test_only_block_rows_that_share_columns_are_cut():
    layers = circulants(accumulator_code()).layers([1, 0], 3)
    assert layers == ((1, 5, 9, 13, 17, 21), (0, 8, 16), (4, 12, 20))


def test_a_parallelism_that_is_no_divisor_gets_the_divisors():
    with pytest.raises(LdpcgenError, match=r"use one of 1, 2, 3, 6$"):
        require_parallelism([accumulator_code()], 4)
