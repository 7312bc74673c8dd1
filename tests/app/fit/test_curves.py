import pytest
from support import designed

from ldpcgen.fit.curves import ERRORS, EXPERIMENT, Curves
from ldpcgen.model.simulation.run import Run
from ldpcgen.model.simulation.workers import open_workers


def counts(results):
    return [(point.ebn0, point.frames, point.frame_errors) for point in results.points]


@pytest.mark.parametrize("rests", [False, True])
def test_a_curve_that_ran_ahead_or_was_stopped_has_the_counts_of_a_plain_one(rests):
    decoder = designed("wimax-576-5/6", schedule="layered", tables="min-sum", bits=4)
    with open_workers(2) as workers:
        plain, curves = Run(decoder, EXPERIMENT, workers), Curves(1e-2, 2e-4, 0.1, workers)
        expected = [counts(plain.sweep(decoder.origin.ebn0, r, ERRORS)) for r in (1e-2, 2e-4)]
        curves.add("only", decoder)
        with curves.running():
            shallow = curves.down_to("only", 1e-2)
            if not rests:
                curves.down_to("only", 2e-4)
        with curves.running():
            assert [counts(shallow), counts(curves.down_to("only", 2e-4))] == expected
