"""Build Cipherloop for release, run it as two processes, and watch their memory. Linux only."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]
ROOT = Path(__file__).resolve().parent.parent


def build() -> dict[str, str]:
    """The path of each program and of each Rust benchmark, by name."""
    benches = ["--bench=floors", "--bench=bootstrap", "--bench=certificates", "--bench=crowd"]
    programs = ["--bin=plant", "--bin=cloud", "--bin=keys", "--bin=relay"]
    cargo = ["cargo", "build", "--release", "--workspace", "--message-format=json"]
    output = subprocess.check_output([*cargo, *programs, *benches], cwd=ROOT, text=True)
    built = (json.loads(line) for line in output.splitlines())
    return {item["target"]["name"]: item["executable"] for item in built if item.get("executable")}


def json_lines(*command: str) -> list[Json]:
    """What a command prints, a document a line."""
    return [json.loads(line) for line in subprocess.check_output(command, text=True).splitlines()]


def megabytes(pid: int, field: str) -> float:
    """`VmRSS` now or `VmHWM` so far, or zero for a process that has ended."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith(field):
            return int(line.split()[1]) * 1024 / 1e6
    return 0.0


def processor_ticks() -> tuple[int, int]:
    """The time so far that a virtual machine's host has kept from its cores, and all their time."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


@dataclass
class Cloud:
    """A running cloud."""

    pid: int
    address: str


@dataclass
class Bench:
    """The programs, and a folder to run them in."""

    programs: dict[str, str]
    folder: Path

    @contextmanager
    def cloud(self, *flags: str) -> Iterator[Cloud]:
        """A cloud on a free loopback port."""
        command = [self.programs["cloud"], "--listen", "127.0.0.1:0", *flags]
        with subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            try:
                assert process.stdout
                yield Cloud(process.pid, process.stdout.readline().split()[-1])
            finally:
                process.terminate()

    @contextmanager
    def relay(self, cloud: Cloud, flags: str) -> Iterator[Cloud]:
        """The same cloud, at the far end of a slow link."""
        command = [self.programs["relay"], "--cloud", cloud.address, *flags.split()]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                assert process.stdout
                yield Cloud(cloud.pid, process.stdout.readline().split()[-1])
            finally:
                process.kill()

    def identities(self) -> None:
        """Make sure of lab/plant and lab/cloud."""
        if not (self.folder / "lab").exists():
            subprocess.check_output([self.programs["keys"], "init", "lab"], cwd=self.folder)

    def start(self, cloud: Cloud, flags: str, out: str = "out") -> "subprocess.Popen[str]":
        """A plant that logs every step, as it does for a user."""
        command = [self.programs["plant"], "run", "--json", "--cloud", cloud.address, "--out", out]
        pipe = subprocess.PIPE
        return subprocess.Popen(
            [*command, *flags.split()], cwd=self.folder, stdout=pipe, stderr=pipe, text=True
        )

    def run(self, flags: str, cloud_flags: str = "") -> Json:
        """One run on a new cloud: its summary, and both sides' memory over time and at its peak."""
        with self.cloud(*cloud_flags.split()) as cloud:
            plant = self.start(cloud, flags)
            history, peak = [], 0.0
            while plant.poll() is None:
                history.append((megabytes(plant.pid, "VmRSS"), megabytes(cloud.pid, "VmRSS")))
                peak = max(peak, megabytes(plant.pid, "VmHWM"))
                time.sleep(0.05)
            memory = {"plant_mb": peak, "cloud_mb": megabytes(cloud.pid, "VmHWM")}
            return summary(plant) | memory | {"memory": history}


def summary(plant: "subprocess.Popen[str]") -> Json:
    """Wait for a plant, and return what it printed."""
    output, errors = plant.communicate()
    if plant.returncode != 0:
        raise SystemExit(f"{plant.args!r} failed: {errors}")
    result: Json = json.loads(output)
    return result
