"""Draws channel messages straight from their distribution, with no Gaussian in between.

Knuth and Yao's method walks down a binary tree on random bits. A message has a leaf at depth d if
bit d of its probability is set, so it comes up with exactly that probability, which is kept to
2^-64. The compiled walk moves 256 or 512 frames at once and takes about 14 steps.
"""

import ctypes
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from ldpcgen.model.arrays import Flags, Floats, Messages
from ldpcgen.model.gates.circuit import Circuit
from ldpcgen.model.kernel.compiler import Compiler, defines, require_compiler, source_file
from ldpcgen.model.kernel.lanes import LANES, WORDS, Words, address, side_by_side, unslice, vectors
from ldpcgen.model.kernel.printer import print_circuit

DEPTH = 64
STATE_VECTORS = 4

_PRINTED_DEPTH = 19
_PRINTING_DRAWS = 1 << 27  # So many messages repay the compiling of a walk's own steps.
_TEMPLATE = """
void sample(const uint8_t *steps, const V *seed, int32_t n, V *out) {{
    State state = {{seed[0], seed[1], seed[2], seed[3]}};
    for (; n--; out += BITS) {{
        Rest rest = {{state, ~ZERO}};
        V fork0 = ~ZERO, walking0, {variables};
{walk}
        {{
            V forks[1 << BITS] = {{{forks}}};
            State deep = state;
            Rest deep_rest = rest;
            {stores}
            walk_on(steps, {count}, forks, &deep, &deep_rest, out);
            state = deep;
            continue;
        }}
    done:
        {stores}
    }}
}}
"""


@dataclass(frozen=True)
class Sampler:
    """A distribution over messages, as integer weights that add up to 2^64."""

    weights: tuple[int, ...]

    @classmethod
    def of(cls, probabilities: Floats) -> "Sampler":
        """Round probabilities (sign, level) down, and give the rest to the likeliest message."""
        weights = [int(np.ldexp(p, DEPTH)) for p in probabilities.ravel()]
        likeliest = int(probabilities.argmax())
        weights[likeliest] += (1 << DEPTH) - sum(weights)
        if weights[likeliest] >> DEPTH:  # The root must not be a leaf.
            weights[likeliest] -= 1
            weights[likeliest - 1] += 1
        return cls(tuple(weights))

    @property
    def bits(self) -> int:
        """Width of a message."""
        return len(self.weights).bit_length() - 1

    @cached_property
    def leaves(self) -> list[list[int]]:
        """For each depth from 1, the messages with a leaf there. Leaves come before forks."""
        leaves = [
            [message for message, weight in enumerate(self.weights) if weight >> place & 1]
            for place in reversed(range(DEPTH))
        ]
        while not leaves[-1]:
            leaves.pop()
        return leaves

    def source(self, printed: int, *, ternary: bool) -> str:
        """C for ``sample(steps, state, n, planes)``, with so many of the steps built in."""
        lines, forks = [], 1
        for depth, leaves in enumerate(self.leaves[:printed]):
            step = self._step(forks, leaves, self._may_stop(depth))
            body = print_circuit(step, lambda port, bit: f"{port}{bit}", ternary=ternary)
            lines.append(f"{{ DRAW(random0, state);\n{body} }}")
            if self._may_stop(depth):
                lines.append("if (!goes_on(&walking0, &state, &rest)) goto done;")
            forks = 2 * forks - len(leaves)
        planes = [f"plane{bit} = ZERO" for bit in range(self.bits)]
        walk = _TEMPLATE.format(
            variables=", ".join(planes + [f"fork{i}" for i in range(1, len(self.weights))]),
            walk="\n".join(lines),
            forks=", ".join(f"fork{i}" for i in range(max(forks, 1))),
            count=forks,
            stores=" ".join(f"out[{bit}] = plane{bit};" for bit in range(self.bits)),
        )
        return defines(BITS=self.bits) + source_file("sampler.c") + walk

    def steps(self, printed: int) -> Messages:
        """The others, as the data that sampler.c describes."""
        deeper = list(enumerate(self.leaves))[printed:]
        records = ((self._may_stop(depth), len(leaves), *leaves) for depth, leaves in deeper)
        return np.array([*chain(*records), 0], np.uint8)

    def _step(self, count: int, leaves: list[int], may_stop: bool) -> Circuit:
        """One step down from this many forks. Each frame is at one of them, or has ended."""
        c = Circuit()
        forks, planes = c.input("fork", count), c.input("plane", self.bits)
        (random,), c.outputs["plane"] = c.input("random", 1), []
        for bit, plane in enumerate(planes):
            ones = [message >> bit & 1 for message in [*leaves, 0]]
            kinds = list(zip(forks, ones[::2], ones[1::2], strict=False))
            both, low, high = (
                c.any_of(fork for fork, *children in kinds if children == wanted)
                for wanted in ([1, 1], [1, 0], [0, 1])
            )
            c.outputs["plane"].append(c.or_(c.or_(plane, both), c.mux(random, high, low)))
        children = range(len(leaves), 2 * count)
        c.outputs["fork"] = [c.and_(forks[i // 2], random ^ ~i & 1) for i in children]
        if may_stop:
            c.outputs["walking"] = [c.any_of(c.outputs["fork"])]
        return c

    def _may_stop(self, depth: int) -> bool:
        """Testing after every step would cost more in wrong branch guesses than it saves."""
        return (depth >= 12 and depth % 3 == 0) or depth == len(self.leaves) - 1

    def draw(self, state: Words, n: int, compiled: bool = True) -> Messages:
        """Messages (n, 256) from one state. NumPy and the compiled walk give the same ones."""
        if not compiled:
            return self._draw_numpy(state[None], n).T
        compiler = require_compiler()
        width = compiler.planes
        planes, seed = vectors(n, self.bits, width), side_by_side(state[None], width)
        sample, steps = walk_of(self, compiler).ready(n * LANES * width)
        sample(steps, address(seed), n, address(planes))
        messages = np.zeros((n, LANES), np.uint8)
        for bit in reversed(range(self.bits)):
            messages += messages
            messages += unslice(planes[:, bit, 0]).T
        return messages

    def _draw_numpy(self, states: Words, n: int) -> Messages:
        state = np.moveaxis(states, 1, 0).copy()
        out = np.zeros((n, len(states), LANES), np.uint8)
        tables = [np.array([*leaves, 0], np.uint8) for leaves in self.leaves]
        for column in out:
            position = np.zeros(column.shape, np.int8)
            walking = np.ones(column.shape, np.bool_)
            running = np.ones(len(states), np.bool_)
            for depth, table in enumerate(tables):
                leaf_count = len(table) - 1
                child = 2 * position + unslice(_next(state, running)).T.view(np.int8)
                column |= table[np.minimum(child, leaf_count)] * walking
                walking &= child >= leaf_count
                position = (child - leaf_count) * walking
                if self._may_stop(depth):
                    running = np.asarray(walking.any(axis=1))
                    if not running.any():
                        break
        return out.reshape(n, -1).T


class Walk:
    """A sampler's compiled walk. It reads its steps as data, until enough draws repay more."""

    def __init__(self, sampler: Sampler, compiler: Compiler) -> None:
        self._sampler, self._compiler, self._draws = sampler, compiler, 0
        self._loaded: dict[int, tuple[ctypes.CDLL, Messages]] = {}

    def ready(self, draws: int, expected: int = 0) -> tuple[Any, ctypes.c_void_p]:
        """The C function and its steps, for so many messages now and ``expected`` ones later."""
        self._draws += draws
        repaid = _PRINTED_DEPTH in self._loaded or self._draws + expected >= _PRINTING_DRAWS
        if (printed := _PRINTED_DEPTH if repaid else 0) not in self._loaded:
            source = self._sampler.source(printed, ternary=self._compiler.ternary)
            loaded = self._compiler.library(source), self._sampler.steps(printed)
            self._loaded.setdefault(printed, loaded)
        library, steps = self._loaded[printed]
        return library.sample, address(steps)


walk_of = lru_cache(maxsize=64)(Walk)


def seed_states(sequence: np.random.SeedSequence, count: int) -> Words:
    """Generator states for ``count`` vectors of frames. A longer request starts the same."""
    words = np.random.PCG64(sequence).random_raw(count * STATE_VECTORS * WORDS)
    return words.reshape(count, STATE_VECTORS, WORDS)


def _next(state: Words, running: Flags) -> Words:
    """One output of xoshiro256++. Only the running vectors advance."""
    a, b, c, d = state
    total = a + d
    result: Words = (total << 23 | total >> 41) + a
    c, d = c ^ a, d ^ b
    advanced = np.stack([a ^ d, b ^ c, c ^ b << 17, d << 45 | d >> 19])
    np.copyto(state, advanced, where=running[:, None])
    return result
