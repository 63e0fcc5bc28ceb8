"""Drive a rig in real time, within its actuator's limits and with a deadline for each step.

The rig here is a simulated motor. Put your own driver's calls in `measure` and `actuate`.

    python examples/python_control/motor.py
    python examples/python_control/motor.py --cloud HOST:PORT --keys lab/plant --seconds 60

Stop that cloud for a moment: the input is held, and the controller catches up afterwards.
"""

import argparse
import math
import time

import control

import cipherloop

SAMPLE_TIME = 0.02  # s
GAIN, LAG = 30.0, 0.3  # rad/s for each volt, and s


class Motor:
    """Stands in for the hardware."""

    def __init__(self) -> None:
        self.speed = 0.0

    def measure(self) -> float:
        """Return the speed in rad/s."""
        return self.speed

    def actuate(self, volts: float) -> None:
        """Apply this voltage until the next sample."""
        self.speed += (1 - math.exp(-SAMPLE_TIME / LAG)) * (GAIN * volts - self.speed)


def drive(motor: Motor, controller: cipherloop.Controller, seconds: float) -> None:
    """Measure, step and actuate once a sample."""
    began = time.monotonic()
    for step in range(round(seconds / SAMPLE_TIME)):
        now = step * SAMPLE_TIME
        time.sleep(max(0.0, began + now - time.monotonic()))
        # The first set-point is out of reach at 12 V. Anti-windup lets the motor leave it at once.
        setpoint = 400.0 if now % 3 < 1.5 else 200.0
        speed = motor.measure()
        (volts,) = controller.step(speed, setpoint, timeout=SAMPLE_TIME / 2)
        motor.actuate(volts)
        if step % 15 == 0:
            remark = ", held" if controller.held else ""
            print(f"{now:4.1f} s: {speed:5.1f} of {setpoint:.0f} rad/s at {volts:5.2f} V{remark}")


def main() -> None:
    """Connect, drive the motor, and leave it in a safe state however that ends."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cloud", help="HOST:PORT; by default a cloud inside this process")
    parser.add_argument("--keys", help="this plant's identity, from `cipherloop keys init`")
    parser.add_argument("--seconds", type=float, default=3.0)
    args = parser.parse_args()

    s = control.tf("s")
    model = cipherloop.Model(
        plant=GAIN / (LAG * s + 1),
        controller=0.06 + 0.25 / s,
        feedback="error",
        sample_time=SAMPLE_TIME,
        actuator={"min": 0, "max": 12, "rate": 100},  # V, V and V/s
        signals={"setpoint": 300, "r_max": 500, "disturbance_std": 0.1},
    )
    motor = Motor()
    with cipherloop.connect(
        model,
        cloud=args.cloud,
        local=args.cloud is None,
        keys=args.keys,
        bad_samples=3,
        stall_timeout=0.25,
    ) as controller:
        try:
            drive(motor, controller, args.seconds)
        finally:
            motor.actuate(0.0)
    totals = controller.statistics
    print(
        f"{totals.steps} steps of {1e6 * totals.mean_latency:.0f} µs on average, "
        f"{totals.saturated_steps} at a limit, {totals.missed_deadlines} late"
    )


if __name__ == "__main__":
    main()
