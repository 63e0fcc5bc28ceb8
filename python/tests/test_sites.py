"""A sealed controller, against its law in NumPy."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import cipherloop
from cipherloop import Model, UsageError

A, B = np.diag([0.5, 0.8]), np.array([[0.1, 0.05], [-0.02, 0.1]])
D = np.array([[-0.5, 0.2], [0.1, -0.4]])


@pytest.fixture
def model() -> Model:
    return Model(
        plant={"time": "discrete", "A": 0.7 * np.eye(2), "B": 0.2 * np.eye(2), "C": np.eye(2)},
        controller={"time": "discrete", "A": A, "B": B, "C": -np.eye(2), "D": D},
        sample_time=0.1,
        sites={"east": {"y": [2], "u": [2]}, "west": {"y": [1], "u": [1]}},
    )


def test_each_site_gets_its_own_input_of_the_joint_law(model: Model, start_cloud: Callable) -> None:
    seal = cipherloop.seal(model, "pair")
    assert seal.sites == {"east": Path("pair/east"), "west": Path("pair/west")}
    assert seal.l2_gain > 0 and "east" in seal._repr_html_()
    cloud = start_cloud("--keys", seal.cloud)
    y = np.random.default_rng(0).normal(size=(30, 2))

    def drive(name: str, measurements: np.ndarray) -> list[float]:
        with cipherloop.site(seal.sites[name], cloud=cloud.address) as controller:
            assert controller.certificate is None
            return [controller.step(measurement)[0] for measurement in measurements]

    with ThreadPoolExecutor(2) as pool:
        u = np.transpose(list(pool.map(drive, ["west", "east"], y.T)))
    state = np.zeros(2)
    for measured, found in zip(y, u):
        assert found == pytest.approx(D @ measured - state, abs=1e-4)
        state = A @ state + B @ measured


def test_a_simulation_with_sites_follows_the_one_without(model: Model) -> None:
    apart, whole = (cipherloop.run(model, local=True, steps=30, sites=s) for s in (True, False))
    assert apart.u.shape == (30, 2) and apart.u == pytest.approx(whole.u, abs=1e-4)


def test_a_seal_is_not_overwritten_and_a_site_needs_its_folder(model: Model) -> None:
    cipherloop.seal(model, "pair")
    with pytest.raises(UsageError, match="pair"):
        cipherloop.seal(model, "pair")
    with pytest.raises(UsageError, match="nowhere"):
        cipherloop.site("nowhere", cloud="127.0.0.1:0")
