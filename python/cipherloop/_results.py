"""The commands' JSON documents, as dictionaries that also hold signals and show in a notebook."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _display

Array = NDArray[np.float64]


class Analysis(dict[str, Any]):
    """What `plant analyze --json` prints, such as `analysis["l2_gains"]["nominal"]`."""

    def _repr_html_(self) -> str:
        rows = [
            (key.replace("_", " "), status, self["l2_gains"][key], self["simulated_gains"][key])
            for key, status in self["status"].items()
        ]
        rows.sort(key=lambda row: row[0] != "nominal")
        caption = f"{self['model']}, with a period of {self['period']}"
        headings = ("approach", "status", "certified l2 gain", "simulated")
        return _display.table(caption, rows, headings) + _display.remarks(self["notes"])


class Run(dict[str, Any]):
    """What `plant run --json` prints, such as `run["latency_us"]["p50"]`, and the run's signals.

    Each signal has a row for each step and a column for each channel, in absolute values.

    Attributes:
        t: The time of each step, in seconds.
        y: The measurements.
        r: The set-points.
        u: The inputs that the actuator got.
        twin_u: The inputs of the same loop in plaintext.
        log: Every column of `steps.csv` by its heading, such as `log["latency_us"]`.
        report_html: The report, as one page. A comparison's runs share that of the comparison.
    """

    def __init__(self, summary: dict[str, Any], folder: Path) -> None:
        super().__init__(summary)
        self.log = read_log(folder / "steps.csv")
        self.report_html = read_report(folder)
        self.t = self.log["time_s"]
        self.y = self._signal("y")
        self.r = self._signal("r")
        self.u = self._signal("u")
        self.twin_u = self._signal("twin_u")

    def _signal(self, name: str) -> Array:
        columns = [values for key, values in self.log.items() if re.fullmatch(rf"{name}\d+", key)]
        return np.column_stack(columns) if columns else np.empty((len(self.t), 0))

    def _figures(self) -> dict[str, object]:
        peak = self["peak_deviation"]
        return {
            "status": self["status"],
            "error of u / peak": self["max_input_error"] / peak if peak else None,
            "certified l2 gain": self["certified_gain"],
            "measured l2 gain": self["l2_gain"],
            "median latency (µs)": self["latency_us"]["p50"],
            "99th percentile (µs)": self["latency_us"]["p99"],
            "bytes a step": self["bytes_up"] + self["bytes_down"],
        }

    def _label(self) -> str:
        return f"{self['variant']} on {self['scheme']}"

    def _repr_html_(self) -> str:
        caption = f"{self['model']}: {self._label()}, {self['steps']} steps"
        return (
            _display.table(caption, self._figures().items())
            + _display.remarks(self["warnings"])
            + _display.folded(self.report_html)
        )


class Comparison(dict[str, Any]):
    """What `plant compare --json` prints. Each of `comparison["runs"]` is a `Run`.

    Attributes:
        report_html: The report, as one page.
    """

    def __init__(self, summary: dict[str, Any], folder: Path) -> None:
        super().__init__(summary)
        self["runs"] = [Run(run, Path(run["out"])) for run in summary["runs"]]
        self.report_html = read_report(folder)

    def _repr_html_(self) -> str:
        runs: list[Run] = self["runs"]
        rows = [(run._label(), *run._figures().values()) for run in runs]
        shown = runs and _display.table(runs[0]["model"], rows, ("", *runs[0]._figures()))
        verdicts = [("recommended", self["recommended"])] if self["recommended"] else []
        verdicts += [("skipped", skipped) for skipped in self["skipped"]]
        remarks = (
            f"{word} {it['variant']} on {it['scheme']}: {it['reason']}" for word, it in verdicts
        )
        return (shown or "") + _display.remarks(remarks) + _display.folded(self.report_html)


def read_log(file: Path) -> dict[str, Array]:
    """Return each column of a `steps.csv`. An empty cell is NaN."""
    with file.open(encoding="utf-8") as lines:
        headings = next(lines).strip().split(",")
        cells = (float(cell or "nan") for line in lines for cell in line.strip().split(","))
        rows = np.fromiter(cells, dtype=np.float64).reshape(-1, len(headings))
    return dict(zip(headings, rows.T))


def read_report(folder: Path) -> str | None:
    """Return the folder's report, if it has one."""
    file = folder / "report.html"
    return file.read_text(encoding="utf-8") if file.is_file() else None
