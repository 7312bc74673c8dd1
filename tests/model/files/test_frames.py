import numpy as np
import pytest
from matrices import saved

from ldpcgen.model.errors import LdpcgenError
from ldpcgen.model.files.frames import read_bits, read_frames, write_frames

FRAMES = np.array([[1.5, -2.25, 0.0, 4.0], [-0.5, 3.0, 100.0, -7.75]])
TEXT = "1.5 -2.25 0 4\n-0.5 3 1e2 -7.75\n"


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "frames"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.replace(" ", separator) for separator in (" ", ",", ", ", ";", "\t", "\u00a0")),
        *(TEXT.replace(" ", separator).replace(".", ",") for separator in (";", "\t", " ")),
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ";\n", " # ok\n,,,\n")),
        *(f"{title}\n{TEXT}" for title in ("LLRs at 3 dB", "a,b,c,d", "sep=;", "0,1,2,3")),
        f"Gr\u00f6\u00dfe\n{TEXT}".encode("cp1252"),
        TEXT.replace("-", "\u2212"),
        f"```\n{TEXT}```",
        '"1,5","-2,25",0,4\n"-0,5",3,100,"-7,75"',
        ",0,1,2,3\n0,1.5,-2.25,0,4\n1,-0.5,3,100,-7.75",
        saved(np.save, FRAMES.astype(np.float32)),
    ],
)
def test_spellings_of_the_same_frames(file, content):
    assert np.array_equal(read_frames(file(content), 4), FRAMES)


@pytest.mark.parametrize(
    "content",
    [
        "llr\n1.5\n-2.25\n0\n4",
        "1,5\n-2,25\n0\n4",
        saved(np.save, FRAMES[0]),
        saved(np.save, FRAMES[:1].T),
    ],
)
def test_a_single_frame(file, content):
    assert np.array_equal(read_frames(file(content), 4), FRAMES[:1])


def test_infinite_llrs_are_allowed(file):
    assert read_frames(file("inf -Inf 1"), 3).tolist() == [[np.inf, -np.inf, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "\n1 2 3", "line 4: 3 values, but a frame has 4"),
        (TEXT + "1 nan 3 4", "line 3: value 2 is NaN"),
        ("1 2 oops 4\n" + TEXT, "line 1: 'oops' is not a number"),
        ("about " + TEXT, "line 1: 'about' is not a number"),
        ("about " + TEXT.replace(" ", ","), "line 1: 'about' is not a number"),
        (TEXT + "#N/A,2,3,4", "line 3: '#N/A' is not a number"),
        ("1,,2,3,4", "line 1: a cell is empty"),
        ("1,5,-2,25,0,0,4,0", "decimal commas"),
        ("1,234.5 2 3 4", "line 1: .* is not a number"),
        ("0 1 2 3\n4 -5 6 7", "line 1: it counts up"),
        ("1\n2\n3", "column has 3 values"),
        ("", "no line of numbers"),
        (saved(np.save, FRAMES.T), r"shape \(4, 2\)"),
        (saved(np.save, FRAMES * [[1], [np.nan]]), "frame 1 .* NaN"),
        (saved(np.save, FRAMES * 1j), "real numbers"),
        (saved(np.save, FRAMES)[:-1], "truncated"),
        (saved(np.save, FRAMES.astype(object)), "pickled"),
    ],
)
def test_bad_frames_are_named(file, content, message):
    with pytest.raises(LdpcgenError, match=message):
        read_frames(file(content), 4)


@pytest.mark.parametrize(
    "content", ["0110\n0001", "01 10\r\n00 01", "bits\n0,1,1,0\n0,0,0,1", "0 1.0 1 0\n0 0 0 1e0"]
)
def test_bits(file, content):
    bits = read_bits(file(content), 4)
    assert bits.dtype == np.uint8
    assert bits.tolist() == [[0, 1, 1, 0], [0, 0, 0, 1]]


def test_other_values_are_no_bits(file):
    with pytest.raises(LdpcgenError, match="line 2: value 3 is 2, not 0 or 1"):
        read_bits(file("0 1 1 0\n0 1 2 0"), 4)


@pytest.mark.parametrize(("name", "load"), [("out.npy", np.load), ("out.txt", np.loadtxt)])
def test_written_frames_read_back_exactly(tmp_path, name, load):
    values = np.random.default_rng(0).normal(size=(3, 5))
    for array, read in ((values, read_frames), (values < 0, read_bits)):
        write_frames(tmp_path / name, array)
        assert np.array_equal(load(tmp_path / name), array)
        assert np.array_equal(read(tmp_path / name, 5), array)
