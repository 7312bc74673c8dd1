import pytest
from support import ROOT, designed

import ldpcgen
from ldpcgen.design.baselines import design_baseline
from ldpcgen.model.simulation.results import fingerprint


@pytest.mark.parametrize(
    "name",
    [
        "bp",
        "bp-layered",
        "min-sum",
        *(pytest.param(name, marks=pytest.mark.system) for name in ("omsq", "mim-qbp")),
    ],
)
def test_every_baseline_takes_the_channel(name):
    decoder = designed("regular-3-6-96", iterations=3, schedule="layered", channel="rayleigh")
    faded, plain = (
        ldpcgen.simulate(decoder, 6, frames=500, baseline=name, channel=channel, jobs=1)
        .points[0]
        .fer
        for channel in ("rayleigh", "awgn")
    )
    assert 0.6 > faded > 0.05 > plain


@pytest.mark.parametrize(
    ("schedule", "released"), [("layered", "8bfdeece586a8a2d"), ("flooding", "61ba076f28c18994")]
)
def test_stored_runs_of_the_papers_min_sum_still_resume(schedule, released):
    decoder = ldpcgen.load_design(ROOT / f"tests/stored/design-v1-{schedule}.json")
    baseline = design_baseline("omsq", decoder.code, decoder.iterations)
    assert fingerprint(baseline).startswith(released)
