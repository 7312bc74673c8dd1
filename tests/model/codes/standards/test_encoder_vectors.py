"""The encoders of the named codes against codewords that were made without our H.

The tests for 10GBASE-T, 5G and ccsds-8160-7136 are in test_public_copies.py and test_ccsds.py.
"""

import hashlib

import numpy as np
import pytest

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.standards import dvb, wifi, wimax
from ldpcgen.model.codes.standards.catalog import builtin_code

# SHA-256 over the sent bits of one codeword for each code, a byte a bit. The information is the
# start of SHAKE-128 of the code's name.
QUICK = {
    # The encoder of tavildar/LDPC.
    "dfc891d26fa2": [f"wifi-{n}-{rate}" for n in wifi.LENGTHS for rate in wifi.RATES],
    # The standards' generators, as adamgreig/labrador-ldpc holds them.
    "6b0b230d67e7": ["ccsds-128-64", "ccsds-256-128", "ccsds-512-256"],
    # The matrices of tomt-1/simd-fecfun: solved by elimination, and with its stored inverse.
    "26a45898e9a9": [f"802.11ad-{rate}" for rate in wifi.AD_RATES],
    "1013879cb71f": ["802.3ca"],
}
AR4JA_RATES = ("1/2", "2/3", "4/5")
SLOW = {
    # The generators in adamgreig/labrador-ldpc, and in wangyuxiao2000/ccsds-ldpc.
    "fb57bc9aa1a9": [f"ar4ja-{k}-{rate}" for k in (1024, 4096) for rate in AR4JA_RATES],
    "75dab233b212": [f"ar4ja-16384-{rate}" for rate in AR4JA_RATES],
    # The encoder of myersw12/wimax_ldpc_lib, and for the last two rates that of talenik/YALDPC,
    # with the direction of shifts that it has under MATLAB.
    **{
        digest: [f"wimax-{n}-{rate}" for n in wimax.LENGTHS]
        for rate, digest in (
            ("1/2", "6dbf9c714c0f"),
            ("2/3A", "7f1f06831b3f"),
            ("2/3B", "07e2ac62586a"),
            ("3/4A", "56b306237a1e"),
            ("3/4B", "bf5d22f9a4f3"),
            ("5/6", "104262fabad5"),
        )
    },
    # The encoder of xdsopl/LDPC.
    "d91e76218b80": [f"dvbs2-16200-{rate}" for rate in dvb.RATES["16200"]],
    "411980217677": [f"dvbs2-64800-{rate}" for rate in dvb.RATES["64800"]],
    "0dad88bc6f3d": [f"dvbs2x-16200-{rate}" for rate in dvb.S2X_RATES["16200"]],
    "84d1d2aafec8": [f"dvbs2x-32400-{rate}" for rate in dvb.S2X_RATES["32400"]],
    "aed2414266d6": [f"dvbs2x-64800-{rate}" for rate in dvb.S2X_RATES["64800"]],
}


def unpacked(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


@pytest.mark.parametrize(
    "digest", [*QUICK, *(pytest.param(digest, marks=pytest.mark.system) for digest in SLOW)]
)
def test_codewords_equal_those_of_other_encoders(digest):
    found = hashlib.sha256()
    for name in (QUICK | SLOW)[digest]:
        code = builtin_code(name)
        bits = unpacked(hashlib.shake_128(name.encode()).digest(code.k // 8 + 1))[: code.k]
        found.update(encoder_for(code).encode(bits[None])[0, code.transmitted].tobytes())
    assert found.hexdigest()[:12] == digest


def test_wifi_gives_the_standards_first_encoding_example():
    """The 816 scrambled bits and their parity in 802.11n's annex, from ishmal/ldpc802-js."""
    data = (
        "6c19898f6821f4a5614fd7ae240cf33ae4bc5398c01e35b3e3f82560d6253533fef0412b8f531c8341be3928"
        "664466cdf6a3d80dd4813b2fdfc358f7c652eb708f9e6a9081fd7ca9d155120474d9e93bcd938d7b7c700220"
        "99a17d8a27173915a0ec95169110"
    )
    parity = (
        "263da99c40d7b286e3bf43a5d90d06d660f41f310c13760f9fda9fa97459dc89f2e2d868a1631da5a680d189"
        "57dcb35d3370dcb2f6393d239b363e1511"
    )
    bits = unpacked(bytes.fromhex(data).ljust(183, b"\0"))[:1458]
    word = encoder_for(builtin_code("wifi-1944-3/4")).encode(bits[None])[0]
    assert np.packbits(word)[182:].tobytes() == bytes.fromhex(parity)
