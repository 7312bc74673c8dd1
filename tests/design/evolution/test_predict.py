from dataclasses import replace

import numpy as np
import pytest

from ldpcgen.design.evolution import steps
from ldpcgen.design.evolution.ensemble import ensemble_of
from ldpcgen.design.evolution.predict import Candidate, compare, follow
from ldpcgen.design.evolution.spectra import DEEP, FINE, ROUGH
from ldpcgen.design.layers import choose_layers
from ldpcgen.design.options import DesignOptions
from ldpcgen.design.settings import settle
from ldpcgen.design.tables.fixed import FixedDesigner
from ldpcgen.design.tables.min_sum import uniform_quantizer
from ldpcgen.model.channels.channel import GAUSSIAN, noise_sigma
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.decoder import MinSum


def candidates(code, ebn0):
    """They differ in every table, and one is soon settled while another never converges."""
    rules = MinSum(shift=1, offset=1), MinSum(shift=1, offset=0, clip=9), MinSum(shift=0, offset=1)
    for rule, more in zip(rules, (0, 3, -2), strict=True):
        sigma = noise_sigma(ebn0 + more, code.rate)
        channel = uniform_quantizer(0.5, 5, sigma, GAUSSIAN).probabilities(sigma)
        yield Candidate(channel, rule.stages(4, 5, 6, 0.25))


def with_memory(candidate):
    def doubled(stage):
        return replace(stage, memory_tables=(tuple(2 * v for v in stage.check_tables[0]),))

    return candidate._replace(stages=tuple(map(doubled, candidate.stages)))


@pytest.mark.parametrize(("precision", "error"), [(FINE, 1e-10), (ROUGH[4], 3e-6)])
@pytest.mark.parametrize("memory", [False, True])
@pytest.mark.parametrize(
    ("name", "ebn0"), [("wifi-648-3/4", 3), ("5g-bg2-z8", 2), ("ccsds-c2", 3.9)]
)
def test_a_batch_gives_what_each_candidate_gives_alone(name, ebn0, memory, precision, error):
    code = builtin_code(name)
    ensemble = ensemble_of(code, choose_layers(code))
    batch = [with_memory(own) if memory else own for own in candidates(code, ebn0)]
    outcomes = compare(ensemble, batch, precision=precision)
    for candidate, outcome in zip(batch, outcomes, strict=True):
        alone = follow(ensemble, candidate)
        count = len(outcome.residuals)
        np.testing.assert_allclose(outcome.residuals, alone.residuals[:count], 1e-4, error)
        assert count == len(alone.residuals) or alone.residuals[count - 1] < 1e-6
    assert not outcomes[2].converged


@pytest.mark.parametrize("name", ["5g-bg1-z4", "ar4ja-1024-2/3", "wifi-648-1/2"])
def test_running_products_equal_whole_ones(name, monkeypatch):
    code, residuals = builtin_code(name), []
    for degree in (1, 1000):
        monkeypatch.setattr(steps, "_LONG_COLUMN", degree)
        ensemble = ensemble_of(code, choose_layers(code))
        assert bool(steps.plan_of(ensemble).ahead) == (degree == 1)
        residuals.append(follow(ensemble, next(candidates(code, 2))).residuals)
    np.testing.assert_allclose(*residuals, atol=1e-10)


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_the_rough_grid_holds_the_wrong_sums_of_long_columns(bits):
    code = builtin_code("5g-bg1-z4")
    options = settle(DesignOptions(schedule="layered", tables="fixed", bits=bits)).suited_to([code])
    designer = FixedDesigner(code, options, choose_layers(code))
    shapes = [(own[0], ebn0) for ebn0 in (0.5, 2) for own in designer._guesses(ebn0)]
    batch = [designer._candidate(*shape) for shape in shapes]
    rough, deep = (compare(designer._ensemble, batch, precision=p) for p in (ROUGH[bits], DEEP))
    for ours, exact in zip(rough, deep, strict=True):
        count = min(len(ours.residuals), len(exact.residuals))
        np.testing.assert_allclose(ours.residuals[:count], exact.residuals[:count], atol=3e-6)
