"""`analyze`, `run` and `compare`, against the commands that the script runs."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest

import cipherloop
from cipherloop import Model, UnsafeError, UsageError

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "python_control"


def script(line: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "cipherloop", *line.split()]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)


def test_analyze_returns_the_commands_json(capfd: pytest.CaptureFixture[str]) -> None:
    analysis = cipherloop.analyze("dc-motor", period=4, steps=50, sweep=0, out="proofs")
    printed = script("plant analyze dc-motor --period 4 --steps 50 --sweep 0 --json").stdout
    assert analysis == json.loads(printed) and Path("proofs/certificates.json").is_file()
    assert f"{analysis['l2_gains']['nominal']:.4g}" in analysis._repr_html_()
    assert capfd.readouterr() == ("", "")


def test_a_run_gives_its_signals_and_leaves_nothing(capfd: pytest.CaptureFixture[str]) -> None:
    plant = {"time": "discrete", "A": 0.5, "B": 1, "C": 1, "x0": 1, "B1": 0}
    model = Model(name="<b>", plant=plant, controller={"D": -0.25}, sample_time=0.5)
    run = cipherloop.run(model, local=True, steps=6)
    assert (run["scheme"], run["status"], run["out"]) == ("rgsw", "completed", None)
    assert run.t == pytest.approx(0.5 * np.arange(6)) and run.r.shape == (6, 0)
    assert run.y == pytest.approx(0.25 ** np.arange(6)[:, None], abs=1e-4)
    assert run.u == pytest.approx(-0.25 * run.y, abs=1e-4) == run.twin_u
    assert all("&lt;b&gt;" in shown._repr_html_() for shown in (run, model))
    assert capfd.readouterr() == ("", "") and not list(Path().iterdir())


def test_a_run_that_fails_keeps_its_steps() -> None:
    plant = {"time": "discrete", "A": 0.99, "B": 0.01, "C": 1}
    signals = {"setpoint": 1, "disturbance_std": 1e-6, "y_max": 0.2}
    model = Model(
        plant=plant, controller={"D": 1}, feedback="error", sample_time=1, signals=signals
    )
    with pytest.raises(UnsafeError, match="y_max") as caught:
        cipherloop.run(model, local=True, out="logs")
    run = caught.value.result
    assert run["status"] == "failed" and 0.19 < run.y[-1, 0] <= 0.2
    with pytest.raises(UsageError, match="--steps") as refused:
        cipherloop.run(model, local=True, out="logs", steps=0)
    assert refused.value.result is None  # and not the earlier run's


def test_compare_gives_a_run_for_each_variant(pi: Model) -> None:
    variants = ["reencrypt", "integer-observer", "bootstrap"]
    comparison = cipherloop.compare(pi, variant=variants, local=True, steps=30, out="all")
    first, second = comparison["runs"]
    assert first.u.shape == (30, 1) and first.u == pytest.approx(second.u, abs=1e-4)
    assert [skipped["variant"] for skipped in comparison["skipped"]] == ["bootstrap"]
    assert comparison == json.loads(Path("all/summary.json").read_text(encoding="utf-8"))
    assert "reencrypt on rgsw" in comparison._repr_html_()


def test_the_script_runs_the_three_programs(pi: Model, start_cloud: Callable) -> None:
    assert script("keys init lab").returncode == 0
    cloud = start_cloud("--keys", "lab/cloud")
    bridge = script(f"plant bridge --cloud {cloud.address} --keys lab/plant", "0,1\n")
    assert float(bridge.stdout.split(",")[0]) == pytest.approx(1.4, abs=1e-3)
    with cipherloop.connect(pi, cloud=[cloud.address], keys=Path("lab/plant")) as controller:
        assert controller.step(0.5) == pytest.approx(0.4, abs=1e-5)
    if sys.platform != "win32":
        cloud.process.send_signal(signal.SIGINT)
        assert cloud.process.wait() == 0


def test_the_script_and_the_package_refuse_alike() -> None:
    refused = script("plant analyze no-such-model")
    with pytest.raises(UsageError) as caught:
        Model.load("no-such-model")
    assert (refused.returncode, refused.stderr) == (2, f"error: {caught.value}\n")
    assert script("plants").returncode == 2
    assert script("--version").stdout.split() == ["cipherloop", cipherloop.__version__]


@pytest.mark.parametrize(("example", "words"), [("design.py", "Plot:"), ("motor.py", "at a limit")])
def test_an_example_runs(example: str, words: str) -> None:
    assert words in subprocess.check_output([sys.executable, EXAMPLES / example], text=True)
