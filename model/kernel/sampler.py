"""Draws channel messages straight from their distribution, with no Gaussian in between.

Knuth and Yao's method walks down a binary tree on random bits. A message has a leaf at depth d if
bit d of its probability is set, so it comes up with exactly that probability, which is kept to
2^-64. The compiled walk moves 256 frames at once and takes about 12 steps.
"""

import ctypes
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ldpcgen.model.arrays import Flags, Floats, Messages
from ldpcgen.model.kernel.compiler import require_compiler
from ldpcgen.model.kernel.lanes import LANES, WORDS, Words, address, aligned, unslice, vectors

DEPTH = 64
STATE_VECTORS = 4

_TEMPLATE = """
#define ROTATE(x, k) ((x) << (k) | (x) >> (64 - (k)))
/* xoshiro256++ by Blackman and Vigna, one generator in each word. */
#define DRAW(r) V r = ROTATE(a + d, 23) + a; \\
    {{ V t = b << 17; c ^= a; d ^= b; b ^= c; a ^= d; c ^= t; d = ROTATE(d, 45); }}
void sample(const V *state, int32_t n, V *out) {{
    V a = state[0], b = state[1], c = state[2], d = state[3];
    for (; n--; out += {bits}) {{
        V n0_0 = ~ZERO, {zeros};
{walk}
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

    def source(self) -> str:
        """C for ``sample(state, n, planes)``."""
        bits, lines, forks = self.bits, [], 1
        for depth, leaves in enumerate(self.leaves):
            lines.append(f"DRAW(r{depth})")
            for child in range(2 * forks):
                mask = f"n{depth}_{child // 2} & {'' if child % 2 else '~'}r{depth}"
                if child < len(leaves):
                    lines += [f"p{p} |= {mask};" for p in range(bits) if leaves[child] >> p & 1]
                else:
                    lines.append(f"V n{depth + 1}_{child - len(leaves)} = {mask};")
            forks = 2 * forks - len(leaves)
            if forks and self._may_stop(depth):
                walking = " | ".join(f"n{depth + 1}_{fork}" for fork in range(forks))
                lines.append(f"{{ V walking = {walking}; if (!ANY(walking)) goto done; }}")
        return _TEMPLATE.format(
            bits=bits,
            zeros=", ".join(f"p{p} = ZERO" for p in range(bits)),
            walk="\n".join(lines),
            stores=" ".join(f"out[{p}] = p{p};" for p in range(bits)),
        )

    @staticmethod
    def _may_stop(depth: int) -> bool:
        """Testing after every step would cost more in wrong branch guesses than it saves."""
        return depth >= 12 and depth % 3 == 0

    def draw(self, state: Words, n: int, compiled: bool = True) -> Messages:
        """Messages (n, 256) from one state. NumPy and the compiled walk give the same ones."""
        if not compiled:
            return self._draw_numpy(state[None], n).T
        planes, seed = vectors(n, self.bits), aligned(state)
        library(self).sample(address(seed), n, address(planes))
        messages = np.zeros((n, LANES), np.uint8)
        for bit in reversed(range(self.bits)):
            messages += messages
            messages += unslice(planes[:, bit]).T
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


@lru_cache(maxsize=16)
def library(sampler: Sampler) -> ctypes.CDLL:
    """The compiled walk."""
    return require_compiler().library(sampler.source())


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
