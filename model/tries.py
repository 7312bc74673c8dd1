"""Retries, and the budget of iterations that frames share.

A frame that fails is tried again from its channel messages, at lower levels. Under a budget, each
frame brings a fixed *grant*, and may run into *debt* as far as the input queue can cover. Later
frames that finish early pay that debt back. A frame that the budget stops is *starved*. The rule
depends only on the sequence of frames, and never on when they arrive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ldpcgen.model.arrays import Floats, Ints, Messages
from ldpcgen.model.errors import LdpcgenError, require_integer, require_number
from ldpcgen.model.messages import level_count

MAX_ITERATIONS, MAX_RETRIES, MAX_QUEUE = 255, 7, 64
TICKS = 16
"""A budget counts in this many parts of an iteration."""
_WINDOW, _RESETS = 2048, 1e-9


@dataclass(frozen=True, kw_only=True)
class Retry:
    """A further try, which starts anew with the first try's tables.

    Attributes:
        iterations: Its limit, which is at most that of the first try.
        levels: For each level of a channel message, the level that takes its place.
    """

    iterations: int
    levels: tuple[int, ...]

    def require_fit(self, channel_bits: int, longest: int) -> None:
        """Raise unless it suits channel messages of this width, and a first try so long."""
        require_integer("a retry's iterations", self.iterations, 1, longest)
        if len(self.levels) != (count := level_count(channel_bits)):
            raise LdpcgenError(f"a retry has {len(self.levels)} channel levels, not {count}")
        for level in self.levels:
            require_integer("a retry's channel level", level, 0, count - 1)

    def messages(self, channel: Messages) -> Messages:
        """The channel messages that this try starts from."""
        levels = np.array(self.levels, np.uint8)
        return np.concatenate([levels, levels + np.uint8(len(levels))])[channel]


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The rule by which frames share iterations.

    Attributes:
        iterations: A frame's grant. It is a multiple of 1 / ``TICKS``.
        queue: How many frames may wait.
        credit: The most debt, in ticks.
        verdict: What each try pays beside its iterations, in ticks, to learn its syndrome.
        reload: What each retry pays on top of that, to load its frame again.
        fewest: A frame pays for at least so many iterations, since its beats take time too.
    """

    iterations: float
    queue: int
    credit: int
    verdict: int
    reload: int
    fewest: int

    def __post_init__(self) -> None:
        require_integer("the queue (--queue)", self.queue, 1, MAX_QUEUE)
        require_integer("a budget's fewest iterations", self.fewest, 1, MAX_ITERATIONS)
        for name in ("credit", "verdict", "reload"):
            require_integer(f"a budget's {name}", getattr(self, name), 0, 1 << 20)
        least = self.fewest + (self.verdict + 1) / TICKS  # Or no frame could pay any debt back.
        require_number("the budget (--budget)", self.iterations, least, MAX_ITERATIONS)
        if self.iterations * TICKS % 1:
            raise LdpcgenError(f"a budget is a multiple of 1/{TICKS}, not {self.iterations}")

    @property
    def grant(self) -> int:
        """``iterations`` in ticks."""
        return round(self.iterations * TICKS)

    @property
    def assured(self) -> int:
        """The iterations of a first try that the grant alone pays for."""
        return (self.grant - self.verdict) // TICKS

    def balances(self, lengths: Sequence[int]) -> Ints:
        """What a frame adds to the debt, by its iterations, if its tries have these lengths."""
        retries = np.concatenate([[0], np.repeat(np.arange(len(lengths)), lengths)])
        paid = TICKS * np.maximum(np.arange(len(retries)), self.fewest) + self.verdict
        return np.asarray(paid + retries * (self.verdict + self.reload) - self.grant)


class Account:
    """The debt of a core that has decoded some frames since its reset.

    In a family, a code's ticks have a ``weight``: the clocks of one of its iterations.
    """

    def __init__(self) -> None:
        self.debt = 0

    def allowance(self, budget: Budget, lengths: Sequence[int], weight: int = 1) -> int:
        """The most iterations that the next frame may take."""
        debts = self.debt + weight * budget.balances(lengths)
        affordable = int(np.count_nonzero(debts <= weight * budget.credit)) - 1
        return max(affordable, min(budget.assured, lengths[0]))

    def charge(self, budget: Budget, lengths: Sequence[int], used: int, weight: int = 1) -> None:
        """Enter a frame that took so many iterations."""
        self.debt = max(self.debt + weight * int(budget.balances(lengths)[used]), 0)

    def spend(self, budget: Budget, lengths: Sequence[int], needed: Ints) -> Ints:
        """Enter frames of one code that need so many iterations, and return what they get."""
        balances, granted, done = budget.balances(lengths), needed.astype(np.int64), 0
        window = _WINDOW
        while done < len(needed):
            # Until a frame is starved, the debt is a running sum that stops at 0.
            sums = self.debt + np.cumsum(balances[needed[done : done + window]])
            debts = sums - np.minimum(np.minimum.accumulate(sums), 0)
            count = int(np.argmax(np.append(debts > budget.credit, True)))
            self.debt, done = int(debts[count - 1]) if count else self.debt, done + count
            window = min(4 * count + 4, _WINDOW)
            if count < len(debts):
                granted[done] = min(self.allowance(budget, lengths), needed[done])
                self.debt, done = max(self.debt + int(balances[granted[done]]), 0), done + 1
        return granted


def cut_tries(lengths: Sequence[int], limit: int) -> list[int]:
    """The tries that a frame gets within a limit on them all. There is always a first one."""
    ends = np.minimum(np.cumsum(lengths), limit)
    first, *later = np.diff(ends, prepend=0).tolist()
    return [first, *filter(None, later)]


def allowances(budget: Budget, lengths: Sequence[int], shares: Floats) -> Floats:
    """In the steady state, the share of the frames that may take each number of iterations.

    ``shares`` are those of the frames that need each number.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    balances, debts = budget.balances(lengths), np.arange(budget.credit + 1)
    allowed = np.searchsorted(balances, budget.credit - debts, side="right") - 1
    seen = np.flatnonzero(shares)
    after = np.maximum(debts[:, None] + balances[np.minimum(seen, allowed[:, None])], 0)
    origins, chances = np.repeat(debts, len(seen)), np.tile(shares[seen], len(debts))
    steps = sparse.csc_array((chances, (after.ravel(), origins)), (len(debts),) * 2)
    # The visits of a core that starts without debt, and is reset once in a great many frames.
    lasting = sparse.csc_array(sparse.identity(len(debts)) - (1 - _RESETS) * steps)
    visits = np.maximum(spsolve(lasting, (debts == 0).astype(float)), 0)
    return np.asarray(np.bincount(allowed, visits / visits.sum(), len(balances)), np.float64)
