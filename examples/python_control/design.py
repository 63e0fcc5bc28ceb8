"""Take a python-control design from analysis to an encrypted loop, and plot both.

A force on one cart positions a second cart, which is tied to it by a spring.

    python examples/python_control/design.py carts.png
"""

import argparse
from pathlib import Path

import control
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cipherloop

Array = NDArray[np.float64]

SAMPLE_TIME = 0.05  # s
FORCE_STD = 0.05  # N, the disturbance on the second cart
SENSOR_STD = 0.001  # m
TIME = SAMPLE_TIME * np.arange(240)
SETPOINT = np.where(TIME < 6, 0.5, -0.2)  # m


def carts() -> control.StateSpace:
    """Return the sampled plant, from the force and the disturbance to the position."""
    spring, damper, friction = 4.0, 0.2, 0.5  # per kilogram of each cart
    a = [
        [0, 1, 0, 0],
        [-spring, -damper - friction, spring, damper],
        [0, 0, 0, 1],
        [spring, damper, -spring, -damper - friction],
    ]
    b = [[0, 0], [1, 0], [0, 0], [0, 1]]
    plant = control.ss(a, b, [[0, 0, 1, 0]], 0, inputs=["u", "w"], outputs="y")
    return control.c2d(plant, SAMPLE_TIME)


def design(plant: control.StateSpace) -> control.StateSpace:
    """Return an LQG controller, from the measurement and the set-point to u."""
    a, b, b1, c = plant.A, plant.B[:, :1], plant.B[:, 1:], plant.C
    gain, _, _ = control.dlqr(a, b, 25 * c.T @ c, 1)
    observer, _, _ = control.dlqe(a, b1, c, FORCE_STD**2, SENSOR_STD**2)
    regulated = a - b @ gain
    feedforward = 1 / control.dcgain(control.ss(regulated, b, c, 0, SAMPLE_TIME))
    return control.ss(
        regulated - observer @ c,
        np.hstack([observer, b * feedforward]),
        -gain,
        [[0, feedforward]],
        SAMPLE_TIME,
        inputs=["y", "r"],
        outputs="u",
    )


def describe(plant: control.StateSpace, law: control.StateSpace) -> cipherloop.Model:
    """Return the loop as a model. The second input of each system goes beside the system."""
    return cipherloop.Model(
        name="Two carts and a spring",
        plant={"system": plant[0, 0], "B1": plant.B[:, 1:]},
        controller={"system": law[0, 0], "Br": law.B[:, 1:], "Dr": law.D[:, 1:]},
        feedback="positive",  # the signs are in the controller's own matrices
        signals={"disturbance_std": FORCE_STD, "setpoint": 0.5, "r_max": 1.0},
    )


def close_loop(model: cipherloop.Model, plant: control.StateSpace) -> Array:
    """Return y and u at each step, with the controller running on ciphertexts."""
    x, signals = np.zeros(plant.nstates), []
    with cipherloop.connect(model, local=True) as controller:
        for r in SETPOINT:
            y = plant.C @ x
            u = controller.step(y, r)
            x = plant.A @ x + plant.B[:, :1] @ u
            signals.append([y[0], u[0]])
    return np.array(signals).T


def plot(encrypted: Array, simulated: Array, file: Path) -> None:
    """Draw the encrypted loop over python-control's own simulation."""
    figure = Figure(figsize=(7, 6), layout="constrained")
    top, middle, bottom = (figure.add_subplot(3, 1, row) for row in (1, 2, 3))
    top.plot(TIME, SETPOINT, ":", color="grey", label="set-point")
    for row, (axes, label) in enumerate([(top, "position (m)"), (middle, "force (N)")]):
        axes.plot(TIME, simulated[row], linewidth=4, alpha=0.3, label="python-control")
        axes.plot(TIME, encrypted[row], linewidth=1, color="black", label="encrypted")
        axes.set_ylabel(label)
    top.legend()
    bottom.plot(TIME, encrypted[1] - simulated[1], linewidth=1, color="black")
    bottom.set(xlabel="time (s)", ylabel="difference in force (N)")
    figure.savefig(file)


def main() -> None:
    """Design the controller, certify the loop, close it encrypted, and plot it."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("picture", type=Path, nargs="?", default=Path("carts.png"))
    picture = parser.parse_args().picture

    plant = carts()
    law = design(plant)
    model = describe(plant, law)
    analysis = cipherloop.analyze(model, sweep=0)
    print(f"Certified l2 gain from the disturbance to y: {analysis['l2_gains']['nominal']:.3f}")
    print(f"The loop survives a delay of {analysis['largest_delay_steps']} samples")

    encrypted = close_loop(model, plant)
    loop = control.interconnect([plant, law], inputs="r", outputs=["y", "u"], ignore_inputs="w")
    simulated = np.asarray(control.forced_response(loop, TIME, SETPOINT).outputs)
    error = np.abs(encrypted[1] - simulated[1]).max() / np.abs(simulated[1]).max()
    print(f"The encrypted u is within {error:.1e} of python-control's, relative to its peak")
    plot(encrypted, simulated, picture)
    print(f"Plot: {picture}")


if __name__ == "__main__":
    main()
