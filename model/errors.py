"""The one exception that users see, and the checks that raise it."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class LdpcgenError(Exception):
    """Bad input or a missing tool. The message names the cause in a line or two."""


def require_integer(name: str, value: object, low: int, high: int) -> None:
    """Raise unless ``value`` is an integer from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise LdpcgenError(f"{name} must be an integer from {low} to {high}, not {value!r:.40}")


def require_number(name: str, value: object, low: float, high: float) -> None:
    """Raise unless ``value`` is a finite number from ``low`` to ``high``."""
    number: Any = value
    if not isinstance(value, bool) and isinstance(value, Real) and low <= number <= high:
        return
    raise LdpcgenError(f"{name} must be a number from {low:g} to {high:g}, not {value!r:.40}")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise LdpcgenError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}")
