"""Dense linear algebra over GF(2), on rows of bits packed into 64-bit words."""

import numpy as np
from numpy.typing import NDArray

from ldpcgen.model.arrays import Bits, Ints

Words = NDArray[np.uint64]
"""Rows of bits. Bit j of a row is bit j % 8 of its byte j // 8."""


def pack(bits: Bits) -> Words:
    """Pack each row, padding it with zeros to whole words."""
    rows, width = bits.shape
    words = zeros(rows, width)
    words.view(np.uint8)[:, : -(-width // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return words


def unpack(words: Words, width: int) -> Bits:
    """The first ``width`` bits of each row."""
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little")


def zeros(rows: int, width: int) -> Words:
    """A matrix of zeros with room for ``width`` bits in a row."""
    return np.zeros((rows, -(-width // 64)), np.uint64)


def identity(size: int) -> Words:
    """The identity matrix."""
    words, index = zeros(size, size), np.arange(size)
    words.view(np.uint8)[index, index // 8] = 1 << index % 8
    return words


def transpose(words: Words, width: int) -> Words:
    """The transpose of a matrix whose rows have ``width`` bits."""
    result = zeros(width, len(words))
    for word in range(result.shape[1]):
        result[:, word] = pack(unpack(words[64 * word : 64 * word + 64], width).T)[:, 0]
    return result


def multiply(left: Words, right: Words) -> Words:
    """The matrix product. Rows of ``left`` have one bit for each row of ``right``."""
    product = np.zeros((len(left), right.shape[1]), np.uint64)
    octets = left.view(np.uint8)
    for start in range(0, len(right), 8):
        product ^= _subset_sums(right[start : start + 8])[octets[:, start // 8]]
    return product


def reduce_rows(matrix: Words, width: int) -> tuple[Ints, Ints]:
    """Gauss-Jordan elimination in place, on the first ``width`` columns from left to right.

    Rows are not swapped. Eight columns are cleared in each pass over the matrix (the method of
    the four Russians).

    Returns:
        The row and the column of each pivot.
    """
    unused = np.full(len(matrix), 0xFF, np.uint8)
    rows: list[int] = []
    columns: list[int] = []
    for start in range(0, width, 8):
        strip = matrix.view(np.uint8)[:, start // 8].copy()
        if not (strip & unused).any():
            continue
        # For each row, which of this strip's pivot rows are to be added to it.
        additions = np.zeros_like(strip)
        first = len(rows)
        for bit in range(min(8, width - start)):
            has_bit = strip >> bit & 1
            pivot = int(np.argmax(has_bit & unused))
            if has_bit[pivot] & unused[pivot]:
                has_bit[pivot] = unused[pivot] = 0
                strip ^= has_bit * strip[pivot]
                additions ^= has_bit * (additions[pivot] | 1 << len(rows) - first)
                rows.append(pivot)
                columns.append(start + bit)
        rest = matrix[:, start // 64 :]
        rest ^= _subset_sums(rest[rows[first:]])[additions]
    return np.array(rows, np.int64), np.array(columns, np.int64)


def _subset_sums(rows: Words) -> Words:
    """Entry s is the sum of the rows that the bits of s select."""
    sums = np.zeros((1 << len(rows), rows.shape[1]), np.uint64)
    for index, row in enumerate(rows):
        np.bitwise_xor(sums[: 1 << index], row, out=sums[1 << index : 2 << index])
    return sums
