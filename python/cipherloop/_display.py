"""Tables for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


def cell(value: object) -> str:
    """Return a value as people like to read it."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    return "–" if value is None else escape(str(value))


def table(caption: str, rows: Iterable[Sequence[object]], headings: Sequence[str] = ()) -> str:
    """Return a table in which each row begins with its label."""
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(
        f'<tr><th style="text-align:left">{cell(label)}</th>'
        + "".join(f"<td>{cell(value)}</td>" for value in values)
        + "</tr>"
        for label, *values in rows
    )
    return (
        f"<p><b>{escape(caption)}</b></p>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )


def remarks(sentences: Iterable[str]) -> str:
    """Return a list, or nothing if it would be empty."""
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return items and f"<ul>{items}</ul>"


def folded(page: str | None) -> str:
    """Return a whole page that opens on a click, and keeps its styles to itself."""
    if page is None:
        return ""
    return (
        "<details><summary>The report, with plots</summary>"
        f'<iframe sandbox style="width:100%;height:50em;border:0" srcdoc="{escape(page)}">'
        "</iframe></details>"
    )
