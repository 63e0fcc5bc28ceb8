"""A controller's steps, deadlines, threads and signals."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cipherloop
from cipherloop import ClosedError, CloudError, LoopWarning, Model, UnsafeError, UsageError

AMPLE = 60  # s
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="stops a cloud with SIGSTOP")


def freeze(cloud: object) -> None:
    cloud.process.send_signal(signal.SIGSTOP)
    os.waitpid(cloud.process.pid, os.WUNTRACED)


def press_ctrl_c_soon() -> None:
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()


def test_a_measurement_may_have_any_numeric_form() -> None:
    signals = {"y_max": 10, "u_max": 100}
    model = Model(controller={"D": [[1, 10]]}, sample_time=1, signals=signals)
    forms = [
        [1, 2],
        (1.0, np.float32(2)),
        np.array([1, 2], dtype=np.uint8),
        np.array([1, 2], dtype=">f8"),
        np.array([[1.0], [2.0]]),
        np.array([2.0, 0.0, 1.0])[::-2],
        np.array([1, 2], dtype=complex),
    ]
    with cipherloop.connect(model, local=True) as controller:
        for y in forms:
            u = controller.step(y)
            assert (u.dtype, u.shape, u[0]) == (np.float64, (1,), pytest.approx(21, abs=1e-4))


def test_a_refused_step_is_not_taken(pi: Model) -> None:
    refusals = [
        ([1, 2], UsageError, "y has 2 entries"),
        (np.nan, UsageError, "y1 is NaN"),
        (np.ma.masked_equal([1.0], 1), UsageError, "y1 is NaN"),
        ("1", UsageError, "must be a real number"),
        (None, UsageError, "must be a real number"),
        (1j, UsageError, "must be a real number"),
        (1e30, UnsafeError, "outside its range"),
    ]
    with cipherloop.connect(pi, local=True) as controller:
        for y, kind, cause in refusals:
            with pytest.raises(kind, match=cause):
                controller.step(y)
        assert controller.step(0.5, 1.5) == pytest.approx(0.8, abs=1e-5)
        assert controller.step(0.5) == pytest.approx(0.9, abs=1e-5)  # r stays
    assert controller.closed and controller.statistics.steps == 2
    with pytest.raises(ClosedError):
        controller.step(0.5)


def test_a_warning_points_at_the_callers_line(pi: Model) -> None:
    with cipherloop.connect(pi, local=True, bad_samples=1, applied=True) as controller:
        controller.step(0.5, applied=0)
        with pytest.warns(LoopWarning, match="last good value") as caught:
            u = controller.step(np.nan, applied=0.1)
    assert caught[0].filename == __file__
    assert u == pytest.approx(0.4 + 0.05 + 0.2 * (0.1 - 0.4), abs=1e-5)


def test_an_unstable_loop_or_an_absent_cloud_is_refused(pi: Model) -> None:
    plant = {"time": "discrete", "A": 2, "B": 1, "C": 1}
    with pytest.raises(UnsafeError, match="unstable"):
        cipherloop.connect(Model(plant=plant, controller={"D": 1}, sample_time=1), local=True)
    with socket.socket() as unused, pytest.raises(CloudError, match="unreachable"):
        unused.bind(("127.0.0.1", 0))
        cipherloop.connect(pi, cloud=f"127.0.0.1:{unused.getsockname()[1]}")


@needs_signals
def test_a_late_step_holds_its_input_and_is_caught_up(pi: Model, start_cloud: Callable) -> None:
    cloud, state, applied = start_cloud(), 0.0, 0.0
    with cipherloop.connect(pi, cloud=cloud.address, stall_timeout=AMPLE) as controller:
        for step in range(20):
            y, is_late = 0.5 + 0.3 * np.sin(step), 5 <= step < 12
            if step == 5:
                freeze(cloud)
            if step == 12:
                cloud.process.send_signal(signal.SIGCONT)
            u = controller.step(y, timeout=0.001 if is_late else AMPLE)
            wanted = state + 0.8 * (1 - y)
            applied = applied if is_late else np.clip(wanted, 0, 1.2)
            state += 0.1 * (1 - y) + 0.2 * (applied - wanted)
            assert (u, controller.held) == (pytest.approx(applied, abs=1e-5), is_late)
        assert (controller.statistics.steps, controller.statistics.missed_deadlines) == (20, 7)


@needs_signals
def test_ctrl_c_interrupts_a_step_which_can_be_repeated(pi: Model, start_cloud: Callable) -> None:
    cloud = start_cloud()
    with cipherloop.connect(pi, cloud=cloud.address, stall_timeout=AMPLE) as controller:
        freeze(cloud)
        with pytest.raises(KeyboardInterrupt):
            press_ctrl_c_soon()  # from another thread, which the step must let run
            controller.step(0.5)
        cloud.process.send_signal(signal.SIGCONT)
        assert controller.step(0.5) == pytest.approx(0.4, abs=1e-5)
        freeze(cloud)
        with pytest.raises(KeyboardInterrupt):
            press_ctrl_c_soon()
            controller.step(0.5, timeout=AMPLE)


@needs_signals
@pytest.mark.parametrize("work", ["connect", "run", "compare"])
def test_ctrl_c_interrupts_other_work(work: str, pi: Model, start_cloud: Callable) -> None:
    cloud = start_cloud()
    freeze(cloud)
    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c_soon()
        getattr(cipherloop, work)(pi, cloud=cloud.address, stall_timeout=AMPLE)
    for thread in threading.enumerate():
        if thread.name == "cipherloop":
            thread.join(AMPLE / 2)
            assert not thread.is_alive()


@needs_signals
def test_a_programs_own_handler_runs_and_may_close(pi: Model, start_cloud: Callable) -> None:
    cloud = start_cloud()
    controller = cipherloop.connect(pi, cloud=cloud.address, stall_timeout=AMPLE)
    before = signal.signal(signal.SIGINT, lambda *_: controller.close())
    try:
        cipherloop.run(pi, local=True, steps=1)  # which must leave the handler in place
        freeze(cloud)
        with pytest.raises(ClosedError):
            press_ctrl_c_soon()
            controller.step(0.5)
    finally:
        signal.signal(signal.SIGINT, before)


@needs_signals
def test_other_threads_read_and_close_during_a_step(pi: Model, start_cloud: Callable) -> None:
    cloud = start_cloud()
    controller = cipherloop.connect(pi, cloud=cloud.address, stall_timeout=AMPLE)
    freeze(cloud)
    with ThreadPoolExecutor() as pool:
        steps, one_ended = [pool.submit(controller.step, 0.5) for _ in "ab"], threading.Event()
        for step in steps:
            step.add_done_callback(lambda _: one_ended.set())
        assert one_ended.wait(AMPLE) and controller.statistics.steps == 0
        controller.close()
    assert {type(step.exception()) for step in steps} == {UsageError, ClosedError}
