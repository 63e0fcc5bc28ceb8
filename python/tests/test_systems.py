"""Models from python-control, SciPy and arrays, against python-control's own simulation."""

from __future__ import annotations

import subprocess
import sys
from fractions import Fraction

import control
import numpy as np
import pytest
from scipy import signal, sparse

import cipherloop
from cipherloop import Model, UsageError

DT = 0.05
S = control.tf("s")
G = 5 / ((S + 1) * (S**2 + 2 * S + 5))
K = (S**2 + 3 * S + 2) / (S**2 + 8 * S) * 3
GD, KD = control.c2d(G, DT), control.c2d(K, DT, "tustin")


def deviation(model: Model, plant: control.LTI, law: control.LTI, **options: object) -> float:
    """How far the encrypted loop's y and u are from python-control's, relative to their peaks."""
    plant, law = control.ss(plant), control.ss(law)
    t = DT * np.arange(200)
    r = np.array([np.sign(np.sin((channel + 1) * t + 0.1)) for channel in range(plant.noutputs)])
    x, ys, us = np.zeros(plant.nstates), [], []
    with cipherloop.connect(model, local=True, **options) as controller:
        for setpoint in r.T:
            ys.append(plant.C @ x)
            us.append(controller.step(ys[-1], setpoint))
            x = plant.A @ x + plant.B @ us[-1]
    loops = control.feedback(plant * law, np.eye(plant.noutputs)), control.feedback(law, plant)
    exact = (control.forced_response(loop, t, r, squeeze=False).outputs for loop in loops)
    return max(np.abs(np.transpose(a) - b).max() / np.abs(b).max() for a, b in zip((ys, us), exact))


def model(plant: object, controller: object, **more: object) -> Model:
    signals = {"setpoint": 1, "disturbance_std": 0.1}
    return Model(plant=plant, controller=controller, feedback="error", signals=signals, **more)


def in_scipy(system: control.TransferFunction, **dt: float) -> signal.TransferFunction:
    return signal.TransferFunction(system.num[0][0], system.den[0][0], **dt)


@pytest.mark.parametrize(
    ("plant", "law", "sample_time"),
    [
        (G, K, DT),
        (control.ss(G), control.ss(K), DT),
        (GD, KD, None),
        (G, control.ss(KD), None),
        (control.tf(GD.num, GD.den, True), KD, np.float32(DT)),
        (in_scipy(G), in_scipy(K).to_ss(), DT),
        (in_scipy(G).to_zpk(), in_scipy(K).to_zpk(), DT),
        (in_scipy(GD, dt=DT).to_ss(), in_scipy(KD, dt=DT), None),
    ],
)
def test_a_loop_follows_python_control(plant: object, law: object, sample_time: float) -> None:
    assert deviation(model(plant, law, sample_time=sample_time), GD, KD) < 1e-4


def test_so_it_does_on_ckks() -> None:
    assert deviation(model(GD, KD), GD, KD, scheme="ckks") < 1e-4


def test_a_transfer_matrix_keeps_its_rows_and_columns() -> None:
    plant = control.tf([[[2], [0.3]], [[-0.8], [1]]], [[[1, 1], [1, 2]], [[1, 3], [1, 0.5]]])
    poles, b, c = (
        np.diag([-1, -2, -3, -0.5]),
        [[1, 0], [0, 1]] * 2,
        [[2, 0.3, 0, 0], [0, 0, -0.8, 1]],
    )
    law = control.ss(np.eye(2), DT * np.eye(2), [[1, 0.2], [0, 0.5]], [[1, 0], [0.3, 2]], DT)
    assert deviation(model(plant, law), control.c2d(control.ss(poles, b, c, 0), DT), law) < 1e-4


@pytest.mark.parametrize("gain", [control.tf(1.5, 1), control.ss([], [], [], 1.5)])
def test_a_static_gain_needs_no_time_domain(gain: control.LTI) -> None:
    assert deviation(model(GD, gain), GD, control.tf(1.5, 1, DT)) < 1e-4


def test_keys_go_beside_a_system() -> None:
    held = model(G, {"system": K, "method": "zoh"}, sample_time=DT)
    assert deviation(held, GD, control.c2d(K, DT, "zoh")) < 1e-4


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        lambda a: np.array(a, dtype=np.int8),
        lambda a: np.array(a, dtype=">f4"),
        lambda a: np.array(a, dtype=np.longdouble),
        lambda a: np.array(a, dtype=complex),
        lambda a: np.array(a[::-1])[::-1],
        lambda a: [[Fraction(entry) for entry in row] for row in a],
        lambda a: tuple(map(np.array, a)),
        sparse.csr_matrix,
    ],
)
def test_an_array_of_any_type_or_order_is_the_same_matrix(form: object) -> None:
    def certificate(a: object) -> cipherloop.Certificate:
        plant = {"time": "continuous", "A": a, "B": [[0], [1]], "C": [[1, 0]]}
        return cipherloop.certify(model(plant, KD))

    a = [[-1, 2], [0, -3]]
    assert certificate(form(a)) == certificate(a) != certificate(np.transpose(a) + [[0, 1], [0, 0]])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sample_time": 0.1}, "sampled every 0.05 s, but sample_time is 0.1"),
        ({"controller": control.c2d(K, 0.1)}, "but the plant is sampled every 0.05"),
        ({"plant": G, "controller": K}, "sample_time"),
        ({"feedback": None}, "what it acts on"),
        ({"controller": {"system": K, "feedback": "error"}}, "twice"),
        (
            {"controller": {"system": K, "time": "discrete"}},
            "controller.time comes from the system",
        ),
        ({"controller": control.tf(1, [1, 1], None)}, "dt=None"),
        ({"plant": control.frd(G, [1, 2])}, "FrequencyResponseData"),
        ({"plant": np.eye(2)}, "must be a linear system"),
        ({"controller": {"D": 1j}}, "controller.D holds 1j"),
        ({"controller": {"D": np.ma.masked_equal([1.0], 1)}}, "controller.D"),
        ({"actuator": {"maximum": 1}}, "maximum"),
    ],
)
def test_a_mistake_is_named(changes: dict[str, object], cause: str) -> None:
    with pytest.raises(UsageError, match=cause):
        Model(**{"plant": GD, "controller": KD, "feedback": "error", **changes})


def test_neither_library_is_needed() -> None:
    code = (
        "import sys; sys.modules.update(control=None, scipy=None); import cipherloop;"
        "print(cipherloop.Model(controller={'D': 1}, sample_time=1,"
        " signals={'y_max': 1, 'u_max': 1}).inputs)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "1"
