"""Slow and plain matrix tools, and writers of every format, to check the model against."""

import io
import struct

import numpy as np
import scipy.io
import scipy.sparse

from ldpcgen.model.codes.code import Code


def code_of(matrix, **fields):
    checks = tuple(tuple(np.flatnonzero(row).tolist()) for row in matrix)
    return Code(n=matrix.shape[1], checks=checks, **fields)


def dense(code):
    return code.matrix().toarray().astype(int)


def random_matrix(seed, m, n, density=0.2):
    """No column is empty and every row has two ones or more."""
    rng = np.random.default_rng(seed)
    matrix = (rng.random((m, n)) < density).astype(int)
    matrix[rng.integers(0, m, n), np.arange(n)] = 1
    for row in matrix:
        if row.sum() < 2:
            row[rng.choice(n, 2, replace=False)] = 1
    return matrix


def rank(matrix):
    basis = []
    for row in matrix:
        vector = int("0" + "".join(map(str, row)), 2)
        for other in basis:
            vector = min(vector, vector ^ other)
        if vector:
            basis.append(vector)
    return len(basis)


def from_shifts(shifts, lift):
    identity = np.eye(lift, dtype=int)
    return np.block([[np.roll(identity, s, axis=1) * (s >= 0) for s in row] for row in shifts])


def table(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def alist_rows(matrix, padded=True, first=1):
    sides = [[(np.flatnonzero(row) + first).tolist() for row in m] for m in (matrix.T, matrix)]
    widths = [max(map(len, side)) for side in sides]
    rows = [list(matrix.T.shape), widths, *([len(ones) for ones in side] for side in sides)]
    for side, width in zip(sides, widths, strict=True):
        rows += [ones + [0] * (width - len(ones)) * padded for ones in side]
    return rows


def saved(save, *arguments, **options):
    """The bytes that a NumPy or SciPy writer produces."""
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def octave(name, kind, sizes, body):
    header = "".join(f"# {key}: {value}\n" for key, value in sizes.items())
    return f"# name: {name}\n# type: {kind}\n{header}{body}\n\n"


def text_files(matrix):
    (m, n), rows = matrix.shape, alist_rows(matrix)
    shape, sparse = {"rows": m, "columns": n}, scipy.sparse.coo_array(matrix)
    triplets = table((r + 1, c + 1, 1) for c, r in np.argwhere(matrix.T))
    return {
        "alist": table(rows),
        "alist unpadded": table(alist_rows(matrix, padded=False)),
        "alist from 0": table(alist_rows(matrix, padded=False, first=0)),
        "alist rows first": table(alist_rows(matrix.T)),
        "alist without largest weights": table(rows[:1] + rows[2:]),
        "alist without row lists": table(rows[: 4 + n]),
        "alist of column lists only": table(rows[:2] + rows[4 : 4 + n]),
        "alist with wrapped weights": table([*rows[:2], rows[2][:9], rows[2][9:], *rows[3:]]),
        "dense": table(matrix),
        "dense joined": table(matrix, ""),
        "dense with sizes": table([(m, n), *matrix]),
        "dense floats": saved(np.savetxt, matrix).decode(),
        "dense literal": "H = [" + table(matrix).replace("\n", ";\n") + "];\n",
        "csv": table(matrix, ","),
        "csv numbered": table([["", *range(n)], *([i, *r] for i, r in enumerate(matrix))], ","),
        "checks from 0": table(map(np.flatnonzero, matrix), ", "),
        "checks from 1": table(np.flatnonzero(row) + 1 for row in matrix),
        "checks padded": table(rows[4 + n :]),
        "market": saved(scipy.io.mmwrite, sparse).decode(),
        "market real": saved(scipy.io.mmwrite, sparse.astype(float)).decode(),
        "market pattern": saved(scipy.io.mmwrite, sparse, field="pattern").decode(),
        "market array": saved(scipy.io.mmwrite, matrix).decode(),
        "octave": octave("z", "scalar", {}, "5") + octave("A", "matrix", shape, table(matrix)),
        "octave sparse": octave("A", "sparse matrix", {"nnz": matrix.sum(), **shape}, triplets),
        "octave bool": octave(
            "A", "bool matrix", {"ndims": 2}, table([(m, n), *matrix.T.reshape(-1, 1)])
        ),
    }


def binary_files(matrix):
    words = [0x5080, *matrix.shape]
    for index, row in enumerate(matrix):
        words += [-index - 1, *(np.flatnonzero(row) + 1)]
    return {
        "pchk": struct.pack(f"<{len(words) + 1}i", *words, 0),
        "npy": saved(np.save, matrix.astype(bool)),
        "npy fortran": saved(np.save, np.asfortranarray(matrix, ">f4")),
        "npz": saved(np.savez_compressed, a=matrix, rate=0.5),
        **{
            f"npz {kind}": saved(
                scipy.sparse.save_npz, scipy.sparse.csr_array(matrix).asformat(kind), False
            )
            for kind in ("csr", "csc", "coo", "bsr", "dia")
        },
    }
