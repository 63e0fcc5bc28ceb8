"""A model: a controller, the plant that it is for, and their signals."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal

from . import _display, _native, _systems, _values
from .errors import UsageError


class Model:
    """A controller, with the plant that it is for and the ranges of their signals.

    The arguments are the keys and tables of a model file, with its checks and its messages. A
    matrix may be a list of rows or an array of any numeric type.

    Args:
        controller: A linear system of python-control or SciPy, or a dictionary with the keys of
            `[controller]`. For both, put the system under the key `"system"`, as in
            `{"system": K, "method": "zoh"}`.
        plant: The same for `[plant]`, as in `{"system": G, "delay": 0.3}`. Without a plant nothing
            can be certified or simulated, and `signals` must give `y_max` and `u_max`.
        sample_time: Seconds between two steps. By default that of the discrete systems.
        feedback: What the controller acts on: `"error"` for r - y, `"negative"` for -y, or
            `"positive"` for y. A controller that is given as a system needs it.
        name: What reports call it.
        delay_steps: Whole samples between a measurement and the input computed from it.
        signals: `setpoint`, `disturbance_std`, `y_max`, `u_max` and `r_max`.
        actuator: The limits `min`, `max` and `rate`; `rate` is per second.
        operating_point: The `y`, `u` and `r` about which the model is linear.
        sites: For each site's name, its channels `y`, `u` and `r`, counted from 1.

    Raises:
        UsageError: The model is incomplete, or its parts do not fit together.
    """

    def __init__(
        self,
        *,
        controller: object,
        plant: object = None,
        sample_time: float | None = None,
        feedback: Literal["error", "negative", "positive"] | None = None,
        name: str | None = None,
        delay_steps: int | None = None,
        signals: Mapping[str, Any] | None = None,
        actuator: Mapping[str, Any] | None = None,
        operating_point: Mapping[str, Any] | None = None,
        sites: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        tables = {} if plant is None else {"plant": _systems.table("plant", plant)}
        law = tables["controller"] = _systems.table("controller", controller)
        if feedback is not None:
            if law.keys.get("feedback") is not None:
                raise UsageError("feedback is given twice: as a keyword, and in the controller")
            law.keys["feedback"] = feedback
        if law.is_system and law.keys.get("feedback") is None:
            raise UsageError(
                'a system does not say what it acts on; give feedback="error" for r - y, '
                '"negative" for -y or "positive" for y'
            )
        top = {
            "name": name,
            "sample_time": _systems.common_sample_time(sample_time, tables),
            "delay_steps": delay_steps,
            "signals": signals,
            "actuator": actuator,
            "operating_point": operating_point,
            "sites": sites,
            **{key: table.keys for key, table in tables.items()},
        }
        self._native = _native.Model(_values.plain("", top))

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> Model:
        """Read a TOML file, or a built-in model such as `"batch-reactor"` or `"dc-motor"`."""
        return cls._around(_native.Model.load(_values.path("the model", name_or_path)))

    @classmethod
    def parse(cls, toml: str) -> Model:
        """Read a model file's text. Matrix files are looked for in the current directory."""
        return cls._around(_native.Model.parse(_values.text("the model", toml)))

    @classmethod
    def _around(cls, native: _native.Model) -> Model:
        model = cls.__new__(cls)
        model._native = native
        return model

    @property
    def name(self) -> str:
        """What people call it."""
        return self._native.name

    @property
    def sample_time(self) -> float:
        """Seconds between two steps."""
        return self._native.sample_time

    @property
    def delay_steps(self) -> int:
        """Whole samples between a measurement and the input computed from it."""
        return self._native.delay_steps

    @property
    def measurements(self) -> int:
        """The length of `y`."""
        return self._native.measurements

    @property
    def setpoints(self) -> int:
        """The length of the set-point `r`; zero if the controller takes none."""
        return self._native.setpoints

    @property
    def inputs(self) -> int:
        """The length of `u`."""
        return self._native.inputs

    def __repr__(self) -> str:
        return (
            f"<Model {self.name!r}: {self.measurements} y, {self.setpoints} r and {self.inputs} u, "
            f"every {self.sample_time:g} s>"
        )

    def _repr_html_(self) -> str:
        rows = [
            ("sample time (s)", self.sample_time),
            ("delay (samples)", self.delay_steps),
            ("measurements y", self.measurements),
            ("set-points r", self.setpoints),
            ("inputs u", self.inputs),
        ]
        return _display.table(self.name, rows)


def native_model(model: object) -> _native.Model:
    """Return the compiled part of a model, or of the one with this name or path."""
    if isinstance(model, (str, os.PathLike)):
        model = Model.load(model)
    if not isinstance(model, Model):
        raise _values.refusal("the model", model, "a cipherloop.Model, a built-in name or a path")
    return model._native
