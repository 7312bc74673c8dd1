"""How often, in a memory-assisted decoder, an edge's last check message confirms its next one.

Density evolution follows each iteration's messages by themselves, but two in a row on one edge
stem from much the same channel values. They are joined here as two steps of one Gaussian process:
each keeps its exact distribution, and their ranks have a fixed correlation.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ldpcgen.model.arrays import Floats

_CORRELATION = 0.78


def split_by_memory(before: Floats, answers: Floats) -> Floats:
    """Split messages (..., 2, levels) into (..., 2, 2 levels), the unconfirmed ones first.

    ``before`` are the same edges' last messages, in the form of the result.
    """
    levels = answers.shape[-1]
    strong = before.reshape(*before.shape[:-1], 2, levels)[..., levels // 2 :].sum(axis=(-2, -1))
    # Ranks count from the strongest message of the same sign, so that small tails stay precise.
    stronger = np.cumsum(answers[..., ::-1], axis=-1)[..., ::-1] - answers
    ranks = ndtri(np.clip(stronger[..., None] + answers[..., None] * _NODES, 1e-300, 1 - 1e-16))
    bound = ndtri(np.clip(strong, 0, 1))[..., None, None]
    share = ndtr((bound - _CORRELATION * ranks) / np.sqrt(1 - _CORRELATION**2)) @ _WEIGHTS
    return np.concatenate([answers * (1 - share), answers * share], axis=-1)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
