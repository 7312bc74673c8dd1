"""Slow and plain matrix tools, and writers of every format, to check the model against."""

import io
import json
import re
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
    csc, csr, newline = sparse.tocsc(), sparse.tocsr(), "\n"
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
        "matlab on one line": f"H = [{table(matrix).strip().replace(newline, '; ')}];",
        "matlab with commas": f"[{table(matrix, ',').strip().replace(newline, ';')}]",
        "matlab continued": "H = [ ...\n"
        + "".join(f"{table([r[:6]]).strip()} ... % more\n{table([r[6:]])}" for r in matrix)
        + "];\n",
        "matlab transposed": f"H = [{table(matrix.T)}]';",
        "matlab script": f"G = [1 0; 0 1];\nH = sparse([{table(matrix)}]);\nspy(H)\n",
        "rows on one line": table(matrix).replace("\n", "; "),
        "python": f"import numpy as np\nH = np.array({matrix.tolist()}, dtype=np.uint8)\n",
        "numpy print": np.array2string(matrix, max_line_width=24),
        "c": f"/* H */ const int H[{m}][{n}] = "
        + str(matrix.tolist()).replace("[", "\n{").replace("]", "}")
        + ";",
        "json": json.dumps({"from": "a//b #1", "code": {"h": matrix.tolist()}}, indent=1),
        "json checks": json.dumps({"checks": [np.flatnonzero(r).tolist() for r in matrix]}),
        "alist on one line": table(rows).replace("\n", " "),
        "alist unpadded in one column": table(alist_rows(matrix, False)).replace(" ", "\n"),
        "dense on one line": table([(m, n), *matrix]).replace("\n", " "),
        "edges from 0": table(np.argwhere(matrix)),
        "edges from 1 with sizes": table([(m, n), *np.argwhere(matrix) + 1], ","),
        "edges column first": "variable,check\n" + table(np.argwhere(matrix.T), ","),
        "triplets": triplets,
        "triplets with sizes": f"{m} {n} {matrix.sum()}\n{triplets}",
        "triplets of spconvert": f"{triplets}{m} {n} 0\n",
        "sparse as printed": re.sub(r"(\d+) (\d+) 1", r"   (\1,\2)   1", triplets),
        "compressed columns": table([(m, n, matrix.sum()), csc.indptr, csc.indices]),
        "compressed rows from 1": table([csr.indptr + 1, csr.indices + 1, csr.data]),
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


_TOKENS = [b"0", b"-1", b"1000000000", b"9" * 5000, b"nan", b"inf", b"1.5", b"x", b"\n", b",", b""]
_TOKENS += [b";", b"[", b"]", b"...\n"]


def mutate(data, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        match rng.integers(5):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + rng.bytes(1) + data[at + 1 :]
            case 2:
                data = data[:at] + data[at + rng.integers(1, 30) :]
            case 3:
                pieces = re.split(rb"(\d+)", data)
                pieces[rng.integers(len(pieces))] = _TOKENS[rng.integers(len(_TOKENS))]
                data = b"".join(pieces)
            case _:
                lines = data.split(b"\n")
                lines[rng.integers(len(lines))] = lines[rng.integers(len(lines))]
                data = b"\n".join(lines)
    return data
