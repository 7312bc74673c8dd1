"""Describing a code, designing its decoder, encoding and decoding."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ldpcgen.design.designer import Designer, DesignOptions
from ldpcgen.design.tuning import tune
from ldpcgen.model.arrays import Floats
from ldpcgen.model.codes.code import Code
from ldpcgen.model.codes.structure import circulants, girth
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.errors import LdpcgenError, require_number
from ldpcgen.model.files.load import CodeSource, load_code
from ldpcgen.model.simulation.workers import open_workers

Progress = Callable[[str], None]


def quiet(message: str) -> None:
    """Progress that goes nowhere."""


@dataclass(frozen=True, kw_only=True)
class CodeSummary:
    """``n`` counts punctured columns, and ``rate`` does not. Degrees map to numbers of nodes."""

    name: str
    n: int
    m: int
    k: int
    rank: int
    edges: int
    punctured: int
    rate: float
    lift: int | None
    girth: int | None
    variable_degrees: dict[int, int]
    check_degrees: dict[int, int]


def describe_code(source: CodeSource) -> CodeSummary:
    """The size and shape of a code."""
    code = load_code(source).code
    structure = circulants(code)
    return CodeSummary(
        name=code.name,
        n=code.n,
        m=code.m,
        k=code.k,
        rank=code.rank,
        edges=code.edges,
        punctured=len(code.punctured),
        rate=code.rate,
        lift=structure.lift if structure else code.lift,
        girth=girth(code),
        variable_degrees=dict(sorted(Counter(code.variable_degrees.tolist()).items())),
        check_degrees=dict(sorted(Counter(code.check_degrees.tolist()).items())),
    )


def matrix_density(code: Code, columns: int, rows: int) -> Floats:
    """The ones of H, counted in a grid of at most this size."""
    bins = min(rows, code.m), min(columns, code.n)
    counts = np.zeros(bins)
    np.add.at(
        counts, (code.edge_rows * bins[0] // code.m, code.edge_columns * bins[1] // code.n), 1
    )
    return counts


def design_decoder(
    source: CodeSource = "802.3an",
    options: DesignOptions | None = None,
    *,
    target_fer: float | None = None,
    progress: Progress = quiet,
) -> Decoder:
    """Design a decoder. With a ``target_fer``, simulation chooses the design Eb/N0 for that rate.

    ``origin.converged`` of the result says whether density evolution converged.
    """
    options = options or DesignOptions()
    designer = Designer(load_code(source).code, options)
    if target_fer is None:
        return designer.design()
    require_number("the target frame error rate", target_fer, 1e-9, 0.1)
    if options.ebn0 is not None:
        raise LdpcgenError("--tune chooses the design Eb/N0, so leave out --ebn0")
    with open_workers() as workers:
        return tune(designer, target_fer, workers, progress)
