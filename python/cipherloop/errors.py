"""The package's exceptions, which carry the commands' messages, and its warning."""

from __future__ import annotations

from typing import Any


class Error(Exception):
    """Any failure. Its text names the cause and the cure.

    Attributes:
        result: If `run` or `compare` had begun to step, what it would have returned; else None.
    """

    result: Any = None


class UsageError(Error, ValueError):
    """An option, the model or an argument is wrong. The commands exit with 2."""


class UnsafeError(Error):
    """The loop would be unstable, a signal left its range, or the tolerance cannot be met.

    The commands exit with 3.
    """


class CloudError(Error):
    """No cloud could be reached or trusted, or none answered usably. The commands exit with 4."""


class ClosedError(Error):
    """The controller was closed, before the step or during it."""


class LoopWarning(UserWarning):
    """Something to know about a loop that does run: a thin margin, a lost cloud, a held input."""
