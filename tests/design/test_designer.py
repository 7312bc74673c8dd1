import csv

import numpy as np
import pytest
from support import SHARED, designed

import ldpcgen
from ldpcgen.design.designer import Designer
from ldpcgen.design.settings import settle
from ldpcgen.model.channels.channel import crossover_ebn0
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.errors import LdpcgenError
from ldpcgen.reproduction import published
from ldpcgen.reproduction.example import paper_example


def test_the_papers_example():
    example = paper_example()
    np.testing.assert_allclose(example.channel_llrs, published.CHANNEL_LLRS, atol=0.02)
    np.testing.assert_allclose(example.check_llrs, published.CHECK_LLRS, atol=0.02)
    aware = [entry.mi_cn for entry in example.traces["aware"]]
    np.testing.assert_allclose(aware[:5], published.INFORMATION["aware", "mi_cn"][:5], atol=0.002)
    for objective, trace in example.traces.items():
        theirs = published.INFORMATION[objective, "mi_app"][:5]
        np.testing.assert_allclose([entry.mi_app for entry in trace[:5]], theirs, atol=0.001)
    best = max(example.objective, key=lambda threshold: example.objective[threshold].mi_cn)
    assert best == pytest.approx(published.AWARE_THRESHOLD, abs=0.2)
    for objective, iterations in (("aware", 10), ("unaware", 30)):
        converged = [entry.mi_app > 0.999 for entry in example.traces[objective]].index(True)
        assert converged == pytest.approx(iterations, rel=0.15)


def fer(decoder, ebn0, **options):
    return ldpcgen.simulate(decoder, ebn0, errors=400, **options).points[0].fer


def test_the_default_design_has_the_papers_error_rate():
    assert 3.5e-3 < fer(designed("802.3an"), 4.0) < 6.5e-3


def test_compact_tables_lose_less_than_a_twentieth_of_a_db():
    assert (
        fer(designed("802.3an", tables="compact"), 4.15)
        < dict(published.FER["high", "aware-4-2"])[4.1]
    )


@pytest.mark.parametrize(
    ("bits", "ebn0"), [(2, 2.9), (3, 2.4), pytest.param(4, 2.25, marks=pytest.mark.system)]
)
def test_wifi_comes_close_to_belief_propagation(bits, ebn0):
    assert fer(designed("wifi-648-1/2", bits=bits, iterations=20), ebn0) < 1.9e-2


def test_ten_layered_iterations_are_worth_twenty_flooding_ones():
    layered = designed("wifi-648-1/2", bits=3, schedule="layered")
    assert layered.saturates
    assert fer(layered, 2.4) < fer(designed("wifi-648-1/2", bits=3, iterations=20), 2.3)


def test_saturation_causes_no_error_floor():
    narrow = designed("wifi-648-1/2", bits=3, schedule="layered", sum_bits=7)
    assert narrow.sum_bits == 7
    assert ldpcgen.simulate(narrow, [5, 8], frames=100_000).points[1].frame_errors == 0
    assert ldpcgen.simulate(narrow, 4.5, frames=100_000).points[0].frame_errors <= 2


@pytest.mark.parametrize("style", [{}, {"tables": "compact"}, {"schedule": "layered"}])
def test_punctured_columns_get_decoded(style):
    decoder = designed("5g-bg2-z16-rows6", bits=3, **style)
    assert decoder.origin.converged
    assert ldpcgen.simulate(decoder, 5.0, frames=5000).points[0].fer < 0.01


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bits": 1}, "--bits"),
        ({"channel_bits": 6}, "--channel-bits"),
        ({"bits": 4, "translation_bits": 4}, "--translation-bits"),
        ({"iterations": 0}, "iterations"),
        ({"ebn0": float("nan")}, "Eb/N0"),
        ({"sum_bits": 8}, "--schedule layered"),
        ({"parallelism": 8, "schedule": "flooding"}, "--schedule layered"),
        ({"schedule": "ring", "tables": "compact"}, "--tables fixed or min-sum"),
        ({"schedule": "ring", "memory": True}, "--memory"),
        ({"schedule": "ring", "sum_bits": 8}, "never saturate"),
        ({"tables": "fixed", "memory": True}, "--memory"),
        ({"bits": 6}, "--tables min-sum"),
        ({"tables": "min-sum", "bits": 3}, "--bits"),
        ({"tables": "min-sum", "bits": 4, "memory": True}, "--memory"),
    ],
)
def test_impossible_options_are_named(options, cause):
    with pytest.raises(LdpcgenError, match=cause):
        settle(ldpcgen.DesignOptions(**options))


def test_the_channel_width_follows_the_tables():
    assert settle(ldpcgen.DesignOptions()).channel_bits == 4
    assert settle(ldpcgen.DesignOptions(tables="min-sum", bits=6)).channel_bits == 6
    assert settle(ldpcgen.DesignOptions(tables="min-sum", bits=6, channel_bits=4)).channel_bits == 4


def test_sums_keep_to_their_width_where_rows_collide():
    options = {"bits": 3, "schedule": "layered", "tables": "compact", "ebn0": 4.5}
    assert designed("ccsds-128-64", sum_bits=8, **options).sum_bits == 8
    with pytest.raises(LdpcgenError, match="--sum-bits 8 or more"):
        designed("ccsds-128-64", sum_bits=7, **options)


@pytest.mark.system
def test_columns_that_never_converge_leave_the_others_a_design():
    code = builtin_code("regular-3-6-96")
    checks = (*code.checks, (0, 96, 97))
    hopeless = Code(n=98, checks=checks, punctured=(96, 97))
    options = ldpcgen.DesignOptions(iterations=4, schedule="layered")
    origin, plain = (Designer(c, options).untried().origin for c in (hopeless, code))
    with pytest.raises(ldpcgen.LdpcgenError, match="recover the punctured columns 96-97"):
        ldpcgen.design_decoder(hopeless, options)
    assert not origin.converged
    assert origin.ebn0 == pytest.approx(plain.ebn0, abs=0.4)


def test_hard_decisions_reach_nine_tenths_of_floating_points_crossover():
    """AFF3CT's reference curve for this code and 10 iterations has FER 1e-2 at 0.032."""
    decoder = designed("dvbs2-16200-2/3", bits=4, schedule="layered", channel="bsc")
    ebn0 = crossover_ebn0(0.9 * 0.032, decoder.code.rate)
    assert ldpcgen.simulate(decoder, ebn0, frames=2000, count="information").points[0].fer < 1e-2


@pytest.mark.system
def test_the_design_point_follows_the_channel():
    link = {"channel": "rayleigh", "modulation": "256qam"}
    decoder = designed("wifi-648-5/6", bits=3, schedule="layered", **link)
    assert decoder.origin.converged
    assert fer(decoder, decoder.origin.ebn0 - 1) > 0.5
    assert fer(decoder, decoder.origin.ebn0 + 2) < 0.02


@pytest.mark.system
@pytest.mark.parametrize(("bits", "ebn0"), [(2, 3.4), (3, 2.75)])
def test_the_floor_of_degree_2_columns(bits, ebn0):
    """Version 0.1.0 has 1e-4 here."""
    decoder = designed("wifi-1944-1/2", bits=bits, schedule="layered")
    assert fer(decoder, ebn0, frames=400_000, count="information") < 5e-5


@pytest.mark.shared
def test_the_standards_own_matrix_with_random_codewords():
    decoder = ldpcgen.design_decoder(SHARED / "matrices/ieee_802.3an.alist")
    assert fer(decoder, 4.0, random_codewords=True) < 6.5e-3


def paper_rows(name):
    return list(csv.reader((SHARED / "paper" / name).read_text().splitlines()))[1:]


@pytest.mark.shared
@pytest.mark.parametrize(
    ("key", "name"), [("high", "fer_rate_084.csv"), ("half", "fer_rate_050.csv")]
)
def test_our_copy_of_the_published_error_rates(key, name):
    for decoder, channel_bits, bits, ebn0, rate in paper_rows(name):
        curve = f"{decoder}-{channel_bits}-{bits}" if "aware" in decoder else decoder
        ours = dict(published.FER[key, curve])
        if min(ours) <= round(float(ebn0), 1) <= max(ours):
            assert ours[round(float(ebn0), 1)] == pytest.approx(float(rate), rel=0.006)


@pytest.mark.shared
def test_our_copy_of_the_published_information():
    names = {"app": "mi_app", "vn": "mi_vn", "cn": "mi_cn"}
    for objective, quantity, index, bits in paper_rows("mutual_information.csv"):
        ours = published.INFORMATION[objective, names[quantity]]
        if int(index) < len(ours):
            assert ours[int(index)] == pytest.approx(float(bits), abs=1e-4)


@pytest.mark.system
def test_a_layered_design_converges_although_its_search_stalls_just_above_the_first_point():
    assert designed("regular-4-8-48000", schedule="layered").origin.converged
