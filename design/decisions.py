"""Makes sure that no column is beyond correction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ldpcgen.design.ensemble import Ensemble
from ldpcgen.model.arrays import Ints
from ldpcgen.model.codes.code import Code
from ldpcgen.model.decoder import Stage, Table


def decisive(
    stages: Sequence[Stage], code: Code, ensemble: Ensemble, *, odd_sums: bool
) -> tuple[Stage, ...]:
    """Let the strongest messages of a column's checks outvote any channel value.

    That holds in the last stage for all columns. Those of degree 1 have it from the first update
    on, which lets good frames stop early: what they hear changes no message that they send.
    """
    classes = ensemble.tables[ensemble.checks.edge_slots]
    # The code's own degrees: DVB-S2 has one column of degree 1 in a block of degree 2.
    degrees = code.variable_degrees[code.edge_columns]
    lowest = np.full(ensemble.class_count, degrees.max())
    np.minimum.at(lowest, classes, degrees)
    only_leaves = np.bincount(classes, degrees > 1) == 0
    step, result = 1 + odd_sums, [stages[0]]
    for index, stage in enumerate(stages[1:], 2):
        least = step * (max(stage.channel_table) // (step * lowest) + 1)
        least *= only_leaves | (index == len(stages))
        tables, memory = (_raised(t, least) for t in (stage.check_tables, stage.memory_tables))
        result.append(replace(stage, check_tables=tables, memory_tables=memory))
    return tuple(result)


def _raised(tables: tuple[Table, ...], least: Ints) -> tuple[Table, ...]:
    return tuple((*table[:-1], max(table[-1], int(least[i]))) for i, table in enumerate(tables))
