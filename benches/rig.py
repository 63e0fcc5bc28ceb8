"""What a rig gets: a step beside its floors, over slow links, at high rates, and in a crowd."""

import csv
import json
import resource
import subprocess
import sys
import time
from statistics import median

from figures import ROUNDS, duration, error, peer, size, table, whole_step
from product import ROOT, Bench, Json, json_lines, megabytes, summary

RGSW = "--scheme rgsw"
# The flags of each row of `step`. Ten times the accuracy gives a simulation the ring of a rig.
STEPS = {
    "`rgsw`, simulation and rig": RGSW,
    "`ckks`, simulation": "",
    "`ckks`, rig": "--tolerance 1e-5",
}
LINKS = {"lab": 0.5, "office": 20.0, "mobile": 50.0}  # round trips in ms
TLS_RECORD = 22  # bytes that TLS 1.3 adds to each frame


def floor(bench: Bench, run: Json, *flags: str) -> Json:
    """A bare exchange of as many bytes as a step of this run."""
    sizes = [f"--{way}={run[f'bytes_{way}']:.0f}" for way in ("up", "down")]
    return json_lines(bench.programs["floors"], *sizes, *flags)[0]


def from_outside(bench: Bench, flags: str, steps: int) -> float:
    """The microseconds that one more step adds to a whole run, by this script's clock."""
    with bench.cloud() as cloud:
        times = []
        for count in (steps // 10, steps):
            began = time.perf_counter()
            summary(bench.start(cloud, f"{flags} --steps {count}"))
            times.append(time.perf_counter() - began)
    return 1e6 * (times[1] - times[0]) / (steps - steps // 10)


def block_starts(bench: Bench) -> float:
    """In the last run's log: the median step that begins a block, over the median of all."""
    with (bench.folder / "out" / "steps.csv").open() as log:
        rows = [(int(row["bytes_up"]), float(row["latency_us"])) for row in csv.DictReader(log)]
    usual = median(sent for sent, _ in rows)
    return median(us for sent, us in rows[1:] if sent > usual) / median(us for _, us in rows)


def step(bench: Bench) -> None:
    """A whole step on the reactor, beside SEAL's arithmetic and a bare exchange."""
    seal, edges = [], []
    ours: dict[str, list[Json]] = {name: [] for name in STEPS}
    for _ in range(ROUNDS):
        seal.append(peer("seal_step"))
        for name, flags in STEPS.items():
            steps = 50_000 if flags == RGSW else 5_000
            run = bench.run(f"{flags} --steps {steps}")
            if flags == RGSW:
                edges.append(block_starts(bench))
            outside = {"outside_us": from_outside(bench, flags, steps)}
            ours[name].append(run | floor(bench, run) | outside)
    seal_us = median(run["median_us"] for run in seal)

    def row(name: str) -> str:
        runs = ours[name]
        outside, bare = (median(run[key] for run in runs) for key in ("outside_us", "loopback_us"))
        whole = whole_step(runs)
        return (
            f"{name} | {size(runs[0]['bytes_up'] + runs[0]['bytes_down'])} | {duration(whole)} | "
            f"{duration(outside)} | {seal_us / outside:.1f} | {duration(bare)} | {whole / bare:.2f}"
        )

    header = (
        "Scheme | Bytes | Whole step | From outside | SEAL / that | Bare exchange | Step / that"
    )
    table(header, map(row, STEPS))
    print(f"\n{seal[0]['peer']}, arithmetic alone: {duration(seal_us)}.")
    print(f"The step that begins a block takes {median(edges):.1f} times the median.")


def tls(bench: Bench) -> None:
    """A whole step with and without mutual TLS."""
    bench.identities()

    def row(scheme: str, steps: int) -> str:
        plain, secure, flags = [], [], f"--scheme {scheme} --steps {steps}"
        for _ in range(2 * ROUNDS):
            plain.append(bench.run(flags))
            secure.append(bench.run(f"{flags} --keys lab/plant", "--keys lab/cloud"))
        before, after = whole_step(plain), whole_step(secure)
        records = sum(-(-secure[0][f"bytes_{way}"] // 2**14) for way in ("up", "down"))
        sent = secure[0]["bytes_up"] + secure[0]["bytes_down"] + records * TLS_RECORD
        return (
            f"`{scheme}` | {duration(before)} | {duration(after)} | {after / before - 1:.0%} | "
            f"{size(sent)} | {size(secure[0]['setup_bytes'])}"
        )

    header = "Scheme | Plain step | With TLS | Added | Bytes with TLS | Set-up"
    table(header, [row("rgsw", 20_000), row("ckks", 5_000)])


def bridge(bench: Bench) -> None:
    """From a Python rig's line to its answer, through `plant bridge`."""

    def row(scheme: str) -> str:
        with bench.cloud() as cloud:
            flags = ["bridge", "--json", "--scheme", scheme, "--cloud", cloud.address]
            pipe, times = subprocess.PIPE, []
            command = [bench.programs["plant"], *flags]
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as plant:
                assert plant.stdin and plant.stdout
                for _ in range(10_000):
                    began = time.perf_counter()
                    plant.stdin.write(b"0.5,1\n")
                    plant.stdin.flush()
                    plant.stdout.readline()
                    times.append(1e6 * (time.perf_counter() - began))
                run = json.loads(plant.communicate()[1])
        return (
            f"`{scheme}` | {duration(median(times))} | {size(run['bytes_up'] + run['bytes_down'])}"
        )

    table("Scheme | Line to answer | Bytes", map(row, ["rgsw", "ckks"]))


def library(bench: Bench) -> None:
    """A step through the Rust library and through the Python package, which is built first."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT], check=True)
    script = [sys.executable, str(ROOT / "benches" / "python_step.py")]
    run = json.loads(subprocess.run(script, stdout=subprocess.PIPE, check=False).stdout)
    row = " | ".join(duration(run[key]) for key in ("rust_us", "python_us", "extra_us"))
    table("From Rust | From Python | More from Python", [row])


def over(bench: Bench, link: str, flags: str) -> Json:
    """The summary of a real-time run over a slow link with TLS, however it ended."""
    bench.identities()
    with bench.cloud("--keys", "lab/cloud") as cloud, bench.relay(cloud, link) as far:
        bench.start(far, f"{flags} --realtime --keys lab/plant").communicate()
    result: Json = json.loads((bench.folder / "out" / "summary.json").read_text())
    return result


def links(bench: Bench) -> None:
    """The reactor at its own 10 Hz over slow links, with TLS."""

    def cell(link: str, scheme: str, steps: int) -> str:
        run = over(bench, f"--link {link}", f"--scheme {scheme} --steps {steps}")
        ending = "" if run["status"] == "completed" else ", then stopped"
        missed = f"{run['missed_deadlines']} of {run['steps']}{ending}"
        return f"{duration(run['latency_us']['p50'])} | {missed}"

    rows = (
        f"{link} | {trip:g} ms | {cell(link, 'rgsw', 100)} | {cell(link, 'ckks', 30)}"
        for link, trip in LINKS.items()
    )
    table("Link | Round trip | `rgsw`, median | Missed | `ckks`, median | Missed", rows)


def delay(bench: Bench) -> None:
    """A loop at 50 Hz with four steps in flight, over a round trip of 60 ms."""
    model = ROOT / "tests" / "cases" / "rig-setpoint.toml"
    run = over(
        bench, "--link mobile --round-trip 60", f"{model} {RGSW} --delay-steps 4 --steps 750"
    )
    row = f"{run['steps']} | {run['missed_deadlines']} | {error(run)} | {run['certified_gain']:.5g}"
    table("Steps | Missed | Error | Certified gain", [row])


def fast(bench: Bench) -> None:
    """The current loop at 20 kHz, beside a bare exchange at that rate."""
    model, ours, bare = ROOT / "tests" / "cases" / "current-loop.toml", [], []
    for _ in range(3):
        with bench.cloud() as cloud:
            bench.start(cloud, f"{model} {RGSW} --realtime --steps 100000").communicate()
        ours.append(json.loads((bench.folder / "out" / "summary.json").read_text()))
        bare.append(floor(bench, ours[-1], "--sample=50")["missed_share"])
    rows = (
        f"{run['steps']} | {duration(run['latency_us']['p50'])} | "
        f"{run['missed_deadlines'] / run['steps']:.2%} | {share:.2%}"
        for run, share in zip(ours, bare, strict=True)
    )
    table("Steps | Median | Missed | A bare exchange misses", rows)


def crowd(bench: Bench) -> None:
    """2,000 RGSW plants at 10 Hz on one cloud, driven from one process."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with bench.cloud() as cloud:
        run = json_lines(bench.programs["crowd"], "--cloud", cloud.address)[0]
        memory = megabytes(cloud.pid, "VmHWM")
    times = " | ".join(duration(run[key]) for key in ("median_us", "p99_us", "longest_us"))
    row = f"{run['plants']} | {run['steps']} | {run['missed']} | {times} | {memory:.0f} MB"
    table("Plants | Steps | Missed | Median | p99 | Longest | Cloud", [row])
