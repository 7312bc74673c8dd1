import numpy as np
import pytest
from matrices import dense, from_shifts, table
from support import BASE, small_code

from ldpcgen.model.errors import LdpcgenError

FULL = [[0, 0, 0, 0], [0, 1, 2, 4]]
SENT = [0, 1, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "lift"),
    [
        (table([(8, 4, 5), *BASE]), None),
        (table([(4, 8, 5), *BASE]), None),
        (table([(4, 8), *BASE]), 5),
        (table(BASE, ","), 5),
        (table(BASE).replace("-1", "-"), 5),
    ],
)
def test_with_and_without_header(load, text, lift):
    assert load(text, lift=lift).code == small_code()


def test_puncture_line(load):
    assert load(table([(8, 4, 5), *BASE, SENT])).code == small_code(punctured=True)
    headless = load(table([*BASE, SENT]), lift=5)
    assert headless.code == small_code(punctured=True)
    assert "line 5 was taken as a puncture line" in headless.notes[0]


def test_matrices_without_empty_blocks(load):
    for loaded in (load(table(FULL), lift=7), load(table([(4, 2, 7), *FULL]))):
        assert np.array_equal(dense(loaded.code), from_shifts(FULL, 7))


def test_shifts_of_only_0_and_1_need_the_format(load):
    shifts = [[0, 1, 1], [1, 0, 1]]
    with pytest.raises(LdpcgenError, match="--format qc"):
        load(table(shifts), lift=4)
    assert load(table(shifts), lift=4, format="qc").code.n == 12


def test_large_shifts_wrap_with_a_note(load):
    loaded = load(table(BASE), lift=3)
    assert np.array_equal(dense(loaded.code), from_shifts(BASE, 3))
    assert "modulo 3" in loaded.notes[0]


@pytest.mark.parametrize(
    ("rows", "lift", "message"),
    [
        (BASE, None, "--lift Z"),
        (FULL, None, "--lift Z"),
        ([[3, 9, 20], [14, 5, 7]], None, "--lift Z"),
        (BASE, 100_000, "limit"),
        ([(8, 4, 5), *BASE[:3]], None, "line 4: the file is truncated"),
        ([(8, 4, 4), *BASE], None, "line 3: shift 4 is out of range"),
        ([(8, 3, 5), *BASE], None, "line 5: only a puncture line"),
        ([*BASE, [-2] * 8], 5, "line 5: shift -2"),
        ([BASE[0], BASE[1][1:], BASE[2]], 5, "line 2: 7 entries where 8"),
    ],
)
def test_errors(load, rows, lift, message):
    with pytest.raises(LdpcgenError, match=message):
        load(table(rows), lift=lift)
