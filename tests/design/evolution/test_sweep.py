from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ldpcgen.design.designer import Designer, DesignOptions
from ldpcgen.design.evolution.density import class_values
from ldpcgen.design.evolution.predict import Candidate, follow
from ldpcgen.design.evolution.sweep import Sweeper
from ldpcgen.model.channels.channel import transmit
from ldpcgen.model.check_node import check_node
from ldpcgen.model.codes.code import shorten
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.codes.structure import circulants
from ldpcgen.model.reference import decode_messages


def layered(code, ebn0, **options):
    designer = Designer(code, DesignOptions(bits=3, schedule="layered", iterations=2, **options))
    return designer.at(ebn0), replace(designer.evolution(ebn0)[1], punctured_value=1)


def predicted_answers(decoder, evolution):
    """The distribution of all check messages in the last iteration."""
    sweeper = Sweeper(evolution, decoder.stages[0].channel_table, 62, 64)
    state = sweeper.start()
    for before, after in pairwise(decoder.stages):
        state = sweeper.apply(state, before.thresholds, class_values(after))
    return np.tensordot(evolution.ensemble.checks.share, state.messages, 1).ravel()


def counted_answers(decoder):
    counts, code = np.zeros(8), decoder.code

    def rule(messages, iteration):
        answers = check_node(messages, 3)
        counts[:] += np.bincount(answers.ravel(), minlength=8) * (iteration == decoder.iterations)
        return answers

    words = np.zeros((3_000_000 // code.edges, code.n), np.uint8)
    samples = transmit(words, decoder.quantizer.sigma, np.random.default_rng(0))
    decode_messages(decoder, decoder.quantizer.quantize_samples(samples), check_rule=rule)
    return counts / counts.sum()


@pytest.mark.parametrize(
    ("name", "ebn0", "shortened", "parallelism"),
    [
        ("wifi-1944-1/2", 1.5, range(200), None),
        ("dvbs2-16200-2/3", 2.2, (), 45),
        ("ccsds-c2", 3.8, (), 511),
        ("ccsds-c2", 3.8, (), 7),
    ],
)
def test_check_messages_are_distributed_as_in_the_reference(name, ebn0, shortened, parallelism):
    code = shorten(builtin_code(name), shortened)
    decoder, evolution = layered(code, ebn0, parallelism=parallelism)
    assert decoder.parallelism == parallelism
    predicted = predicted_answers(decoder, evolution)
    np.testing.assert_allclose(predicted, counted_answers(decoder), atol=0.006)

    circulant = circulants(code).edge_circulants(code)
    assert len(set(zip(circulant, decoder.edge_classes, strict=True))) == circulant.max() + 1


def test_following_a_design_gives_its_own_trace():
    decoder, evolution = layered(builtin_code("wifi-648-1/2"), 4.0)
    outcome = follow(evolution.ensemble, Candidate(evolution.channel, decoder.stages))
    for ours, theirs in zip(outcome.trace[:-1], decoder.origin.trace, strict=False):
        assert ours.mi_app == pytest.approx(theirs.mi_app, abs=1e-4)
    assert outcome.trace[-1].mi_app > outcome.trace[0].mi_app + 0.1
