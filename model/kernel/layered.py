"""Generates the layered schedule: row by row, one pass to read the sums and one to write them.

Sums are held as (sum - 1) / 2, and so all tables are halved.
"""

from itertools import chain

import numpy as np

from ldpcgen.model.decoder import Decoder
from ldpcgen.model.gates.arithmetic import Sum, at_least, flip, level_of_size, lookup
from ldpcgen.model.gates.check_node import absorb, answer, state_bits
from ldpcgen.model.gates.circuit import FALSE, TRUE, Bit, Circuit, Word
from ldpcgen.model.kernel.printer import control_masks, print_circuit
from ldpcgen.model.kernel.program import Program, joined

_UPDATE = """
static void update(const Job *job, int stage, const V *channels) {{
    V *const sums = job->work, *own = sums + job->n * {width};
    const int32_t *plan = job->plan + job->n;
    for (int column = 0; !stage && column < job->n; column++) {{
        const V *channel = channels + column * CHANNEL_BITS;
        V *sum = sums + column * {width};
        if (job->plan[column]) {{
{start}
        }} else memset(sum, 0, {width} * sizeof(V));
    }}
    for (int row = 0; stage && row < job->m; row++) {{
        const int32_t degree = *plan++;
        V state[{state}];
        for (int bit = 0; bit < {state}; bit++) state[bit] = bit < {state} - 1 ? ~ZERO : ZERO;
        for (int edge = 0; edge < degree; edge++) {{
            const int32_t *controls =
                job->controls + ((stage - 1) * {classes} + plan[2 * edge + 1]) * {read_controls};
            V *sum = sums + plan[2 * edge], *message = own + edge * (MESSAGE_BITS + {saturates});
{read}
        }}
        for (int edge = 0; edge < degree; edge++) {{
            const int32_t *controls = job->controls + {write_offset}
                + ((stage - 1) * {classes} + plan[2 * edge + 1]) * {write_controls};
            V *sum = sums + plan[2 * edge], *message = own + edge * (MESSAGE_BITS + {saturates});
{write}
        }}
        plan += 2 * degree;
        own += degree * (MESSAGE_BITS + {saturates});
    }}
    for (int column = 0; column < job->n; column++)
        job->decisions[column] = sums[(column + 1) * {width} - 1];
}}
"""


def layered_program(decoder: Decoder) -> Program:
    """The tables are read as controls, by iteration and class of edge."""
    code, width = decoder.code, decoder.sum_bits
    start, read, write = _start(decoder), _read(decoder), _write(decoder)
    read_masks, write_masks = control_masks(read), control_masks(write)
    edges = np.column_stack([code.edge_columns * width, decoder.edge_class_array])
    rows = (
        joined(code.check_degrees[row], edges[code.row_starts[row] : code.row_starts[row + 1]])
        for row in chain.from_iterable(decoder.layers)
    )
    source = _UPDATE.format(
        width=width,
        state=state_bits(decoder.message_bits),
        classes=decoder.class_count,
        saturates=int(decoder.saturates),
        read_controls=read_masks.shape[1],
        write_controls=write_masks.shape[1],
        write_offset=read_masks.size,
        start=print_circuit(start, _place),
        read=print_circuit(read, _place),
        write=print_circuit(write, _place),
    )
    return Program(
        source,
        joined(code.transmitted, *rows),
        joined(read_masks, write_masks),
        code.n * width + code.edges * (decoder.message_bits + decoder.saturates),
        read.gate_count() + write.gate_count(),
    )


def _place(port: str, bit: int) -> str:
    return "message[MESSAGE_BITS]" if port == "live" else f"{port}[{bit}]"


def _start(decoder: Decoder) -> Circuit:
    c = Circuit()
    *level, sign = c.input("channel", decoder.channel_bits)
    size = lookup(c, level, [[value >> 1 for value in decoder.stages[0].channel_table]])
    c.outputs["sum"] = flip(c, size + [FALSE] * (decoder.sum_bits - len(size)), sign)
    return c


def _added(c: Circuit, decoder: Decoder, first: int, total: Word, message: Word, live: Bit) -> Word:
    """The sum plus the message's value, by the tables of the stages from ``first`` on."""
    stages = decoder.stages[first : first + decoder.iterations]
    tables = [[v >> 1 for v in table] for stage in stages for table in stage.check_tables]
    size = [c.and_(bit, live) for bit in lookup(c, message[:-1], tables)]
    return Sum(c).add(total).add_signed(size, message[-1]).result(len(total))


def _read(decoder: Decoder) -> Circuit:
    """Take the old message out of the sum, and put the new one into the check's state."""
    c = Circuit(decoder.iterations * decoder.class_count)
    total, live = c.input("sum", decoder.sum_bits), TRUE
    if decoder.sum_limit is not None and decoder.saturates:
        size = flip(c, total[:-1], total[-1])
        live = at_least(c, size, [(decoder.sum_limit + 1) // 2] * c.cases) ^ 1
        c.outputs["live"] = [live]
    *level, sign = c.input("message", decoder.message_bits)
    *rest, negative = c.outputs["sum"] = _added(c, decoder, 0, total, [*level, sign ^ 1], live)
    thresholds = [
        [value >> 1 for value in stage.thresholds]
        for stage in decoder.stages[:-1]
        for _ in range(decoder.class_count)
    ]
    message = [*level_of_size(c, flip(c, rest, negative), FALSE, thresholds), negative]
    c.outputs["message"] = message
    c.outputs["state"] = absorb(c, c.input("state", state_bits(decoder.message_bits)), message)
    return c


def _write(decoder: Decoder) -> Circuit:
    """Add the check's answer to the sum, and keep it for the next iteration."""
    c = Circuit(decoder.iterations * decoder.class_count)
    state = c.input("state", state_bits(decoder.message_bits))
    message = c.outputs["message"] = answer(c, state, c.input("message", decoder.message_bits))
    live = c.input("live", 1)[0] if decoder.saturates else TRUE
    c.outputs["sum"] = _added(c, decoder, 1, c.input("sum", decoder.sum_bits), message, live)
    return c
