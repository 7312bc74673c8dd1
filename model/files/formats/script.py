"""A matrix as a variable of a script, a C header or a JSON object."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ldpcgen.model.files.formats.entries import Variable, choose_variable
from ldpcgen.model.files.formats.pattern import Hints, Pattern
from ldpcgen.model.files.formats.plain_text import read_lines
from ldpcgen.model.files.literals import Literal
from ldpcgen.model.files.text import without_comments

_LIFT = re.compile(
    r"""(?<!\w)(?:zc?|lift(?:ing)?(?:_?(?:size|factor))?|(?:block|circulant)_?size)["']?"""
    r'\s*[=:]\s*"?([1-9]\d{0,4})(?:\.0*)?"?[ \t]*(?:[;,}]|$)',
    re.IGNORECASE | re.MULTILINE,
)


def read_script(literals: Mapping[str, Literal], text: str, hints: Hints) -> Pattern:
    """The chosen matrix. A lone assignment like ``Z = 27`` stands for a header."""
    sizes = set(map(int, _LIFT.findall(without_comments(text))))
    stated = sizes.pop() if len(sizes) == 1 and not hints.columns else None
    variables = {
        name: Variable(literal.shape, partial(_read, name, literal, stated, hints))
        for name, literal in literals.items()
    }
    if len(variables) == 1 and hints.variable is None:
        return next(iter(variables.values())).read()
    return choose_variable(variables, hints)


def _read(name: str, literal: Literal, stated: int | None, hints: Hints) -> Pattern:
    if literal.depth > 2:
        raise literal.rows[0].error(f"{name} has {literal.depth} dimensions, and a matrix has two")
    pattern = read_lines(literal.lines(), replace(hints, lift=hints.lift or stated))
    if pattern.lift and stated:
        if not hints.lift:
            return pattern.noting(f"only {name} and the circulant size {stated} were read")
        if hints.lift != stated and not hints.base_lift:
            pattern = pattern.noting(
                f"the shifts for the file's size {stated} were kept for size {hints.lift}; "
                f"--base-lift {stated} scales them"
            )
    return pattern if literal.alone else pattern.noting(f"only the numbers of {name} were read")
