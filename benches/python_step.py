"""What a step costs from Python, over what it costs from Rust. The aim is 5 µs at most.

    pip install . && python benches/python_step.py

Both loops step the same model under rgsw, against one cloud in a process of its own. They take
turns, so that a change in the machine's load reaches both. Exits with 1 if the aim is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from statistics import median

import numpy as np

import cipherloop

ROOT = Path(__file__).resolve().parent.parent
MODEL = "batch-reactor"
AIM = 5.0  # µs
CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []


def build(profile: str) -> str:
    """The path of the Rust loop."""
    cargo = ["cargo", "build", "--workspace", "--example=time_steps", "--message-format=json"]
    output = subprocess.check_output([*cargo, f"--profile={profile}"], cwd=ROOT, text=True)
    built = (json.loads(line).get("executable") for line in output.splitlines())
    return str(next(filter(None, built)))


def time_steps(address: str, steps: int) -> float:
    """The median time of a step in µs, from a NumPy array to a NumPy array."""
    model, times = cipherloop.Model.load(MODEL), []
    y = np.empty(model.measurements)
    with cipherloop.connect(model, cloud=address) as controller:
        for step in range(steps):
            # No plant answers u, so the signs alternate to keep an integrator in its range.
            y.fill(0.1 if step % 2 == 0 else -0.1)
            began = time.perf_counter_ns()
            controller.step(y)
            times.append(time.perf_counter_ns() - began)
    return median(times) / 1e3


def pin(which: int) -> None:
    """Keep this process, and those that it starts, on the first core or on the last."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, [CORES[which]])


def main() -> int:
    """Time both loops, and print one line of JSON."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--profile", default="release", help="the one the package was built with")
    args = parser.parse_args()
    warnings.simplefilter("ignore", cipherloop.LoopWarning)
    rust_loop = build(args.profile)

    pin(0)
    serve = [sys.executable, "-m", "cipherloop", "cloud", "--listen", "127.0.0.1:0"]
    cloud = subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    pin(-1)
    rust, python = [], []
    try:
        assert cloud.stdout is not None
        address = cloud.stdout.readline().split()[-1]
        for _ in range(args.rounds):
            rust.append(
                float(subprocess.check_output([rust_loop, MODEL, address, f"{args.steps}"]))
            )
            python.append(time_steps(address, args.steps))
    finally:
        cloud.terminate()
        cloud.wait()

    extras = [ours - theirs for ours, theirs in zip(python, rust, strict=True)]
    figures = {
        "rust_us": median(rust),
        "python_us": median(python),
        "extra_us": median(extras),
        "least_extra_us": min(extras),
        "most_extra_us": max(extras),
    }
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))
    return int(figures["extra_us"] > AIM)


if __name__ == "__main__":
    sys.exit(main())
