"""One controller for several sites, none of which shows its signals to the others."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import _display, _native, _values
from ._controller import Controller, native_options
from ._model import Model, native_model
from ._waiting import wait_for


@dataclass(frozen=True)
class Seal:
    """What `seal` wrote.

    Attributes:
        cloud: The folder for `cipherloop cloud --keys`.
        sites: Each site's folder by its name, in the model's order. It holds that site's secret key.
        l2_gain: The loop's certified gain, if the model has a plant and a bound was proved.
    """

    cloud: Path
    sites: dict[str, Path]
    l2_gain: float | None

    def _repr_html_(self) -> str:
        rows = [("certified l2 gain", self.l2_gain), ("cloud", self.cloud), *self.sites.items()]
        return _display.table("Seal", rows)


def seal(
    model: Model | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    variant: str | None = None,
    period: int | None = None,
    tolerance: float | None = None,
    delay_steps: int | None = None,
    applied: bool = False,
) -> Seal:
    """Certify the loop, draw a key for each site, and write a folder for each and for the cloud.

    Nothing is overwritten. A model with no `sites` has one, named `plant`. The keywords are those
    of `connect`, and are fixed from here on. The scheme is always `"rgsw"`.

    Raises:
        UsageError: An option or the model is wrong, or the folder cannot be written.
        UnsafeError: The loop would be unstable, or the tolerance cannot be met.
    """
    options, relay = native_options(locals())
    native, where = native_model(model), _values.path("folder", folder)
    fields = wait_for(lambda: _native.seal(native, where, options), relay)
    return Seal(fields["cloud"], dict(fields["sites"]), fields["l2_gain"])


def site(
    folder: str | os.PathLike[str],
    *,
    cloud: str | Sequence[str] | None = None,
    applied: bool = False,
    bad_samples: int = 0,
    retry_for: float | None = None,
    stall_timeout: float | None = None,
) -> Controller:
    """Connect one site of a sealed controller, from its own folder.

    Its `y`, `r` and `u` hold only that site's channels. Each step waits for every other site's, so
    sites in one process need a thread each. If a step fails after its measurement has left, the
    next call finishes that step with that measurement, since other sites may have acted on it.
    With a `timeout`, a site that was late leaves out the measurements that came meanwhile.

    The keywords are those of `connect`. The cloud must serve the seal's `cloud` folder.

    Raises:
        UsageError: An option or the folder is wrong.
        CloudError: No cloud could be reached, or none admitted the site.
    """
    options, relay = native_options(locals())
    where = _values.path("folder", folder)
    return Controller(wait_for(lambda: _native.Controller.site(where, options), relay), relay)
