import pytest

import ldpcgen
from ldpcgen.design.designer import Designer
from ldpcgen.design.tuning import tune
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.simulation.workers import open_workers


@pytest.mark.system
def test_the_chosen_point_is_no_worse_on_fresh_noise():
    designer = Designer(builtin_code("ccsds-128-64"), ldpcgen.DesignOptions(iterations=6))
    tried = []
    with open_workers(1) as workers:
        tuned = tune(designer, 0.01, workers, tried.append)
    after, before = (
        ldpcgen.simulate(decoder, 4.6, errors=1000, jobs=1).points[0].fer
        for decoder in (tuned, designer.design())
    )
    assert len(tried) > 5
    assert after < 1.15 * before
