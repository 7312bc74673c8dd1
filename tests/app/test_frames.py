import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from support import SHARED, min_sum_decoder, random_decoder, small_code

import ldpcgen
from ldpcgen.model.codes.code import shorten
from ldpcgen.model.family import Family
from ldpcgen.model.reference import decode_messages


@pytest.fixture
def link(cli):
    """A design file for a punctured and shortened code, and noisy LLRs of its sent bits."""
    decoder = min_sum_decoder(ldpcgen.load_code("wimax-576-1/2").code, iterations=10, layered=True)
    code = shorten(replace(decoder.code, punctured=tuple(range(552, 576))), range(10))
    ldpcgen.save_design(replace(decoder, code=code), "d.json")
    rng = np.random.default_rng(0)
    np.savetxt("bits.txt", rng.integers(2, size=(5, code.k)), "%d")
    cli("encode d.json bits.txt -o words.npy")
    assert cli("encode d.json bits.txt --sent-only -o sent.npy --json").json["length"] == 542
    words, sent = np.load("words.npy"), np.load("sent.npy")
    assert np.array_equal(sent, words[:, 10:552])
    return words, 4 - 8.0 * sent + rng.normal(0, 8**0.5, sent.shape)


def test_a_capture_of_sent_bits_to_a_matlab_file(cli, link):
    words, llrs = link
    np.round(-4 * llrs).astype(np.int8).tofile("rx")
    result = cli("decode d.json rx --dtype int8 --scale 0.25 --invert -o out.mat --json")
    assert np.array_equal(loadmat("out.mat")["bits"], words)
    assert (result.json["converged"], result.json["warnings"]) == (5, [])
    assert "lack the punctured and shortened columns" in result.json["notes"][1]
    assert result.json["notes"][1] in result.err


def test_warnings_go_to_stderr_and_json_and_python(cli, link):
    result = cli("decode d.json sent.npy -o out.txt --json")
    (warning,) = result.json["warnings"]
    assert "--hard" in warning
    assert f"warning: {warning}" in result.err
    decoder = ldpcgen.load_design("d.json")
    assert ldpcgen.decode(decoder, "sent.npy").warnings == (warning,)
    assert np.array_equal(ldpcgen.decode(decoder, "sent.npy", hard=True).bits, link[0])


def test_the_iteration_limit(cli, link):
    np.save("rx.npy", link[1])
    assert min(cli("decode d.json rx.npy -o out --json").json["iterations"]) > 1
    limited = cli("decode d.json rx.npy -o out --iterations 1 --json").json
    assert (limited["iterations"], limited["converged"]) == ([1] * 5, 0)
    assert "from 0 to 10" in cli("decode d.json rx.npy -o out --iterations 11", status=2).err


def test_a_member_of_a_family(cli):
    members = [
        random_decoder(replace(small_code(lift), name=f"z{lift}"), layered=True) for lift in (5, 7)
    ]
    ldpcgen.save_design(Family(name="both", members=tuple(members)), "f.json")
    np.save("bits.npy", np.random.default_rng(0).integers(2, size=(3, members[1].code.k)))
    assert "--code z5" in cli("encode f.json bits.npy -o words.npy", status=2).err
    cli("encode f.json bits.npy --code z7 -o words.npy")
    assert not members[1].code.syndrome(np.load("words.npy")).any()
    cli("decode f.json words.npy --hard --code z7 -o out.npy")
    assert np.array_equal(np.load("out.npy"), np.load("words.npy"))


@pytest.mark.parametrize("columns", [False, True])
def test_a_large_file_goes_through_in_chunks(cli, monkeypatch, columns):
    monkeypatch.setattr("ldpcgen.model.files.captures.frames._CHUNK_VALUES", 1 << 13)
    monkeypatch.setattr("ldpcgen.model.threads._MOST_THREADS", 1)  # Or the peak is up to chance.
    decoder = random_decoder(small_code(13), iterations=1)
    ldpcgen.save_design(decoder, "d.json")
    llrs = np.random.default_rng(0).normal(3, 3, (2001, decoder.code.n))
    np.save("rx.npy", np.ascontiguousarray(llrs.T) if columns else llrs)
    cli("decode d.json rx.npy -o out.npy")
    expected = decode_messages(decoder, decoder.quantizer.quantize_llrs(llrs)).bits
    assert np.array_equal(np.load("out.npy"), expected)

    def peak(frames):
        np.save("rx.npy", np.ascontiguousarray(llrs[:frames].T) if columns else llrs[:frames])
        tracemalloc.start()
        try:
            cli("decode d.json rx.npy -o out.npy")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    half, whole = peak(1000), peak(2001)
    assert whole - half < expected[1000:].nbytes / 2

    llrs[1990, 7] = np.nan
    np.save("rx.npy", llrs)
    message = cli("decode d.json rx.npy -o out.npy", status=2).err
    assert "rx.npy: frame 1990 (from 0): value 8 is NaN" in message
    assert np.array_equal(np.load("out.npy"), expected)
    assert len(list(Path().iterdir())) == 3


INPUTS = SHARED / "inputs"


@pytest.mark.shared
@pytest.mark.parametrize(
    "line",
    [
        "hard_bits.txt --hard",
        "llr_twos_binary.mem --dtype bin8 --scale 0.25",
        "llr_hex.mem --dtype hex8 --scale 0.25",
        "llr_float32.bin --dtype float32",
        "llr_int8.bin --dtype int8 --scale 0.25",
        "llr_index_column.csv",
        "llr.mat",
        "llr_frames_as_columns.csv",
        "llr_stream_column.txt",
        "llr_flat.npy",
        "llr_positive_is_one.txt --invert",
        "llr_sent_only.txt",
    ],
)
def test_captures_that_users_bring(cli, line):
    name, *flags = line.split()
    design = "tiny_punctured.json" if "sent_only" in name else "tiny.json"
    result = cli("decode -o out.npy --json", INPUTS / design, INPUTS / name, *flags).json
    frames = 1 if name.endswith(".mem") or "index" in name else 4
    assert np.array_equal(np.load("out.npy"), np.loadtxt(INPUTS / "sent.txt")[:frames])
    assert not result["warnings"]


@pytest.mark.shared
@pytest.mark.parametrize(
    ("line", "status", "advice"),
    [
        ("hard_bits.txt", 0, "--hard"),
        ("soft_uint8.npy", 0, "no value is negative"),
        ("llr_index_column_unsigned.csv", 0, "no value is negative"),
        ("llr_twos_binary.mem", 0, "--dtype bin8"),
        ("llr_positive_is_one.txt", 0, "--invert"),
        ("llr_int8.bin --dtype int8", 0, "--scale"),
        ("llr_hex.mem", 2, "--dtype hex8"),
        ("llr_int8.bin", 2, "--dtype"),
        ("llr_float32.bin", 2, "--dtype"),
        ("samples_complex.npy --samples", 2, "save the real part"),
    ],
)
def test_captures_that_users_bring_without_their_flags(cli, line, status, advice):
    name, *flags = line.split()
    result = cli("decode -o out --json", INPUTS / "tiny.json", INPUTS / name, *flags, status=status)
    assert advice in result.err
    assert status or advice in result.json["warnings"][0]
