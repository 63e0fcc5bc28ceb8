"""Benchmarks of one controller for several sites. `benches/run` starts them."""

import json
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from figures import duration, size, table
from models import regulator
from product import Bench, Cloud, Json, megabytes


def write_ring(folder: Path, count: int) -> str:
    """Write a ring of coupled tanks, one for each site, under one LQG controller."""
    own = np.eye(count)
    a = 0.7 * own + 0.1 * (np.roll(own, 1, axis=0) + np.roll(own, -1, axis=0))
    k, observer = regulator(a, own), regulator(a.T, own).T
    lines = ["sample_time = 0.1"]
    for name, matrices in [
        ("plant", (a, own, own)),
        ("controller", (a - k - observer, observer, -k)),
    ]:
        lines += [f"[{name}]", 'time = "discrete"']
        lines += [f"{key} = {matrix.tolist()}" for key, matrix in zip("ABC", matrices, strict=True)]
    lines += ["[sites]", *(f"tank-{n} = {{ y = [{n}], u = [{n}] }}" for n in range(1, count + 1))]
    path = folder / f"ring-{count}.toml"
    path.write_text("\n".join(lines))
    return path.name


def seal(bench: Bench, model: str) -> Json:
    """What `plant seal` prints, and the seconds that it took."""
    command = [bench.programs["plant"], "seal", model, mkdtemp(dir=bench.folder), "--json"]
    began = time.perf_counter()
    sealed: Json = json.loads(subprocess.check_output(command, cwd=bench.folder))
    return sealed | {"seconds": time.perf_counter() - began}


def run_sites(
    bench: Bench, sealed: Json, clouds: list[Cloud], steps: int, flags: str = ""
) -> list[Json]:
    """Each site's summary, from a process of its own. All get their first line together."""
    pipe, running = subprocess.PIPE, []
    for site, cloud in zip(sealed["sites"], clouds, strict=True):
        command = [bench.programs["plant"], "site", f"{sealed['out']}/{site['name']}", "--json"]
        command += ["--cloud", cloud.address, *flags.split()]
        running.append(
            subprocess.Popen(command, stdin=pipe, stdout=subprocess.DEVNULL, stderr=pipe, text=True)
        )
    # Sites that are not yet connected would only measure how long they take to start.
    time.sleep(2)
    for site, process in zip(sealed["sites"], running, strict=True):
        assert process.stdin
        # No plant answers, so the lines alternate in sign, which no integrator minds. They are
        # few enough to fit a pipe.
        lines = [",".join([value] * len(site["y"])) + "\n" for value in (".01", "-.01")]
        process.stdin.write("".join(lines) * (steps // 2))
        process.stdin.flush()
    said = [process.communicate()[1] for process in running]
    if any(process.returncode != 0 for process in running):
        raise SystemExit(f"a site failed: {said}")
    return [json.loads(text[text.index("{") :]) for text in said]


def costs(runs: list[Json]) -> str:
    """The slowest site's median and p99, and the busiest one's bytes."""
    latencies = (duration(max(run["latency_us"][key] for run in runs)) for key in ("p50", "p99"))
    up, down = (size(max(run[key] for run in runs)) for key in ("bytes_up", "bytes_down"))
    return f"{' | '.join(latencies)} | {up}, {down}"


def sites(bench: Bench) -> None:
    """Time, bytes and folders of power-grid, and of 2 to 64 sites, as processes with TLS."""

    def row(name: str, model: str) -> str:
        sealed = seal(bench, model)
        folder = Path(sealed["out"])
        with bench.cloud("--keys", str(folder / "cloud")) as cloud:
            runs = run_sites(bench, sealed, [cloud] * len(sealed["sites"]), 2000)
            memory = megabytes(cloud.pid, "VmHWM")
        of_cloud, of_site = (
            size(sum(file.stat().st_size for file in (folder / party).iterdir()))
            for party in ("cloud", sealed["sites"][0]["name"])
        )
        return (
            f"{name} | {costs(runs)} | {sealed['checks']} | {sealed['seconds']:.2g} s | "
            f"{of_cloud}, {of_site} | {memory:.0f}"
        )

    models = [("3, `power-grid`", "power-grid")]
    models += [(str(count), write_ring(bench.folder, count)) for count in (2, 4, 8, 16, 32, 64)]
    header = "Sites | Median | p99 | Up, down for a site | Checks | Sealing"
    table(f"{header} | Folder of cloud, site | MB in cloud", (row(*model) for model in models))


def office(bench: Bench) -> None:
    """16 sites at 10 Hz, each over an office link of its own, with TLS."""
    sealed = seal(bench, write_ring(bench.folder, 16))
    with bench.cloud("--keys", f"{sealed['out']}/cloud") as cloud, ExitStack() as relays:
        far = [relays.enter_context(bench.relay(cloud, "--link office")) for _ in sealed["sites"]]
        runs = run_sites(bench, sealed, far, 300, "--realtime")
    missed, steps = (sum(run[key] for run in runs) for key in ("missed_deadlines", "steps"))
    header = "Sites | Median | p99 | Up, down for a site | Missed"
    table(header, [f"{len(runs)} | {costs(runs)} | {missed} of {steps}"])
