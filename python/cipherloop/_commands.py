"""`analyze`, `run` and `compare`: the commands themselves, called in this process.

Each keyword becomes the flag of the same name, so the checks and the results are the commands'.
"""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import _native, _values
from ._model import Model, native_model
from ._results import Analysis, Comparison, Run
from ._waiting import wait_for
from .errors import Error

Logged = TypeVar("Logged", Run, Comparison)

PATHS = ("index", "keys", "out", "save_key")
SWITCHES = ("local", "realtime", "sites")


def analyze(
    model: Model | str | os.PathLike[str],
    *,
    period: int | None = None,
    sector: float | None = None,
    delay_steps: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    sweep: int | None = None,
    index: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Analysis:
    """Certify the stability and performance of every variant, without any encryption.

    An unstable loop is a finding like any other: see the result's `"status"` and `"notes"`.

    Args:
        model: A model with a plant, a built-in name or a path.
        period: The reset period, FIR horizon and steps between bootstraps; 10 by default.
        sector: The bootstrapping error to certify against, relative to the controller's state.
        delay_steps: Takes the place of the model's.
        steps: The length of each plaintext simulation.
        seed: That of the simulated disturbance.
        sweep: List the gain at every period up to this one; 0 skips the sweep.
        index: A TOML file with the `Q`, `S` and `R` of a performance index to test as well.
        out: A folder for `certificates.json`, which others can check.

    Raises:
        UsageError: An option or the model is wrong.
    """
    printed, error = call("analyze", dict(locals()))
    if error is not None:
        raise error
    return Analysis(json.loads(printed or ""))


def run(
    model: Model | str | os.PathLike[str],
    *,
    variant: str | None = None,
    scheme: str = "rgsw",
    steps: int | None = None,
    seed: int | None = None,
    realtime: bool = False,
    sites: bool = False,
    period: int | None = None,
    poles: Sequence[int] | None = None,
    refresh: str | None = None,
    tolerance: float | None = None,
    delay_steps: int | None = None,
    cloud: str | Sequence[str] | None = None,
    local: bool = False,
    keys: str | os.PathLike[str] | None = None,
    retry_for: float | None = None,
    stall_timeout: float | None = None,
    save_key: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Run:
    """Simulate the model's plant in closed loop with the encrypted controller.

    The keywords that are not listed here are those of `connect`.

    Args:
        model: A model with a plant, a built-in name or a path.
        steps: How many to run; 200 by default.
        seed: That of the simulated disturbance. It never reaches cryptography.
        realtime: Keep to the sample time, and hold the last input when a step is late.
        sites: Simulate with a key and a connection for each of the model's sites.
        out: A folder for the logs and the report. By default no file is left behind.

    Raises:
        UsageError, UnsafeError, CloudError: If steps had been taken, its `result` holds them.
    """
    return logged("run", Run, dict(locals()))


def compare(
    model: Model | str | os.PathLike[str],
    *,
    variant: str | Sequence[str] | None = None,
    scheme: str | Sequence[str] = "rgsw",
    steps: int | None = None,
    seed: int | None = None,
    realtime: bool = False,
    period: int | None = None,
    poles: Sequence[int] | None = None,
    refresh: str | None = None,
    tolerance: float | None = None,
    delay_steps: int | None = None,
    cloud: str | Sequence[str] | None = None,
    local: bool = False,
    keys: str | os.PathLike[str] | None = None,
    retry_for: float | None = None,
    stall_timeout: float | None = None,
    save_key: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run every variant on one disturbance, and recommend one.

    The keywords that are not listed here are those of `run`.

    Args:
        variant: Only this variant, or these.
        scheme: One scheme, several, or `"all"`.

    Raises:
        UsageError, UnsafeError, CloudError: If steps had been taken, its `result` holds them.
    """
    return logged("compare", Comparison, dict(locals()))


def logged(command: str, kind: type[Logged], keywords: dict[str, Any]) -> Logged:
    """Call a command that writes a folder, and read its result back from there."""
    if keywords["out"] is not None:
        result, error = call_into(command, kind, keywords)
    else:
        with tempfile.TemporaryDirectory(prefix="cipherloop-") as scratch:
            result, error = call_into(command, kind, {**keywords, "out": scratch})
        if result is not None:
            forget_folder(result)
    if error is None and result is not None:
        return result
    failure = error or Error(f"{command} ended with no result")
    failure.result = result
    raise failure


def forget_folder(document: dict[str, Any]) -> None:
    """Blank the paths into a folder that is gone."""
    document["out"] = document["report"] = None
    for each_run in document.get("runs", []):
        forget_folder(each_run)


def call_into(
    command: str, kind: type[Logged], keywords: dict[str, Any]
) -> tuple[Logged | None, Error | None]:
    """Return whatever the command got done in the folder `out`, and how it failed."""
    folder = Path(_values.path("out", keywords["out"]))
    summary = folder / "summary.json"
    before = written_at(summary)
    printed, error = call(command, keywords)
    # A run that fails prints nothing, but saves its summary.
    if printed is None and written_at(summary) != before:
        printed = summary.read_text(encoding="utf-8")
    return (kind(json.loads(printed), folder) if printed else None), error


def written_at(file: Path) -> int | None:
    """Return when a file last changed, if it exists."""
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


def call(command: str, keywords: dict[str, Any]) -> tuple[str | None, Error | None]:
    """Return what the command would have printed, and how it failed."""
    model, relay = native_model(keywords["model"]), _native.Relay()
    flags = (flag(name, value) for name, value in keywords.items() if name != "model")
    # The name serves only in messages.
    args = ["plant", command, "--json", *filter(None, flags), "--", model.name or "the model"]
    return wait_for(lambda: _native.call(args, model, relay), relay)


def flag(name: str, value: object) -> str | None:
    """Return a keyword as an argument of a command, unless it asks for the default."""
    spelt = "--" + name.replace("_", "-")
    if value is None:
        return None
    if name in SWITCHES:
        if not isinstance(value, (bool, np.bool_)):
            raise _values.refusal(name, value, "True or False")
        return spelt if value else None
    if name in PATHS:
        return f"{spelt}={_values.path(name, value)}"
    listed = _values.plain(name, value)
    if listed == [] and name == "poles":
        return None
    return f"{spelt}={','.join(map(str, listed)) if isinstance(listed, list) else listed}"
