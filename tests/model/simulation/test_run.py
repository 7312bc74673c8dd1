from dataclasses import replace

import pytest
from support import designed

from ldpcgen.model.simulation.monte_carlo import Limits
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.trial import Experiment
from ldpcgen.model.simulation.workers import open_workers


@pytest.mark.parametrize("ebn0", [2, 5])  # Most frames are decoded again, or few.
@pytest.mark.parametrize("effort", [{"iterations": 5}, {"budget": 4, "queue": 1}], ids=str)
def test_one_pass_gives_the_counts_of_two(effort, ebn0):
    decoder = designed("ccsds-128-64", schedule="layered", tables="min-sum", **effort)

    def run(count, **more):
        return Run(decoder, Experiment(count=count), workers, **more)

    with open_workers(2) as workers:
        whole, limits = run("codeword"), Limits(errors=60, frames=2_000_000)
        information = run("information", whole=whole).measure(ebn0, limits)
        same_frames = Limits(errors=information.frames, frames=information.frames)
        alone = run("information").measure(ebn0, limits), run("codeword").measure(ebn0, same_frames)
    for point, expected in zip((information, *whole.results.points), alone, strict=True):
        assert replace(point, seconds=0) == replace(expected, seconds=0)
    assert (information.fer < 1e-3) == (ebn0 > 2)
    assert 0 < alone[0].bit_errors < alone[1].bit_errors
