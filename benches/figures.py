"""How the benchmarks print and sum up what they measure."""

import sys
from collections.abc import Iterable
from statistics import median

from product import ROOT, Json, json_lines

# Ours and the peer's take turns this often, so that both see the same machine.
ROUNDS = 5


def table(header: str, rows: Iterable[str]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {row} |", flush=True)


def peer(name: str) -> Json:
    """The figures of a script in peers/."""
    return json_lines(sys.executable, str(ROOT / "benches" / "peers" / f"{name}.py"))[0]


def duration(microseconds: float) -> str:
    """Three digits, in the unit that suits."""
    if microseconds < 999:
        return f"{microseconds:.3g} µs"
    return f"{microseconds / 1e3:.3g} ms" if microseconds < 999e3 else f"{microseconds / 1e6:.3g} s"


def error(run: Json) -> str:
    """The largest error of u over its peak."""
    return f"{run['max_input_error'] / run['peak_input']:.0e}"


def whole_step(runs: list[Json]) -> float:
    """The median latency, plus the mean time to simulate and log. Medians keep stalls out."""

    def of(run: Json) -> float:
        mean = run["mean_us"]
        rest = mean["step"] - mean["encrypt"] - mean["wait"] - mean["decrypt"]
        return float(run["latency_us"]["p50"] + rest)

    return median(map(of, runs))


def size(count: float) -> str:
    """Bytes, to three digits."""
    if count < 999:
        return f"{count:.3g} B"
    return f"{count / 1e3:.3g} kB" if count < 999e3 else f"{count / 1e6:.3g} MB"
