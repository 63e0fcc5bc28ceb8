"""A bad argument raises the package's own error, and never panics."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable

import numpy as np
import pytest

import cipherloop
from cipherloop import Model, UsageError

ENDLESS: list[object] = []
ENDLESS.append(ENDLESS)
# No keyword takes any of these.
NEVER = [object(), 1j, "\ud800", "a\0b", ENDLESS, {1: 2}, np.broadcast_to(0.0, (10**6, 10**6))]
# A keyword may take these.
ODD = [-1, 0, 2**64, 10**400, np.nan, np.inf, 1e-320, "", [], [[]], True, np.zeros((2, 2, 2))]


def keywords(function: Callable) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


@pytest.mark.parametrize("name", ["analyze", "run", "compare", "connect", "certify"])
def test_each_keyword_refuses_nonsense(name: str, pi: Model) -> None:
    function = getattr(cipherloop, name)
    local = {"local": True} if "local" in keywords(function) else {}
    for value in NEVER:
        with pytest.raises(UsageError):
            function(value, **local)
        for keyword in keywords(function):
            with pytest.raises(UsageError):
                function(pi, **{**local, keyword: value})


def test_odd_options_are_taken_or_refused(pi: Model) -> None:
    for keyword in sorted(set(keywords(cipherloop.connect)) - {"local", "cloud"}):
        for value in ODD:
            try:
                controller = cipherloop.connect(pi, local=True, **{keyword: value})
            except cipherloop.Error:
                continue
            with controller:
                assert controller.step(1.0) == pytest.approx(0, abs=1e-4)


def test_odd_steps_give_an_input_within_limits_or_are_refused(pi: Model) -> None:
    with cipherloop.connect(pi, local=True, applied=True) as controller:
        for keyword in ("y", "r", "applied", "timeout"):
            for value in NEVER + ODD:
                with contextlib.suppress(cipherloop.Error):
                    assert 0 <= controller.step(**{"y": 0.5, keyword: value})[0] <= 1.2


def test_odd_models_are_taken_or_refused() -> None:
    law = {"time": "discrete", "A": 0.5, "B": 1, "C": 1}
    good = {"controller": law, "sample_time": 1, "signals": {"y_max": 1, "u_max": 9}}
    for value in NEVER + ODD:
        changes = [{keyword: value} for keyword in keywords(Model)]
        for change in changes + [{"controller": {**law, key: value}} for key in law]:
            with contextlib.suppress(UsageError):
                assert Model(**{**good, **change}).sample_time > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variant": "fast"}, "variant is 'fast', but must be one of reencrypt, "),
        ({"period": -1}, "period is -1, but must be a whole number"),
        ({"retry_for": np.nan}, "retry_for is nan, but must be a number of seconds"),
        ({"cloud": "127.0.0.1:0"}, "either cloud or local"),
    ],
)
def test_a_refusal_names_the_keyword(options: dict[str, object], cause: str, pi: Model) -> None:
    with pytest.raises(UsageError, match=cause):
        cipherloop.connect(pi, local=True, **options)
