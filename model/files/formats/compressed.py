"""Compressed rows or columns: perhaps the sizes, then pointers, indices and perhaps the ones."""

from collections.abc import Sequence
from itertools import pairwise

from ldpcgen.model.codes.code import MAX_COLUMNS
from ldpcgen.model.files.formats.pattern import Pattern, Row


def read_compressed(numbers: Sequence[int], row: Row) -> Pattern | None:
    """The matrix, or ``None`` unless rising pointers end exactly at the number of indices."""
    for start in (0, 2, 3):
        if not (lists := _lists(numbers[start:])):
            continue
        first = numbers[start]
        checks = [Row(row.line, list(indices)).indices(MAX_COLUMNS, first) for indices in lists]
        pattern = Pattern(n=1 + max(map(max, checks)), checks=checks)
        sizes = sorted((len(checks), pattern.n))
        if start and sorted(numbers[:2]) != sizes:
            raise row.line.error(f"these are not the sizes of the compressed matrix, {sizes}")
        if len(checks) > pattern.n:
            return pattern.transposed().noting(f"read as compressed columns, counted from {first}")
        return pattern.noting(f"read as compressed rows, counted from {first}")
    return None


def _lists(numbers: Sequence[int]) -> list[Sequence[int]] | None:
    if not numbers or numbers[0] not in (0, 1):
        return None
    first = numbers[0]
    for count, (before, pointer) in enumerate(pairwise(numbers), 2):
        if pointer <= before:
            return None
        ones, rest = pointer - first, len(numbers) - count
        if count > 2 and (rest == ones or (rest == 2 * ones and set(numbers[-ones:]) == {1})):
            ends = [count + pointer - first for pointer in numbers[:count]]
            return [numbers[start:end] for start, end in pairwise(ends)]
    return None
