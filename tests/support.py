"""Codes and decoders for tests."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ldpcgen.design.designer import Designer, DesignOptions
from ldpcgen.design.tries import budget_for, retries_for
from ldpcgen.model.channels.quantizer import ChannelQuantizer
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.decoder import Decoder, MinSum, Stage
from ldpcgen.model.family import family_of

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

BASE = [
    [0, 1, 3, 2, 0, -1, -1, -1],
    [2, 4, -1, 1, 0, 0, -1, -1],
    [3, 0, 1, -1, -1, 0, 0, -1],
    [1, -1, 4, 3, -1, -1, 2, 0],
]


def small_code(lift=5, punctured=False):
    """An irregular quasi-cyclic code with column degrees from 1 to 4."""
    checks = tuple(
        tuple(j * lift + (i + shift) % lift for j, shift in enumerate(row) if shift >= 0)
        for row in BASE
        for i in range(lift)
    )
    return Code(n=8 * lift, checks=checks, lift=lift, punctured=tuple(range(lift * punctured)))


def random_decoder(
    code,
    *,
    bits=2,
    channel_bits=4,
    iterations=4,
    classes=1,
    odd=False,
    layered=False,
    seed=0,
    column_classes=1,
    memory=False,
):
    """Plausible tables, small enough for frequent ties and, if layered, saturation.

    Unless sums are odd, thresholds are the paper's shifts. Classes follow the circulants.
    """
    rng = np.random.default_rng(seed)
    odd = odd or layered
    levels, channel_levels, lift = 1 << bits - 1, 1 << channel_bits - 1, code.lift or 1

    def table(size, top, offset=0, low=0):
        values = np.sort(rng.integers(low, top + 1, size))
        return tuple((2 * values + offset if odd else values).tolist())

    def uniform():
        shift = int(rng.integers(4 - bits, 6 - bits))
        return tuple(level << shift for level in range(1, levels))

    def thresholds(shifts):
        return table(levels - 1, 10, low=1) if odd else shifts

    stages, channel = [], table(channel_levels, 15, 1)
    for index in range(iterations + 1):
        shifts = uniform()
        stages.append(
            Stage(
                channel_table=channel if odd else table(channel_levels, 15),
                check_tables=tuple(table(levels, 11 if index else 0) for _ in range(classes)),
                thresholds=thresholds(shifts),
                more_thresholds=tuple(thresholds(uniform()) for _ in range(column_classes - 1)),
                memory_tables=tuple(
                    table(levels, 14 if index else 0) for _ in range(classes * memory)
                ),
            )
        )
    return Decoder(
        code=code,
        quantizer=even_quantizer(channel_bits),
        message_bits=bits,
        stages=tuple(stages),
        edge_classes=tuple(
            ((code.edge_rows // lift + code.edge_columns // lift) % classes).tolist()
        ),
        column_classes=tuple(
            c // lift % column_classes for c in range(code.n) if column_classes > 1
        ),
        odd_sums=odd,
        schedule="layered" if layered else "flooding",
        layers=block_rows(code) if layered else (),
        sum_limit=48 if layered else None,
    )


def min_sum_decoder(
    code,
    *,
    bits=6,
    channel_bits=6,
    iterations=4,
    shift=0,
    offset=1,
    clip=None,
    layered=False,
    sum_limit=192,
):
    """Offset min-sum with the given parameters."""
    return Decoder(
        code=code,
        quantizer=even_quantizer(channel_bits),
        message_bits=bits,
        stages=MinSum(shift=shift, offset=offset, clip=clip).stages(bits, channel_bits, iterations),
        edge_classes=(0,) * code.edges,
        odd_sums=True,
        schedule="layered" if layered else "flooding",
        layers=block_rows(code) if layered else (),
        sum_limit=sum_limit if layered else None,
    )


def even_quantizer(bits):
    levels = 1 << bits - 1
    return ChannelQuantizer(thresholds=tuple(1.6 * i / levels for i in range(1, levels)), sigma=0.7)


def block_rows(code):
    lift = code.lift or 1
    return tuple(tuple(range(row, row + lift)) for row in range(0, code.m, lift))


def tiny_code(dv, dc, lift=7):
    """A regular array code."""
    checks = tuple(
        tuple(lift * j + (i + row * j) % lift for j in range(dc))
        for row in range(dv)
        for i in range(lift)
    )
    return Code(n=lift * dc, checks=checks, lift=lift)


@cache
def designed(name, **options):
    """A real design, made once."""
    return Designer(builtin_code(name), DesignOptions(**options)).design()


def noisy_channel(decoder, frames, seed=0):
    """Channel messages of the all-zero word, from nearly clean to hopeless."""
    rng = np.random.default_rng(seed)
    noise = rng.uniform(0.3, 1.2, (frames, 1)) * rng.standard_normal((frames, decoder.code.n))
    return decoder.quantizer.quantize_samples(1 + noise)


def tried(design, retries=(2, 3), *, budget=None, queue=2):
    """A decoder or a family with retries of these lengths, and perhaps a budget."""
    family = family_of(design)
    return family.with_members(
        tuple(
            replace(
                member,
                retries=retries_for(member, retries),
                budget=budget and budget_for(member, budget, queue),
            )
            for member in family.members
        )
    )


def scaled(decoder, factor):
    """Nearly the same decoder, with larger numbers."""

    def times(*tables, odd=0):
        return tuple(tuple(value * factor | odd for value in table) for table in tables)

    stages = tuple(
        Stage(
            channel_table=times(stage.channel_table, odd=decoder.odd_sums)[0],
            check_tables=times(*stage.check_tables),
            memory_tables=times(*stage.memory_tables),
            thresholds=times(stage.thresholds)[0],
            more_thresholds=times(*stage.more_thresholds),
        )
        for stage in decoder.stages
    )
    return replace(
        decoder, stages=stages, sum_limit=decoder.sum_limit and decoder.sum_limit * factor
    )
