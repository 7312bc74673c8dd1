"""The codes that a core's frames can select: some to try, and some that it must refuse."""

from itertools import product

import numpy as np

from ldpcgen.model.codes.standards.nr import CORE_ROWS, LIFTS
from ldpcgen.model.decoder import Decoder
from ldpcgen.model.family import Design, Family, NrChoice, pick


def selected(design: Design, selection: int) -> Decoder | None:
    """The decoder of a selection, if it names one. A single code has only the selection 0."""
    return design.select(selection) if isinstance(design, Family) else design


def selection_of(design: Design, code: str | None) -> int:
    """The selection for the code of this name, or else for the one with the most edges."""
    if not isinstance(design, Family):
        pick(design, code)
        return 0
    if code is not None:
        return design.selection(code)
    if design.max_lift is None:
        return int(np.argmax([member.code.edges for member in design.members]))
    graph = min(template.graph for template in design.templates)
    return NrChoice(graph, design.lifts[-1], most_rows(design)[graph]).selection


def most_rows(family: Family) -> dict[int, int]:
    """For each graph of a 5G family, its most block rows."""
    return {choice.graph: choice.rows for choice in sorted(family.templates, key=lambda c: c.rows)}


def some_selections(design: Design, rng: np.random.Generator) -> list[int]:
    """Every code. For 5G, each graph with each set of lifts, each template, and extremes."""
    if not isinstance(design, Family):
        return [0]
    if design.max_lift is None:
        return list(range(len(design.members)))
    lifts, rows, sets = design.lifts, most_rows(design), dict[int, list[int]]()
    for lift in lifts:
        sets.setdefault(lift // (lift & -lift), []).append(lift)
    choices = [
        NrChoice(graph, int(rng.choice(sizes)), int(rng.integers(CORE_ROWS, rows[graph] + 1)))
        for graph, sizes in product(rows, sets.values())
    ]
    choices += [template._replace(lift=int(rng.choice(lifts))) for template in design.templates]
    for index in range(0, len(choices), 2):
        fillers = int(rng.integers(choices[index].most_fillers)) + 1
        choices[index] = choices[index]._replace(fillers=fillers)
    for graph in rows:
        largest = NrChoice(graph, lifts[-1], CORE_ROWS)
        choices += [largest._replace(fillers=largest.most_fillers)]
        choices += [NrChoice(graph, lifts[0], rows[graph], 1)]
    return list(dict.fromkeys(choice.selection for choice in choices))


def bad_selections(design: Design) -> list[int]:
    """Selections that name no code, each just outside one limit."""
    if not isinstance(design, Family):
        return []
    tries = [len(design.members), (1 << design.selection_bits) - 1]
    if design.max_lift is not None:
        lifts, tries = design.lifts, [0, tries[1]]
        beyond = min(lift for lift in (*LIFTS, 448) if lift > lifts[-1])
        for graph in (1, 2):
            good = NrChoice(graph, lifts[0], most_rows(design).get(graph, CORE_ROWS))
            changes = [{"lift": lift} for lift in ((1, 17) if graph == 1 else (0, beyond))]
            changes += [{"rows": rows} for rows in (CORE_ROWS - 1, good.rows + 1)]
            changes += [{"fillers": good.most_fillers + 1}]
            tries += [good._replace(**change).selection for change in changes]
    possible = (s for s in dict.fromkeys(tries) if not s >> design.selection_bits)
    return [selection for selection in possible if design.select(selection) is None]
