"""The check node as a running state: the two lowest levels so far, and the signs' parity."""

from ldpcgen.model.logic import Circuit, Word
from ldpcgen.model.logic_arithmetic import exceeds


def state_bits(message_bits: int) -> int:
    """The first minimum, the second, then the parity. An empty check is all ones but parity."""
    return 2 * message_bits - 1


def absorb(c: Circuit, state: Word, message: Word) -> Word:
    """The state after one more input."""
    *level, sign = message
    first, second = state[: len(level)], state[len(level) : -1]
    first, displaced = _sort(c, first, level)
    second, _ = _sort(c, second, displaced)
    return [*first, *second, c.xor(state[-1], sign)]


def answer(c: Circuit, state: Word, message: Word) -> Word:
    """What a complete check sends on the edge that brought ``message``."""
    *level, sign = message
    first, second = state[: len(level)], state[len(level) : -1]
    # The level is at least the first minimum, so it is that minimum unless it has a further one.
    larger = c.any_of(c.and_(own, low ^ 1) for own, low in zip(level, first, strict=True))
    out = [c.mux(larger, a, b) for a, b in zip(first[:-1], second, strict=False)]
    top = c.or_(first[-1], c.and_(second[-1], (larger if out else level[0]) ^ 1))
    return [*out, top, c.xor(state[-1], sign)]


def _sort(c: Circuit, a: Word, b: Word) -> tuple[Word, Word]:
    """The minimum and the maximum."""
    swap = exceeds(c, a, b)
    changes = [c.and_(swap, c.xor(x, y)) for x, y in zip(a[:-1], b, strict=False)]
    low, high = ([c.xor(x, d) for x, d in zip(word, changes, strict=False)] for word in (a, b))
    return [*low, c.and_(a[-1], b[-1])], [*high, c.or_(a[-1], b[-1])]
