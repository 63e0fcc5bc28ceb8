"""The systems of python-control and SciPy, as the tables of a model file.

Neither library is imported: whoever holds one of their systems has done that already.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._values import is_real_number, refusal
from .errors import UsageError

EXPECTED = "a linear system of python-control or SciPy, or a dictionary with the keys of its table"


@dataclass(frozen=True)
class Table:
    """A `[plant]` or a `[controller]`."""

    keys: dict[str, Any]
    is_system: bool = False
    sample_time: float | None = None


def table(name: str, given: object) -> Table:
    """Read a system, a dictionary of keys, or a dictionary whose key `system` holds a system."""
    keys = dict(given) if isinstance(given, Mapping) else {"system": given}
    if isinstance(given, Mapping) and not is_system(keys.get("system")):
        return Table(keys)
    system = keys.pop("system")
    own, dt = describe(name, system)
    if dt is not None:
        own["time"] = "discrete" if dt else "continuous"
    elif "time" not in keys:
        if not is_static(own):
            raise UsageError(
                f"the {name} has dt=None, which leaves its time domain open; "
                "give it dt=0 for continuous time, or its sample time"
            )
        own["time"] = "discrete"
    for key in own.keys() & keys.keys():
        raise UsageError(f"{name}.{key} comes from the system, and cannot be given beside it")
    return Table({**own, **keys}, True, float(dt) if dt and dt is not True else None)


def common_sample_time(given: object, tables: Mapping[str, Table]) -> object:
    """Return the sample time that was `given`, or else that of the discrete systems."""
    source = "sample_time is"
    for name, found in tables.items():
        if found.sample_time is None:
            continue
        if given is None:
            given, source = found.sample_time, f"the {name} is sampled every"
        elif is_real_number(given) and not is_close(given, found.sample_time):
            raise UsageError(
                f"the {name} is sampled every {found.sample_time} s, but {source} {given} s; "
                "sample it again, or give it in continuous time"
            )
    return given


def is_close(given: Any, own: float) -> bool:
    """Return whether two sample times differ by no more than single precision's rounding."""
    return math.isclose(given, own, rel_tol=1e-7)


def is_a(system: object, module: str, *classes: str) -> bool:
    """Return whether it is of one of these classes, which it cannot be if they are not loaded."""
    found = (getattr(sys.modules.get(module), name, None) for name in classes)
    return isinstance(system, tuple(kind for kind in found if isinstance(kind, type)))


def is_system(system: object) -> bool:
    """Return whether it belongs to one of the two libraries."""
    # Before python-control 0.10, not every system is an InputOutputSystem.
    kinds = ("InputOutputSystem", "StateSpace", "TransferFunction", "FrequencyResponseData")
    return is_a(system, "control", *kinds) or is_a(system, "scipy.signal", "lti", "dlti")


def is_static(keys: Mapping[str, Any]) -> bool:
    """Return whether a python-control system with these keys has no state."""
    if "den" in keys:
        return all(len(entry) == 1 for row in keys["den"] for entry in row)
    return "A" not in keys


def describe(name: str, system: Any) -> tuple[dict[str, Any], float | None]:
    """Return a system's keys, and its `dt` as python-control means it: 0 is continuous time."""
    if is_a(system, "control", "StateSpace"):
        return state_space(system), system.dt
    if is_a(system, "control", "TransferFunction"):
        return {"num": system.num, "den": system.den}, system.dt
    if is_a(system, "scipy.signal", "StateSpace"):
        return state_space(system), system.dt or 0
    if is_a(system, "scipy.signal", "ZerosPolesGain") and np.ndim(system.zeros) == 1:
        return {"zeros": system.zeros, "poles": system.poles, "gain": system.gain}, system.dt or 0
    if is_a(system, "scipy.signal", "TransferFunction", "ZerosPolesGain"):
        ratio = system.to_tf()
        rows = [[numerator] for numerator in np.atleast_2d(ratio.num)]
        return {"num": rows, "den": ratio.den}, system.dt or 0
    if is_system(system):
        raise UsageError(
            f"the {name} is a {type(system).__name__}, but must be a state space or a transfer "
            "function; linearise it, or fit one to it"
        )
    raise refusal(name, system, EXPECTED)


def state_space(system: Any) -> dict[str, Any]:
    """Return the matrices, or only `D` for a static gain."""
    return {key: getattr(system, key) for key in ("ABCD" if system.A.size else "D")}
