"""Fixtures for the installed package. Each cloud is the tests' own, on a free loopback port."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

import cipherloop


class Cloud:
    """`cipherloop cloud`, in a process of its own."""

    def __init__(self, *flags: object) -> None:
        command = [sys.executable, "-m", "cipherloop", "cloud", "--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            [*command, *map(str, flags)], stdout=subprocess.PIPE, text=True
        )
        self.address = self.process.stdout.readline().split()[-1]


@pytest.fixture
def start_cloud() -> Iterator[Callable[..., Cloud]]:
    started: list[Cloud] = []

    def start(*flags: object) -> Cloud:
        started.append(Cloud(*flags))
        return started[-1]

    yield start
    for cloud in started:
        cloud.process.kill()
        cloud.process.communicate()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pi() -> cipherloop.Model:
    """u = xc + 0.8 (r - y) within [0, 1.2], and xc' = xc + 0.1 (r - y) + 0.2 (applied - wanted)."""
    return cipherloop.Model(
        plant={"time": "discrete", "A": 0.9, "B": 0.1, "C": 1},
        controller={"time": "discrete", "A": 1, "B": 0.1, "C": 1, "D": 0.8, "Baw": 0.2},
        feedback="error",
        sample_time=0.1,
        actuator={"min": 0, "max": 1.2},
        signals={"setpoint": 1, "disturbance_std": 0.05},
    )
