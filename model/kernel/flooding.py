"""Generates the flooding schedule: one pass over the columns does a whole iteration.

A column reads its checks' states from the last pass, works out their answers, and adds its own new
messages to their states for the next pass. So only variable-to-check messages are stored,
and with memory the top two bits of the last answers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ldpcgen.model.decoder import Decoder
from ldpcgen.model.gates.check_node import absorb, answer, state_bits
from ldpcgen.model.gates.circuit import FALSE, Circuit
from ldpcgen.model.gates.variable_node import (
    ColumnGroup,
    VariableSpec,
    column_groups,
    group_spec,
    structures,
)
from ldpcgen.model.kernel.compiler import defines
from ldpcgen.model.kernel.printer import control_masks, print_circuit

_FUNCTION = """
static void columns_{index}(int32_t count, const int32_t *restrict plan,
        const int32_t *restrict controls, const V *restrict channels, V *restrict own,
        const V *restrict old, V *restrict new, V *restrict decisions) {{
    for (; count--; plan += 1 + {degree}, own += {degree} * EDGE_BITS) {{
        const V *channel = channels + plan[0] * CHANNEL_BITS;
#if VECTOR_BYTES == 64 /* The messages of 512 frames outgrow the second-level cache. */
#pragma GCC unroll 64
        for (int i = 0; i < {degree} * EDGE_BITS; i++)
            __builtin_prefetch(own + 4 * {degree} * EDGE_BITS + i);
#pragma GCC unroll 8
        for (int i = 0; i < CHANNEL_BITS; i++) __builtin_prefetch(channel + 4 * CHANNEL_BITS + i);
#endif
{body}
    }}
}}
"""

_UPDATE = """
static void (*const functions[])(int32_t, const int32_t *, const int32_t *, const V *, V *,
                                 const V *, V *, V *) = {{{functions}}};

static void update(const Job *job, int stage, const V *channel) {{
    const int32_t states = job->m * {state};
    V *old = job->work + (stage & 1) * states, *new = job->work + (~stage & 1) * states;
    for (V *state = new; state < new + states; state += {state}) {{
        for (int bit = 0; bit < {state} - 1; bit++) state[bit] = ~ZERO;
        state[{state} - 1] = ZERO;
    }}
    V *own = job->work + 2 * states;
    const int32_t *step = job->plan + stage * {groups} * 4;
    const int32_t *plan = job->plan + (job->iterations + 1) * {groups} * 4;
    for (int group = 0; group < {groups}; group++, step += 4) {{
        const int32_t count = step[2], degree = step[3];
        functions[step[0]](count, plan, job->controls + step[1], channel, own, old, new,
                           job->decisions);
        plan += count * (1 + degree);
        own += count * degree * EDGE_BITS;
    }}
}}
"""


@dataclass(frozen=True, eq=False)
class Program:
    """The schedule as C and its data, for the driver in bitsliced.c.

    Attributes:
        source: Defines ``update(const Job *, int stage, const V *channel)``, which leaves the
            stage's decisions in the job.
        plan: The indices that ``update`` walks through.
        controls: The masks that stand for tables which are not compiled in.
        work: How many vectors of scratch memory ``update`` needs.
    """

    source: str
    plan: NDArray[np.int32]
    controls: NDArray[np.int32]
    work: int


def _functions(
    decoder: Decoder, groups: list[ColumnGroup], constant: bool
) -> dict[tuple[object, ...], list[tuple[int, int]]]:
    """For each function of the source, the stages and groups that it serves."""
    kinds: dict[tuple[object, ...], list[tuple[int, int]]] = {}
    for number, stage in enumerate(decoder.stages):
        for index, group in enumerate(groups):
            tables = group.tables(stage) if constant else len(group.classes)
            kind = (number == decoder.iterations, number == 0, group.punctured, tables)
            kinds.setdefault(kind, []).append((number, index))
    return kinds


def logic_sizes(decoder: Decoder) -> tuple[int, int]:
    """Roughly how many gates the source has, without its tables compiled in and with them."""
    groups = column_groups(decoder)
    general, constant = (
        sum(len(groups[uses[0][1]].classes) for uses in _functions(decoder, groups, flag).values())
        for flag in (False, True)
    )
    return 10 * general * decoder.message_bits**2, 10 * constant * decoder.message_bits**2


def flooding_program(decoder: Decoder, *, constant: bool, ternary: bool) -> Program:
    """With ``constant``, each set of tables is compiled in: faster to run, slower to compile."""
    groups, stages = column_groups(decoder), decoder.stages
    state, kinds = state_bits(decoder.message_bits), _functions(decoder, groups, constant)
    steps = np.zeros((len(stages), len(groups), 4), np.int32)
    sources, controls, offset = [], [], 0
    for function, ((last, first, *_), uses) in enumerate(kinds.items()):
        served = [(groups[index], stages[number]) for number, index in uses]
        spec = group_spec(decoder, served, decides_only=bool(last))
        circuit = _column(spec, first=bool(first))
        masks = control_masks(circuit)
        cases = {tables: case for case, tables in enumerate(spec.cases)}
        for number, index in uses:
            group = groups[index]
            start = offset + masks.shape[1] * cases[group.tables(stages[number])]
            steps[number, index] = function, start, len(group.columns), spec.degree
        body = print_circuit(circuit, _place, ternary=ternary)
        sources.append(_FUNCTION.format(index=function, degree=spec.degree, body=body))
        controls.append(masks)
        offset += masks.size

    rows = decoder.code.edge_rows
    plans = [np.column_stack([g.columns, rows[np.array(g.edges)] * state]) for g in groups]
    functions = ", ".join(f"columns_{index}" for index in range(len(kinds)))
    edge_bits = decoder.message_bits + 2 * decoder.memory
    update = _UPDATE.format(functions=functions, state=state, groups=len(groups))
    return Program(
        "".join(
            [defines(MESSAGE_BITS=decoder.message_bits, EDGE_BITS=edge_bits), *sources, update]
        ),
        _joined(steps, *plans),
        _joined(*controls),
        2 * decoder.code.m * state + decoder.code.edges * edge_bits,
    )


def _joined(*parts: ArrayLike) -> NDArray[np.int32]:
    return np.concatenate([np.asarray(part, np.int32).ravel() for part in parts])


def _column(spec: VariableSpec, *, first: bool) -> Circuit:
    circuits, state = [], state_bits(spec.message_bits)
    for structure in structures(spec):
        c = Circuit(len(spec.cases))
        messages = [
            answer(c, c.input(f"old {edge}", state), c.input(f"own {edge}", spec.message_bits))
            for edge in range(spec.degree)
        ]
        confirmed = []
        for edge, message in enumerate(messages if spec.memory else ()):
            strong, sign = c.input(f"last {edge}", 2)
            confirmed.append(c.and_(strong, c.xor(sign, message[-1]) ^ 1))
            c.outputs[f"last {edge}"] = [FALSE, FALSE] if first else message[-2:]
        channel = c.input("channel 0", spec.channel_bits)
        outgoing, decision = structure.build(c, spec, channel, messages, confirmed)
        c.outputs["decision 0"] = [decision]
        for edge, message in enumerate(outgoing):
            c.outputs[f"own {edge}"] = message
            c.outputs[f"new {edge}"] = absorb(c, c.input(f"new {edge}", state), message)
        circuits.append(c)
    return min(circuits, key=Circuit.gate_count)


def _place(port: str, bit: int) -> str:
    name, edge = port.split()
    return {
        "channel": f"channel[{bit}]",
        "decision": "decisions[plan[0]]",
        "own": f"own[{edge} * EDGE_BITS + {bit}]",
        "last": f"own[{edge} * EDGE_BITS + MESSAGE_BITS + {bit}]",
    }.get(name, f"({name} + plan[1 + {edge}])[{bit}]")
