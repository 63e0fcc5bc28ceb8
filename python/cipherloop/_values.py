"""Whatever holds numbers, as the plain lists and dictionaries that the compiled part takes."""

from __future__ import annotations

import math
import numbers
import os
import reprlib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from .errors import UsageError

FLOAT = np.dtype(np.float64)
DEEPEST = 6  # the top, a table, and a transfer matrix of [re, im] pairs
MOST_ENTRIES = 1024 * 1024  # those of the largest matrix that a model may hold
ROOTS = ("zeros", "poles")


def refusal(name: str, value: object, expected: str) -> UsageError:
    """Return the error for an argument that is not what was `expected`."""
    return UsageError(f"{name} is {reprlib.repr(value)}, but must be {expected}")


def text(name: str, value: object) -> str:
    """Return a string that UTF-8 can hold."""
    if isinstance(value, str) and value.encode(errors="replace").decode() == value:
        return str(value)
    raise refusal(name, value, "text")


def path(name: str, value: object) -> str:
    """Return a path that the system can hold."""
    try:
        if isinstance(value, (str, bytes, os.PathLike)) and b"\0" not in os.fsencode(value):
            return os.fsdecode(value)
    except UnicodeError:
        pass
    raise refusal(name, value, "a path")


def vector(name: str, value: Any) -> list[float]:
    """Return a signal's entries, from a number, a list, a row or a column."""
    if type(value) is np.ndarray and value.dtype is FLOAT and value.ndim == 1:
        return value.tolist()  # type: ignore[no-any-return]
    if type(value) is float:
        return [value]
    if type(value) is list and all(type(entry) is float for entry in value):
        return value
    try:
        array = dense(value)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        is_real = array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and all(map(is_real_number, array.flat))
        )
        if is_real and array.size in (0, max(array.shape, default=1)):
            return [float(entry) for entry in array.flat]
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, value, "a real number, or a list, row or column of them")


def is_real_number(value: object) -> bool:
    """Return whether `float` takes it for the number that it is."""
    return isinstance(value, (numbers.Real, Decimal))


def dense(value: Any) -> np.ndarray[Any, Any]:
    """Return an ordinary array. What is masked becomes NaN, and so is never taken for a value."""
    if math.prod(getattr(value, "shape", ())) > MOST_ENTRIES:
        raise ValueError("too large")
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, value.data)
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def plain(key: str, value: Any, depth: int = 0) -> Any:
    """Return the value of a model's `key` in the types of TOML. A key that is None is left out."""
    if type(value) is float or type(value) is bool:
        return value
    if depth > DEEPEST:
        raise UsageError(f"{key} is nested too deeply; a matrix is a list of rows")
    if isinstance(value, (str, os.PathLike)):
        return text(key, os.fspath(value))
    if isinstance(value, Mapping):
        return {
            text(f"a key of {key}", name): plain(f"{key}.{name}".lstrip("."), entry, depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, (list, tuple, range)) and not value[MOST_ENTRIES:]:
        return [plain(key, entry, depth + 1) for entry in value]
    try:
        if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
            return int(value)
        if is_real_number(value):
            return float(value)
        if isinstance(value, numbers.Complex):
            return plain_complex(key, complex(value))
        if hasattr(value, "__array__") or hasattr(value, "toarray"):
            return plain_array(key, dense(value), depth)
    except UsageError:
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(key, value, "a number, text, or an array of at most 1024 by 1024 numbers")


def plain_array(key: str, array: np.ndarray[Any, Any], depth: int) -> Any:
    """Return an array of any numeric type as nested lists."""
    if array.dtype.kind not in "biufcOU":
        raise TypeError("not numbers")
    if array.dtype.kind in "bf":
        array = array.astype(float)
    # One level down, so that an array that holds itself comes to an end.
    return plain(key, array.tolist(), depth + (array.ndim == 0))


def plain_complex(key: str, number: complex) -> float | str:
    """Return a root as a model file writes it. Anything else must be real."""
    if number.imag == 0:
        return number.real
    if key.rpartition(".")[2].lower() in ROOTS:
        return str(number)
    raise UsageError(f"{key} holds {number}, but must be real")
