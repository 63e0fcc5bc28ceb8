"""Balance a nonlinear pendulum on a cart, simulated here, over `plant bridge`.

    python3 examples/bridge/cart_pole.py [PLANT [OPTION ...]]

PLANT is the `plant` program; the options go to `plant bridge`. The model, cart_pole.toml, is
this system linearised about the upright, with a limit on the force and two steps in flight.
"""

import math
import subprocess
import sys
from pathlib import Path

SAMPLE_TIME, SUBSTEPS, STEPS = 0.02, 4, 500
# Kilograms, metres and seconds. LENGTH is from the pivot to the pendulum's centre of mass.
CART, BOB, FRICTION, LENGTH, INERTIA, GRAVITY = 0.5, 0.2, 0.1, 0.3, 0.006, 9.8

State = list[float]


def slope(state: State, force: float) -> State:
    """The derivative of position, speed, angle from the upright, and its rate."""
    _, speed, angle, rate = state
    mass, inertia = CART + BOB, INERTIA + BOB * LENGTH**2
    coupling = BOB * LENGTH * math.cos(angle)
    push = force - FRICTION * speed - BOB * LENGTH * rate**2 * math.sin(angle)
    torque = BOB * GRAVITY * LENGTH * math.sin(angle)
    determinant = mass * inertia - coupling**2
    return [
        speed,
        (inertia * push + coupling * torque) / determinant,
        rate,
        (coupling * push + mass * torque) / determinant,
    ]


def advance(state: State, force: float) -> State:
    """One sample later, by the midpoint rule."""
    h = SAMPLE_TIME / SUBSTEPS
    for _ in range(SUBSTEPS):
        middle = [x + h / 2 * dx for x, dx in zip(state, slope(state, force), strict=True)]
        state = [x + h * dx for x, dx in zip(state, slope(middle, force), strict=True)]
    return state


def main() -> int:
    """Close the loop: a line of y out, a line of u back."""
    plant, *options = sys.argv[1:] or ["plant"]
    scheme = [] if any(word.startswith("--scheme") for word in options) else ["--scheme", "rgsw"]
    command = [plant, "bridge", str(Path(__file__).with_suffix(".toml")), *scheme, *options]
    try:
        bridge = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    except FileNotFoundError:
        sys.exit(f"{plant} was not found; give its path, such as target/debug/plant")
    assert bridge.stdin and bridge.stdout
    state = [0.0, 0.0, 0.06, 0.0]
    for step in range(STEPS):
        print(state[0], state[2], file=bridge.stdin, flush=True)
        answer = bridge.stdout.readline()
        if not answer:
            break  # The bridge has said why on standard error.
        if step % 50 == 0:
            print(f"{step * SAMPLE_TIME:4.0f} s: cart {state[0]:+.5f} m, angle {state[2]:+.5f} rad")
        state = advance(state, float(answer))
    bridge.stdin.close()
    return bridge.wait() or int(abs(state[2]) > 1e-3)


if __name__ == "__main__":
    sys.exit(main())
