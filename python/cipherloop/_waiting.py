"""Waiting for long work in a way that Ctrl-C can end, and passing on what the work has to say."""

from __future__ import annotations

import logging
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent import futures
from types import FrameType
from typing import TypeVar

from . import _native
from .errors import LoopWarning

T = TypeVar("T")

POLL_SECONDS = 0.05
GRACE_SECONDS = 1.0  # for interrupted work to finish its logs and say goodbye


def warn(message: str) -> None:
    """Issue a warning that points at the line which called the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, LoopWarning, stacklevel=level)


def pass_on(relay: _native.Relay) -> None:
    """Give the relay's warnings to `warnings`, and its notes to `logging`."""
    for is_warning, message in relay.take():
        if is_warning:
            warn(message)
        else:
            logging.getLogger(__package__).info("%s", message)


def wait_for(work: Callable[[], T], relay: _native.Relay) -> T:
    """Do `work` on another thread, so that this one stays free for Python's signal handlers.

    If one of them raises, the work is cancelled. A computation that does not look for that, such
    as a certificate's, is left to end by itself.
    """
    outcome: futures.Future[T] = futures.Future()

    def do() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # noqa: BLE001 (the waiting thread raises it)
            outcome.set_exception(error)

    try:
        threading.Thread(target=do, name="cipherloop", daemon=True).start()
        while not futures.wait([outcome], POLL_SECONDS).done:
            pass_on(relay)
        pass_on(relay)
    except BaseException:
        relay.cancel()
        futures.wait([outcome], GRACE_SECONDS)
        raise
    return outcome.result()
