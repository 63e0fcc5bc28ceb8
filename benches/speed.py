"""Every figure of docs/performance.md, as Markdown tables. Start it with `benches/run`."""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from figures import duration, error, peer, size, table
from models import write_lqg
from product import Bench, Json, build, json_lines, megabytes, processor_ticks
from rig import bridge, crowd, delay, fast, library, links, step, tls
from sites import office, sites

NARROWER = {"without IFMA": "avx512", "without AVX-512": "avx2"}
FEEDBACK = ["integer-controller", "integer-observer"]
DEPTH_ONE = ["reencrypt", "reset", "fir", *FEEDBACK]


def variants(bench: Bench) -> None:
    """Every variant on every scheme, on the reactor; integer-scaling needs dc-motor."""
    streamed = [*(f"--variant {name}" for name in DEPTH_ONE), "dc-motor --variant integer-scaling"]
    cases = [
        f"{flags} --scheme {name} --steps 10000" for name in ("rgsw", "ckks") for flags in streamed
    ]
    cases += ["--variant bootstrap --steps 200"]
    cases += [f"--variant {variant} --scheme bfv --steps 500" for variant in DEPTH_ONE]
    for poles in ("", "--poles 2,-1"):
        cases += [f"--variant {name} --scheme tfhe {poles} --steps 500" for name in FEEDBACK]

    def row(flags: str) -> str:
        run = bench.run(flags)
        poles = ", poles 2, -1" if run["poles"] else ""
        return (
            f"`{run['variant']}`{poles} | {run['scheme']} | {run['ring_dimension']}, "
            f"{run['modulus_bits']} | {duration(run['latency_us']['p50'])} | "
            f"{duration(run['latency_us']['p99'])} | {size(run['bytes_up'])}, "
            f"{size(run['bytes_down'])} | {run['setup_ms']:.0f} ms, "
            f"{run['setup_bytes'] / 1e6:.3g} MB | {run['plant_mb']:.0f}, {run['cloud_mb']:.0f} | "
            f"{error(run)}"
        )

    header = "Variant | Scheme | Ring, bits | Median | p99 | Up, down | Set-up"
    table(f"{header} | MB in plant, cloud | Error", map(row, cases))


def growth(bench: Bench) -> None:
    """Median latency and bytes under RGSW against the controller's order, and against the period."""

    def cell(flags: str) -> str:
        run = bench.run(f"{flags} --scheme rgsw --steps 2000")
        return f"{duration(run['latency_us']['p50'])}, {size(run['bytes_up'] + run['bytes_down'])}"

    def by_order(states: int, channels: int) -> str:
        model = write_lqg(bench.folder, states, channels)
        cells = (cell(f"{model} --variant {variant}") for variant in DEPTH_ONE)
        return f"{states}, {channels} | {' | '.join(cells)}"

    def by_period(period: int) -> str:
        cells = (cell(f"--variant {variant} --period {period}") for variant in ("reset", "fir"))
        return f"{period} | {' | '.join(cells)}"

    orders = (by_order(*size) for size in [(4, 2), (10, 2), (20, 4), (40, 8), (100, 8)])
    table("States, channels | " + " | ".join(f"`{name}`" for name in DEPTH_ONE), orders)
    table("Period | `reset` | `fir`", map(by_period, [10, 100, 1000]))


def bootstrap(bench: Bench) -> None:
    """One bootstrap, beside OpenFHE's."""
    ours = json_lines(bench.programs["bootstrap"], "--json")
    for name, vectors in NARROWER.items():
        run = json_lines("env", f"CIPHERLOOP_SIMD={vectors}", bench.programs["bootstrap"], "--json")
        ours.append(run[0] | {"peer": f"Cipherloop, {name}"})
    theirs = [peer("openfhe_bootstrap")] if find_spec("openfhe") else []
    rows = (
        f"{run.get('peer', 'Cipherloop')} | {run['states']} | {run['median_ms']:.0f} ms | "
        f"{run['worst_bits']:.1f} | {run['setup_s']:.1f} s | "
        + (f"{theirs[0]['median_ms'] / run['median_ms']:.1f}" if theirs else "")
        for run in ours + theirs
    )
    table("Library | States | Median | Bits, worst case | Keys made in | OpenFHE / this", rows)
    if not theirs:
        print("\nOpenFHE is left out: delete .venv-benches, and set PYTHON to a Python 3.10.")


def drift(run: Json) -> str:
    """Each side's resident memory a quarter of the way in, and near the end."""
    early, late = (run["memory"][int(share * len(run["memory"]))] for share in (0.25, 0.95))
    return " | ".join(f"{early[side]:.1f} to {late[side]:.1f} MB" for side in (0, 1))


def endurance(bench: Bench) -> None:
    """Long runs, and a minute of bootstrapping in real time."""

    def row(flags: str) -> str:
        run = bench.run(flags)
        latency = " | ".join(duration(run["latency_us"][key]) for key in ("p50", "max"))
        sent = size(run["bytes_up"] + run["bytes_down"])
        return f"`{flags}` | {run['missed_deadlines']} | {latency} | {sent} | {error(run)} | {drift(run)}"

    cases = [
        "--scheme rgsw --steps 1000000",
        "--steps 100000",
        "--variant bootstrap --realtime --steps 600",
    ]
    table("Run | Missed | Median | Longest | A step | Error | Plant | Cloud", map(row, cases))


def stampede(bench: Bench) -> None:
    """CKKS plants that start together at 10 Hz on one cloud, each in a process of its own."""

    def row(count: int) -> str:
        with bench.cloud() as cloud:
            flags = "--realtime --steps 200"
            plants = [bench.start(cloud, flags, f"crowd/{n}") for n in range(count)]
            ended = [(plant.communicate()[0], plant.returncode) for plant in plants]
            memory = megabytes(cloud.pid, "VmHWM")
        runs = [json.loads(output) for output, code in ended if code == 0]
        away = sum(not (bench.folder / f"crowd/{n}/steps.csv").exists() for n in range(count))
        shutil.rmtree(bench.folder / "crowd")
        steps, missed = (sum(run[key] for run in runs) for key in ("steps", "missed_deadlines"))
        typical = duration(median(run["latency_us"]["p50"] for run in runs))
        return (
            f"{count} | {away} | {count - away - len(runs)} | {missed} of {steps} | {typical} | "
            f"{memory:.0f} MB"
        )

    table("Plants | Turned away | Ended early | Missed | Median | Cloud", map(row, [100, 300]))


def certificates(bench: Bench) -> None:
    """The certificates and the gate."""
    print(flush=True)
    subprocess.run([bench.programs["certificates"]], check=True)


SECTIONS: list[Callable[[Bench], None]]
SECTIONS = [step, tls, bridge, library, links, delay, fast, crowd, stampede, sites, office]
SECTIONS += [variants, growth, bootstrap, endurance, certificates]


def main() -> None:
    """Run the sections that are asked for."""
    known = {section.__name__: section for section in SECTIONS}
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(known)}; by default all")
    names = parser.parse_args().sections or list(known)
    if unknown := set(names) - set(known):
        parser.error(f"no section is named {unknown.pop()}; choose from {', '.join(known)}")
    programs = build()
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(f"\n## {name}: {known[name].__doc__}")
            before = processor_ticks()
            known[name](Bench(programs, Path(folder)))
            stolen, total = (
                now - then for now, then in zip(processor_ticks(), before, strict=True)
            )
            print(f"\nThe host took {stolen / total:.0%} of the cores' time.", flush=True)


if __name__ == "__main__":
    main()
