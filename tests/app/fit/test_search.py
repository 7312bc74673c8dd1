import json
import shlex
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pytest
from support import designed

import ldpcgen
from ldpcgen.coding import quiet
from ldpcgen.fit.choice import NothingFits, choose
from ldpcgen.fit.request import Goal, styles
from ldpcgen.fit.search import Search
from ldpcgen.fit.sizing import Shape, Sizer
from ldpcgen.hardware import size_note
from ldpcgen.hdl.benches.cosim import Cosimulation
from ldpcgen.hdl.tools.fpgas.family import Resources
from ldpcgen.synth.estimate import estimate_resources

CODE = "ccsds-128-64"
SMALL = {"schedule": "layered", "tables": "min-sum", "iterations": 3}
AGREES = Cosimulation(
    simulator="none", vectors=0, frames=1, failing_frames=0, mismatches=0, details=()
)


@cache
def designed_for(options):
    return ldpcgen.design_decoder(CODE, options)


def kinds(design, **hardware):
    return {(o.schedule, o.tables, o.bits) for style in styles(design, hardware) for o in style}


def test_a_given_flag_is_kept():
    assert kinds({"bits": 5}) == {(s, "min-sum", 5) for s in ("layered", "ring", "flooding")}
    assert kinds({"bits": 2}, arch="ring") == {("ring", "fixed", 2)}
    assert kinds({"memory": True, "sum_bits": 9}) == {("layered", "compact", b) for b in (2, 3, 4)}
    with pytest.raises(ldpcgen.LdpcgenError, match="--bits"):
        styles({"bits": 7}, {})


@pytest.mark.parametrize("schedule", ["layered", "ring"])
@pytest.mark.parametrize("rate", [0.1, 0.9, 2.5])
def test_every_shape_reaches_the_rate_with_no_copy_to_spare(schedule, rate):
    sizer = Sizer(designed(CODE, **SMALL | {"schedule": schedule}, bits=4), {}, None)
    shapes = list(sizer.shapes(rate, 1e6))
    assert shapes
    for shape in shapes:
        assert 64 / sizer.rtl(shape).core.timing.cycles_per_frame(3) >= rate
        if shape.copies > 1:
            assert sizer.rate(sizer.rtl(shape._replace(copies=shape.copies - 1))) < rate


def test_every_code_of_a_family_reaches_the_rate_unless_one_is_named():
    options = ldpcgen.DesignOptions(**SMALL)
    family = ldpcgen.design_decoder(["wimax-576-1/2", "wimax-576-5/6"], options)

    def rates(code):
        sizer = Sizer(family, {"interleave": False}, code)
        core = sizer.rtl(next(sizer.shapes(0.7, 1e6))).core
        return [m.code.k / core.timing_of(m).cycles_per_frame(3) for m in family.members]

    assert min(rates(None)) >= 0.7
    low, high = rates("wimax-576-5/6")
    assert low < 0.7 <= high


@pytest.fixture
def chosen(monkeypatch):
    """Runs the search with given Eb/N0 for each width. Yosys counts ``factor`` times the model.

    The designer refuses the widths ``undesigned``, and training the widths ``untrained``.
    """

    def call(needs, *, factor=1.0, mbps=10, share=1.0, undesigned=(), untrained=()):
        def counted(rtl, target, **_):
            model = estimate_resources(rtl, target)
            return {rtl.core.name: replace(model, luts=round(model.luts * factor))}

        def unless(refused, decoder):
            if decoder.message_bits in refused:
                raise ldpcgen.LdpcgenError(f"{decoder.message_bits} bits fail on a quiet channel")
            return decoder

        def design(options):
            return unless(undesigned, designed_for(options))

        monkeypatch.setattr("ldpcgen.fit.choice.count_resources", counted)
        monkeypatch.setattr("ldpcgen.fit.choice.train", lambda made, *_: unless(untrained, made))
        monkeypatch.setattr(
            "ldpcgen.fit.needs.Needs._crossing", lambda _, decoder, __: needs[decoder.message_bits]
        )
        goal = Goal.of("xc7a15t", mbps, 100, share, 1e-2)
        return choose(goal, design, (SMALL, {"interleave": False}), None, quiet)

    return call


@pytest.mark.system
def test_the_least_ebn0_wins_unless_a_smaller_core_is_as_good(chosen):
    assert chosen({6: 3.0, 5: 3.06, 4: 3.2}).options.bits == 6
    assert chosen({6: 3.0, 5: 3.04, 4: 3.08}).options.bits == 5


@pytest.mark.system
def test_the_next_is_taken_if_the_real_count_is_too_large(chosen):
    needs = {6: 3.0, 5: 3.1, 4: 3.2}
    widest = chosen(needs).resources.luts
    choice = chosen(needs, factor=1.05, share=widest / 10_400 + 1e-4)
    assert choice.options.bits == 5
    assert choice.resources.luts <= widest


@pytest.mark.system
@pytest.mark.parametrize(
    ("undesigned", "untrained", "bits"), [([6], [], 5), ([], [6], 5), ([5], [6], 4)]
)
def test_a_refused_candidate_is_passed_over(chosen, undesigned, untrained, bits):
    choice = chosen({6: 3.0, 5: 3.5, 4: 4.0}, undesigned=undesigned, untrained=untrained)
    assert choice.rtl.decoder.message_bits == bits
    assert not any(ranked.core.startswith("6-bit") for ranked in choice.ranking)


@pytest.mark.system
def test_if_only_refused_cores_fit_the_refusal_is_named(chosen):
    with pytest.raises(NothingFits, match=r"passed over 4-bit .* 4 bits fail on a quiet channel"):
        chosen({6: 3.0, 5: 3.5, 4: 4.0}, undesigned=[5], untrained=[6, 4])
    with pytest.raises(ldpcgen.LdpcgenError, match=r"^6 bits fail on a quiet channel"):
        chosen({}, undesigned=[4, 5, 6])


@pytest.mark.system
def test_if_nothing_fits_it_names_a_throughput_that_does(chosen):
    with pytest.raises(NothingFits, match=r"would need about .* LUTs") as caught:
        chosen({6: 3.0, 5: 3.1, 4: 3.2}, mbps=100, share=0.25)
    reachable = float(str(caught.value).split("can reach about ")[1].split()[0])
    choice = chosen({6: 3.0, 5: 3.1, 4: 3.2}, mbps=0.99 * reachable, share=0.25)
    assert choice.resources.luts <= 2_600


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--device xc7a35t", "--mbps"),
        ("--mbps 10", "--device"),
        ("--device virtex --mbps 10", "--luts N --rams M"),
        ("--device xc7a35t --mbps 10 --route", "ECP5"),
        ("--device xc7a35t --mbps nan", "--mbps"),
        ("--device xc7a35t --mbps 10 --share 0", "--share"),
        ("--device xc7a35t --mbps 10 --share 1.2", "--share"),
        ("--device xc7a35t --mbps 10 --arch nodes", "core"),
    ],
)
def test_bad_requests(cli, flags, cause):
    assert cause in cli(f"build {CODE} {flags}", status=2).err


def test_a_throughput_beyond_every_device_is_a_failed_check(cli):
    flags = "--tables min-sum --bits 4 --schedule layered --iterations 2"
    record = cli(
        f"build {CODE} --device ecp5-12k --mbps 1e6 --share 0.01 --json {flags}", status=1
    ).json
    assert record["fit"] is None
    assert "at any throughput" in record["failure"]
    assert not Path("out/design.json").exists()


def test_a_narrow_bus_is_named_as_the_limit(cli):
    flags = "--tables min-sum --schedule layered --iterations 2 --input-lanes 2 --share 0.01"
    said = cli(f"build {CODE} --device xc7a15t --mbps 200 {flags}", status=1)
    assert "passing over 6-bit" in said.err  # Only two values of 4 bits are whole bytes.
    assert "--input-lanes 2 carries only 150 Mb/s" in said.out


def test_only_a_core_beyond_common_devices_gets_a_note():
    def note(luts):
        return size_note(Resources(luts=luts, memory_luts=0, flops=0, rams=0))

    assert note(60_000) is None
    assert "--device" in note(159_000)


@pytest.mark.system
def test_the_printed_command_gives_the_same_core(cli, monkeypatch):
    monkeypatch.setattr("ldpcgen.yardstick._MOST_EDGE_FRAMES", 1)
    cli(f"code {CODE} -o", "my code.alist")
    flags = "--device xc7a15t --mbps 20 --target-fer 1e-2 --tables min-sum --iterations 3 --json"
    built = cli(f"build {flags} --lanes 4", "my code.alist").json
    fit = built["fit"]
    assert fit["mbps"] == pytest.approx(150 * 64 / built["cosim"]["cycles_per_frame"], rel=0.05)
    assert fit["mbps"] >= 20
    assert 0 < fit["luts"] <= 0.7 * 10_400
    report = Path("out/report.html").read_text()
    assert f"{fit['luts']:,}" in report
    assert "0 node vectors" not in report
    cli("build -o again", *shlex.split(fit["command"])[2:])
    first, again = (
        json.loads(Path(d, "rtl/ldpc.export.json").read_text()) for d in ("out", "again")
    )
    assert first == again
    assert first["hardware"]["lanes"] == 4


@pytest.mark.system
def test_python_keeps_a_width_of_two_and_its_command_does_too(cli, monkeypatch):
    monkeypatch.setattr("ldpcgen.yardstick._MOST_EDGE_FRAMES", 1)
    monkeypatch.setattr("ldpcgen.flow.compare", lambda *_, **__: AGREES)
    options = ldpcgen.DesignOptions(bits=2, schedule="ring", iterations=3)
    built = ldpcgen.build(CODE, "out", options, device="xc7a15t", mbps=5, target_fer=1e-2)
    assert built.decoder.message_bits == 2
    assert all(ranked.core.startswith("2-bit") for ranked in built.fit.ranking)
    cli("build -o again", *shlex.split(built.fit.command)[2:])
    for name in ("design.json", "rtl/ldpc.export.json"):
        assert Path("again", name).read_text() == Path("out", name).read_text()


@pytest.mark.system
@pytest.mark.parametrize(("flags", "status"), [("--mbps 2", 0), ("--mbps 2 --mhz 75", 1)])
def test_a_slow_route_lowers_an_assumed_clock_and_fails_a_given_one(
    cli, monkeypatch, flags, status
):
    def counted(rtl, target, **_):
        return {rtl.core.name: estimate_resources(rtl, target)}

    monkeypatch.setattr("ldpcgen.yardstick._MOST_EDGE_FRAMES", 1)
    monkeypatch.setattr("ldpcgen.fit.choice.count_resources", counted)
    monkeypatch.setattr("ldpcgen.fit.choice.train", lambda design, *_: design)
    monkeypatch.setattr("ldpcgen.flow.compare", lambda *_, **__: AGREES)
    report = {"fmax": {"clk": {"achieved": 60.0}}, "utilization": {}}
    monkeypatch.setattr("ldpcgen.synth.route.mapped", lambda rtl, *_, **__: {rtl.main.name: None})
    monkeypatch.setattr("ldpcgen.synth.route.chip_of", lambda *_: (None, None))
    monkeypatch.setattr("ldpcgen.synth.route.run_nextpnr", lambda *_: report)
    flags += " --schedule ring --tables min-sum --bits 4 --iterations 3 --target-fer 1e-2"
    done = cli(f"build {CODE} --device ecp5-25k --route {flags}", status=status)
    assert "at 60 MHz, the routed clock" in done.out
    assert ("routes at 60.0 MHz, and not at 75" in done.err) == bool(status)
    assert "ldpcgen build ccsds-128-64 --schedule ring" in Path("out/report.html").read_text()


def test_a_hopeless_request_simulates_nothing_and_costs_only_single_cores(monkeypatch):
    costed = []

    def estimated(rtl, target):
        costed.append((rtl.hardware.arch, rtl.hardware.parallelism, rtl.hardware.copies))
        return estimate_resources(rtl, target)

    monkeypatch.setattr("ldpcgen.fit.needs.Needs._crossing", None)
    monkeypatch.setattr("ldpcgen.fit.candidates.estimate_resources", None)
    monkeypatch.setattr("ldpcgen.fit.shortfall.estimate_resources", estimated)
    goal, flags = Goal.of("xc7a15t", 5000, 100, 0.4), {"schedule": "ring", "bits": 2}
    with pytest.raises(NothingFits, match=r"can reach about [\d.]+ Mb/s"):
        choose(goal, designed_for, (flags, {}), None, quiet)
    assert set(costed) == {("ring", 1, 1)}


@pytest.mark.parametrize(("schedule", "size"), [("ring", 1), ("layered", 24)])
def test_the_narrowest_core_has_more_than_its_kinds_least_luts(schedule, size):
    widths = {"bits": 2, "channel_bits": 3, "translation_bits": 3, "tables": "fixed"}
    sizer = Sizer(designed("wimax-576-5/6", schedule=schedule, iterations=2, **widths), {}, None)
    shape = Shape(size, False, 1, None)
    used = estimate_resources(sizer.rtl(shape), "xc7")
    assert used.luts > 1.2 * sizer.kind.least_luts * 2 * sizer.edges_of(shape)


def test_a_high_limit_of_iterations_does_not_rule_out_a_budget(monkeypatch):
    monkeypatch.setattr("ldpcgen.fit.needs.Needs.ample_budget", lambda *_: 6)
    monkeypatch.setattr("ldpcgen.fit.needs.Needs._crossing", lambda *_: 4.0)
    monkeypatch.setattr("ldpcgen.fit.needs.Needs._starved", lambda *_: 1e-9)
    flags = {"schedule": "ring", "tables": "min-sum", "bits": 4, "iterations": 200}
    search = Search(Goal.of("xc7a15t", 40, 100, 0.5), designed_for, (flags, {}), None, quiet)
    assert search.ranking()[0].decoder.budget.iterations < 10


def test_a_core_that_only_just_fits_is_not_denied():
    flags = {"schedule": "ring", "bits": 2, "iterations": 10, "parallelism": 2}
    sizer = Sizer(designed(CODE, **flags), {}, None)
    luts = estimate_resources(sizer.rtl(Shape(2, False, 1, None)), "xc7").luts
    goal = Goal.of("xc7a15t", 5000, 100, 1.06 * luts / 10_400)
    with pytest.raises(NothingFits, match=r"can reach about .* one ring core of P = 2"):
        choose(goal, designed_for, (flags, {}), None, quiet)


@pytest.mark.system
@pytest.mark.parametrize(("luts", "winner"), [(500, 5), (10**6, 6)])
def test_a_core_is_costed_only_once_it_may_win(monkeypatch, luts, winner):
    costed, needs = [], {6: 3.06, 5: 3.0, 4: 3.5}

    def estimated(rtl, _):
        costed.append(bits := rtl.decoder.message_bits)
        return Resources(luts=luts if bits == 5 else 600, memory_luts=0, flops=1, rams=1)

    monkeypatch.setattr("ldpcgen.fit.candidates.estimate_resources", estimated)
    monkeypatch.setattr(
        "ldpcgen.fit.needs.Needs._crossing", lambda _, decoder, __: needs[decoder.message_bits]
    )
    goal = Goal.of("xc7a15t", 10, 100, 1.0, 1e-2)
    ranking = Search(goal, designed_for, (SMALL, {"interleave": False}), None, quiet).ranking()
    assert ranking[0].options.bits == winner
    assert ranking[-1].options.bits == 4
    assert set(costed) == {6, 5}


@pytest.mark.system
def test_a_narrower_core_that_just_misses_does_not_rule_out_a_wider_one(monkeypatch):
    """Here 4 bits take more LUTs than 5, since a memory leaves the block RAM."""
    monkeypatch.setattr("ldpcgen.fit.needs.Needs._crossing", lambda *_: 3.0)
    flags = {"schedule": "layered", "tables": "min-sum", "iterations": 10, "parallelism": 6}
    design = cache(partial(ldpcgen.design_decoder, "wimax-576-1/2"))
    goal = Goal.of("gw1n-9", 1, 50, 0.408, 1e-2)
    ranking = Search(goal, design, (flags, {"interleave": False}), None, quiet).ranking()
    assert ranking[0].options.bits == 5
