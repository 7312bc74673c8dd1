import contextlib
import pickle
import re
import tracemalloc

import numpy as np
import pytest
from matrices import binary_files, dense, random_matrix, table, text_files
from support import BASE

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.frames import read_bits, read_frames

MATRIX = random_matrix(3, 7, 15)
TEXTS = text_files(MATRIX)
FILES = {name: text.encode() for name, text in TEXTS.items()} | binary_files(MATRIX)
SAMPLES = FILES | {"qc": table([(8, 4, 5), *BASE, [0] + [1] * 7]).encode()}
TOKENS = [b"0", b"-1", b"1000000000", b"9" * 5000, b"nan", b"inf", b"1.5", b"x", b"\n", b",", b""]


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_matrix(load, name):
    assert np.array_equal(dense(load(FILES[name]).code), MATRIX)


@pytest.mark.parametrize("name", TEXTS)
def test_encodings_and_layout_change_nothing(load, name):
    text = TEXTS[name]
    for content in (
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.encode("utf-16-le"),
        "\n" + text.replace("\n", " \n\n"),
        re.sub(r"(?<=\d) (?=\d)", "\t", text).rstrip(),
        "Parity checks of code 7\n" + text,
        "% r\u00e9sum\u00e9\n".encode("cp1252") + text.encode(),
    ):
        assert np.array_equal(dense(load(content).code), MATRIX)


@pytest.mark.parametrize(
    "content",
    [
        "1000000000 500000000\n3 6\n3 3 3\n",
        "1000000000 4 5\n" + table(BASE),
        "8 4 1000000000\n" + table(BASE),
        "0 1 2\n3 4 1000000000\n",
        "%%MatrixMarket matrix coordinate pattern general\n1000000000 1000000000 1\n1 1\n",
        "%%MatrixMarket matrix array real general\n1000000000 1000000000\n1\n",
        "# name: H\n# type: sparse matrix\n# nnz: 1\n# rows: 1000000000\n# columns: 9\n1 1 1\n",
        FILES["pchk"][:4] + b"\0\0\0\x40" * 2 + FILES["pchk"][12:],
        FILES["npy"].replace(b"(7, 15), }       ", b"(7, 1500000000),}"),
    ],
)
def test_huge_sizes_are_refused_before_allocating(load, content):
    tracemalloc.start()
    try:
        with pytest.raises(LdpcgenError, match=r"limit|out of range|truncated"):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(MATRIX), "pickle"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary file"),
        (b"", "no line of numbers"),
        (FILES["pchk"][:-4], "truncated"),
        (FILES["pchk"][:-8] + b"\x10\0\0\0" + bytes(4), "byte .* 16 is out of range"),
        (TEXTS["dense"][:-4], "line 7: .* truncated"),
        (TEXTS["dense"][:-2] + "2", "line 7: .* non-binary"),
        ("1 2 3\n3 4 4 5\n", "line 2: index 4 is repeated"),
        (TEXTS["octave"].rstrip().rsplit("\n", 1)[0], "line 14: .* truncated"),
        (TEXTS["market"].rstrip().rsplit("\n", 1)[0], "line .* truncated"),
        (TEXTS["market"].replace("7 15", "7 14"), "line .* out of range"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 1\n1 1",
            "line 4: .* repeated",
        ),
    ],
)
def test_bad_files_are_named(load, content, message):
    with pytest.raises(LdpcgenError, match=message):
        load(content)


def mutate(data, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        match rng.integers(5):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + rng.bytes(1) + data[at + 1 :]
            case 2:
                data = data[:at] + data[at + rng.integers(1, 30) :]
            case 3:
                pieces = re.split(rb"(\d+)", data)
                pieces[rng.integers(len(pieces))] = TOKENS[rng.integers(len(TOKENS))]
                data = b"".join(pieces)
            case _:
                lines = data.split(b"\n")
                lines[rng.integers(len(lines))] = lines[rng.integers(len(lines))]
                data = b"\n".join(lines)
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_raise_only_our_error(load, tmp_path, name):
    rng = np.random.default_rng(list(name.encode()))
    options = [{}] * 5 + [{"lift": 5}, *({"format": f} for f in ("alist", "qc", "dense", "checks"))]
    for _ in range(60):
        with contextlib.suppress(LdpcgenError):
            code = load(mutate(SAMPLES[name], rng), **rng.choice(options)).code
            assert code.n - code.m <= code.k < code.n
        for read in (read_frames, read_bits):
            with contextlib.suppress(LdpcgenError):
                assert read(tmp_path / "matrix", 15).shape[1] == 15
