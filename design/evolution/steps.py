"""Plans a layered iteration of density evolution: which slots go together, and what each adds up.

Spectra are the rows of one array. It has a row for what each variable slot receives, then one for
each one's channel, then any running products, and last the row of the value 0.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ldpcgen.design.evolution.ensemble import Ensemble
from ldpcgen.model.arrays import Floats, Ints

# From this degree on, running products save more work than their NumPy calls cost.
_LONG_COLUMN = 16


class Product(NamedTuple):
    """Each of these ``rows`` becomes the product of a column of ``mates``."""

    rows: slice
    mates: Ints


@dataclass(frozen=True, eq=False)
class Step:
    """The check slots that are updated together.

    Attributes:
        slots: The check slots.
        fed: The variable slots that they are joined to.
        forth: The share of each check slot's input that comes from each of those. In a protograph
            it is ``None``, and each check slot has one of ``fed`` to itself.
        back: The same in the other direction.
        column_mates: For each of those variable slots, the rows whose product it sends.
        row_mates: For each check slot, its node's other edges, as indices into ``slots``.
        shares: Of each pass, the share of its updates that the next one sees.
        behind: Its columns' running products over this step and the earlier ones.
    """

    slots: Ints
    fed: Ints
    forth: Floats | None
    back: Floats
    column_mates: Ints
    row_mates: Ints
    shares: tuple[float, ...]
    behind: Product | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """An iteration.

    Attributes:
        steps: In their order.
        rows: How many spectra they work on.
        totals: Classes of column, and the rows whose product is the sum of all their checks.
        ahead: The running products over each step and the later ones, to be made first.
    """

    steps: list[Step]
    rows: int
    totals: list[tuple[Ints, Ints]]
    ahead: tuple[Product, ...] = ()


@lru_cache(maxsize=4)
def plan_of(ensemble: Ensemble) -> Plan:
    """The plan for an ensemble with layers."""
    forth, back = ensemble.checks.intake.toarray(), ensemble.variables.intake.toarray()
    partners, steps = forth.argmax(axis=1), []
    own = np.arange(len(forth))
    paired = np.allclose([forth[own, partners], back[partners, own]], 1)
    paired = paired and not ensemble.overlaps.any()
    numbers = _earliest(ensemble, partners) if paired else ensemble.steps
    for index in range(numbers.max() + 1):
        slots, overlap = np.flatnonzero(numbers == index), float(ensemble.overlaps[index])
        fed = partners[slots] if paired else np.flatnonzero(forth[slots].any(axis=0))
        mates = ensemble.checks.others(slots)
        steps.append(
            Step(
                slots=slots,
                fed=fed,
                forth=None if paired else forth[np.ix_(slots, fed)],
                back=back[np.ix_(fed, slots)],
                column_mates=np.vstack([len(back) + fed, ensemble.variables.others(fed).T]),
                row_mates=np.where(mates < 0, -1, np.searchsorted(slots, mates)).T,
                shares=(overlap, 1) if overlap else (1,),
            )
        )
    plan = Plan(steps, 2 * len(back) + 1, ensemble.variables.edges_by_degree)
    return _running(plan, ensemble) if paired and ensemble.degrees.max() >= _LONG_COLUMN else plan


def _earliest(ensemble: Ensemble, partners: Ints) -> Ints:
    """Each check slot's step, where steps that share no class of column become one."""
    columns, numbers = ensemble.variables.classes[partners], np.empty_like(ensemble.steps)
    free = np.zeros(columns.max() + 1, np.int64)
    for step in range(len(ensemble.overlaps)):
        own = ensemble.steps == step
        numbers[own] = number = free[columns[own]].max()
        free[columns[own]] = number + 1
    return numbers


def _running(plan: Plan, ensemble: Ensemble) -> Plan:
    """The same with one row for all of a column's earlier steps, and one for all its later ones."""
    side, free = ensemble.variables, plan.rows - 1
    columns: list[dict[int, list[int]]] = [{} for _ in plan.steps]  # Each step's edges, by class.
    for own, step in zip(columns, plan.steps, strict=True):
        for slot in np.repeat(step.fed, side.multiplicity[step.fed]).tolist():
            own.setdefault(side.classes[slot], []).append(slot)

    def products(order: range) -> tuple[list[Product], list[dict[int, list[int]]]]:
        """Those of these steps, and the rows that stand for each class before and after each."""
        nonlocal free
        made, rows = [], [{column: list[int]() for column in range(len(side.leaders))}]
        for own in (columns[index] for index in order):
            mates = _padded([rows[-1][column] + edges for column, edges in own.items()])
            made.append(Product(slice(free, free + len(own)), mates))
            rows.append(rows[-1] | {column: [free + at] for at, column in enumerate(own)})
            free += len(own)
        return made, rows

    count = len(plan.steps)
    (behind, earlier), (ahead, later) = products(range(count)), products(range(count)[:0:-1])
    steps = []
    for index, step in enumerate(plan.steps):
        mates = []
        for slot, column in zip(step.fed.tolist(), side.classes[step.fed], strict=True):
            others = list(columns[index][column])
            others.remove(slot)
            around = earlier[index][column] + later[count - 1 - index][column]
            mates.append([len(side.classes) + slot, *around, *others])
        steps.append(replace(step, column_mates=_padded(mates), behind=behind[index]))
    totals = np.arange(len(side.leaders)), _padded(list(earlier[-1].values()))
    return Plan(steps, free + 1, [totals], tuple(ahead))


def _padded(lists: list[list[int]]) -> Ints:
    """Each list as a column, filled up with the last row."""
    return np.array(list(zip_longest(*lists, fillvalue=-1)))
