import json

import numpy as np
import pytest
from matrices import dense, from_shifts, table
from scipy import sparse
from support import BASE, SHARED, small_code

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.load import load_code

MATRIX = from_shifts(BASE, 5)


@pytest.mark.parametrize(
    "convert", [np.array, np.ndarray.tolist, np.float32, sparse.csc_matrix, sparse.dok_array]
)
def test_arrays_and_sparse_matrices(convert):
    assert np.array_equal(dense(load_code(convert(MATRIX)).code), MATRIX)


def test_an_array_of_shifts():
    assert load_code(BASE, lift=5).code == small_code()


def test_a_tall_matrix_is_transposed_with_a_note_unless_the_flag_decides():
    guessed, told = load_code(MATRIX.T), load_code(MATRIX.T, transpose=True)
    assert guessed.code == told.code == load_code(MATRIX).code
    assert "--no-transpose" in guessed.notes[0]
    assert not told.notes
    overcomplete = np.vstack([MATRIX] * 3)
    assert load_code(overcomplete, transpose=False).code.m == 60


def test_lift_is_checked_against_an_expanded_matrix():
    assert load_code(MATRIX, lift=5).code.lift == 5
    with pytest.raises(LdpcgenError, match="--lift 4"):
        load_code(MATRIX, lift=4)


@pytest.mark.parametrize("puncture", ["0-2,7", " 7, 0 - 2, 1,", [7, 2, 1, 0], np.r_[:3, 7]])
def test_puncture(puncture):
    assert load_code(small_code(), puncture=puncture).code.punctured == (0, 1, 2, 7)


def test_puncture_replaces_the_codes_own():
    loaded = load_code("5g-bg2-z8", puncture="none")
    assert loaded.code.punctured == ()
    assert "16 punctured" in loaded.notes[0]


@pytest.mark.parametrize("puncture", ["40", "5-3", "1..4", "-1", "0-99999999999", [1.5], [-1]])
def test_bad_puncturing_names_the_flag(puncture):
    with pytest.raises(LdpcgenError, match="--puncture"):
        load_code(MATRIX, puncture=puncture)


def test_a_built_in_name_beats_a_file_with_a_note(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "802.3an").write_text(table(MATRIX))
    assert load_code("802.3an").code.n == 2048
    assert "./802.3an" in load_code("802.3an").notes[0]
    assert load_code("./802.3an").code.n == 40


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("wifi-648", "no file and no built-in code"),
        (".", "cannot read"),
        (None, "two dimensions"),
        ([[1, 1], [1]], "differ in length"),
        ([[1, 1, 0], [0, 3, 1]], "row 1, column 1 .* non-binary"),
        ([[1, 1, 0], [0, np.nan, 1]], "nan is not 0 or 1"),
        ([[1, 1, 1], [0, 0, 0]], "row 1 .* empty"),
        ([[1, 1, 1], [0, 0, 1]], "row 1 .* degree-1"),
        ([[1, 0, 1], [1, 0, 1]], "column 1 .* empty"),
        (BASE, "--lift"),
        (sparse.coo_array(([1, 1, 1], ([0, 0, 0], [0, 1, 1]))), "repeated"),
        (sparse.coo_array((10**9, 10**9)), "limit"),
    ],
)
def test_bad_sources_are_named(source, message):
    with pytest.raises(LdpcgenError, match=message):
        load_code(source)


@pytest.mark.shared
def test_real_files_match_their_manifest():
    entries = json.loads((SHARED / "matrices/manifest.json").read_text())
    readable = [entry for entry in entries if entry["expect"] == "read"]
    assert len(readable) == 25
    for entry in readable:
        lift = int(entry["flags"][1]) if "flags" in entry else None
        code = load_code(SHARED / "matrices" / entry["file"], lift=lift).code
        for figure in ("n", "m", "k", "edges"):
            assert getattr(code, figure) == entry[figure], entry["file"]
        bits = np.random.default_rng(0).integers(0, 2, (4, code.k), np.uint8)
        assert not code.syndrome(encoder_for(code).encode(bits)).any(), entry["file"]
    for entry in entries:
        if entry["expect"] != "read":
            cause = "non-binary" if entry["expect"] == "refuse" else "line"
            with pytest.raises(LdpcgenError, match=cause):
                load_code(SHARED / "matrices" / entry["file"])


@pytest.mark.shared
def test_the_file_of_802_3an_keeps_the_standards_information_positions():
    code = load_code(SHARED / "matrices/ieee_802.3an.alist").code
    assert encoder_for(code).information.tolist() == list(range(1723))
