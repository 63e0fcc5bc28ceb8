"""An encrypted controller for a rig, and the ways to get one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _display, _native
from ._model import Model, native_model
from ._values import vector
from ._waiting import pass_on, wait_for
from .errors import Error, UsageError

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(frozen=True)
class Certificate:
    """What was proved and predicted for one model under one set of options.

    Attributes:
        l2_gain: An upper bound on the gain from the disturbance to the performance output. None
            without a plant, or if no bound could be proved; a warning says which.
        tolerance: The allowed error of `u`, relative to its peak.
        predicted_error: The largest error that encryption is expected to cause, likewise.
        refresh: The bootstrapping schedule, if the variant has one.
        y_max: How far each measurement may be from its operating point.
        r_max: The same for each set-point.
        u_max: The same for each input that the controller asks for.
        warnings: What to know before the first step.
    """

    l2_gain: float | None
    tolerance: float
    predicted_error: float
    refresh: str | None
    y_max: list[float]
    r_max: list[float]
    u_max: list[float]
    warnings: list[str]

    def _repr_html_(self) -> str:
        rows = [row for row in asdict(self).items() if row[0] != "warnings"]
        return _display.table("Certificate", rows) + _display.remarks(self.warnings)


@dataclass(frozen=True)
class Statistics:
    """What a controller has done since it was connected.

    Attributes:
        steps: The measurements that the controller has taken.
        backlog: The late ones that it has yet to take.
        missed_deadlines: The steps whose input was held.
        saturated_steps: The steps whose input a limit of the actuator changed.
        bad_samples: The values that were replaced by their channel's last good one.
        reconnects: The connections after the first.
        unusable_replies: The replies that failed their check.
        setup_bytes: The size of the first set-up: keys, gains and state.
        bytes_up: The size of all the steps' requests.
        bytes_down: The size of all their replies.
        mean_latency: Seconds from measurement to input, on average.
        max_latency: The same at worst.
    """

    steps: int
    backlog: int
    missed_deadlines: int
    saturated_steps: int
    bad_samples: int
    reconnects: int
    unusable_replies: int
    setup_bytes: int
    bytes_up: int
    bytes_down: int
    mean_latency: float
    max_latency: float

    def _repr_html_(self) -> str:
        return _display.table("Statistics", asdict(self).items())


class Controller:
    """An encrypted controller, from `connect` or `site`. Use it in a `with` block, or `close` it.

    With an operating point in the model, every value that goes in or comes out is absolute.

    Attributes:
        held: Whether the last step ran out of time, and so returned the input before it.
    """

    def __init__(self, native: _native.Controller, relay: _native.Relay) -> None:
        self._native = native
        self._relay = relay
        self.held = False

    def step(
        self,
        y: ArrayLike,
        r: ArrayLike | None = None,
        *,
        applied: ArrayLike | None = None,
        timeout: float | None = None,
    ) -> NDArray[np.float64]:
        """Take the measurement `y`, and return the input `u`, within the actuator's limits.

        If the cloud is lost or answers wrongly, this reconnects and resumes, for as long as
        `retry_for` allows. After an `Error` the step has not been taken, and can be tried again.

        Args:
            y: The measurement: a number, or a list, row or column of them.
            r: The set-point, for this step and the later ones. At first it is the model's.
            applied: The input that the rig really applied in the step before, if it has limits or
                a manual mode of its own. It needs `connect(applied=True)`.
            timeout: Return within so many seconds, even while the cloud is lost. If the new input
                is not ready by then, the last one is returned and `held` is set. The controller
                still takes every measurement in order, and catches up. If a held step then fails,
                the next call raises its error.

        Raises:
            UsageError: A value is not finite, or a signal has the wrong length.
            UnsafeError: A signal left its range.
            CloudError: No cloud gave a usable answer within `retry_for`.
            ClosedError: The controller was closed.
        """
        try:
            u, self.held, has_notices = self._native.step(
                vector("y", y),
                None if r is None else vector("r", r),
                None if applied is None else vector("applied", applied),
                timeout,
            )
        except Error:
            pass_on(self._relay)
            raise
        if has_notices:
            pass_on(self._relay)
        return np.array(u)

    def close(self) -> None:
        """Say goodbye to the cloud, and wipe the secret key.

        Any thread or signal handler may call this. A step that is waiting raises `ClosedError`.
        """
        self._native.close()
        pass_on(self._relay)

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._native.closed

    @property
    def certificate(self) -> Certificate | None:
        """What was certified before it was connected. A site has none: it never sees the model."""
        fields = self._native.certificate
        return None if fields is None else Certificate(**fields)

    @property
    def statistics(self) -> Statistics:
        """The totals so far. They can be read from any thread, and after `close`."""
        return Statistics(**self._native.statistics)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Controller, {'closed' if self.closed else 'open'}, at step {self.statistics.steps}>"
        )


def connect(
    model: Model | str | os.PathLike[str],
    *,
    cloud: str | Sequence[str] | None = None,
    local: bool = False,
    keys: str | os.PathLike[str] | None = None,
    variant: str | None = None,
    scheme: str = "rgsw",
    period: int | None = None,
    poles: Sequence[int] | None = None,
    refresh: str | None = None,
    tolerance: float | None = None,
    delay_steps: int | None = None,
    applied: bool = False,
    bad_samples: int = 0,
    retry_for: float | None = None,
    stall_timeout: float | None = None,
    save_key: str | os.PathLike[str] | None = None,
) -> Controller:
    """Check that the loop is stable, draw a key, and send the encrypted gains to a cloud.

    Args:
        model: A model, a built-in name or a path.
        cloud: `"HOST:PORT"`, or a list of the cloud and its stand-bys. By default the one at
            127.0.0.1:7700 if it answers, and otherwise as with `local`.
        local: Use a cloud inside this process, over loopback TCP.
        keys: This plant's identity, from `cipherloop keys init`. A cloud on another host needs it.
        variant: How the controller's state is kept going: `"integer-observer"` (the default),
            `"integer-controller"`, `"integer-scaling"`, `"reencrypt"`, `"reset"`, `"fir"` or
            `"bootstrap"`.
        scheme: `"rgsw"`, `"ckks"`, `"bfv"` or `"tfhe"`. Only `"ckks"` bootstraps.
        period: The reset period, the FIR horizon, or the steps between bootstraps; 10 by default.
        poles: The non-zero integer poles of an integer-feedback variant.
        refresh: The bootstrapping schedule, `"pipelined"` or `"blocking"`.
        tolerance: The allowed error of `u`, relative to its peak: 1e-4 by default, or 1e-3 with
            bootstrapping or TFHE.
        delay_steps: The steps in flight, in place of the model's.
        applied: Prepare for `step(applied=...)`.
        bad_samples: Replace a value that is not finite, or is out of range, by its channel's last
            good one, up to so many times in a row.
        retry_for: Seconds for which a step keeps trying a lost cloud; 30 by default.
        stall_timeout: Seconds after which a silent cloud counts as lost; 2 by default.
        save_key: A file that keeps each secret key, for `keys decrypt`. By default none is written.

    Raises:
        UsageError: An option or the model is wrong.
        UnsafeError: The loop would be unstable, or the tolerance cannot be met.
        CloudError: No cloud could be reached or trusted.
    """
    options, relay = native_options(locals())
    if local and cloud is not None:
        raise UsageError("give either cloud or local=True, but not both")
    native = native_model(model)
    return Controller(wait_for(lambda: _native.Controller.connect(native, options), relay), relay)


def certify(
    model: Model | str | os.PathLike[str],
    *,
    variant: str | None = None,
    scheme: str = "rgsw",
    period: int | None = None,
    poles: Sequence[int] | None = None,
    refresh: str | None = None,
    tolerance: float | None = None,
    delay_steps: int | None = None,
    applied: bool = False,
) -> Certificate:
    """Make the checks that `connect` makes with the same keywords, with no cloud.

    Raises:
        UsageError: An option or the model is wrong.
        UnsafeError: The loop would be unstable, or the tolerance cannot be met.
    """
    options, relay = native_options(locals())
    native = native_model(model)
    return Certificate(**wait_for(lambda: native.certify(options), relay))


def native_options(arguments: dict[str, Any]) -> tuple[_native.Options, _native.Relay]:
    """Return the options among a function's arguments, and the relay that they report to."""
    keywords = {name: value for name, value in arguments.items() if name not in ("model", "folder")}
    relay = _native.Relay()
    return _native.Options(keywords, relay), relay
