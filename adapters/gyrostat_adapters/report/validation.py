"""The report of a validation."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Panel, Plot
from gyrostat.inputs.reading import FilePath
from gyrostat_adapters.report.drawing import sections_of
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.validation.result import Validation

_FEW_POINTS = 60  # so few are not joined, since a line between them means little


def write_report(result: Validation, path: FilePath) -> None:
    """Write a validation's report as one HTML page."""
    name = Path(result.file).name
    write_page(
        path,
        title=f"Validation of {result.satellite or name}",
        subtitle=f"Against {name}, from {result.as_dict()['epoch'][:19]} UTC.",
        findings=[Finding(None, text) for text in (result.headline, *result.notes)],
        sections=_sections(result),
    )


def _sections(result: Validation) -> Iterator[Section]:
    if result.kind == "orbit":
        labels = ["Radial", "Along-track", "Cross-track"]
        unit, size = ("km", 1e3) if result.max > 1e4 else ("m", 1.0)
        text = "The file's positions less the fitted orbit's, at the file's own samples."
    else:
        labels, unit, size = ["About x", "About y", "About z"], "°", np.pi / 180
        text = "The turn from the scenario's attitude to the file's, in body axes."
    style: Any = "points" if result.points < _FEW_POINTS else "line"
    panels = [
        Panel(f"{label}, {unit}", [Curve("", column / size, result.t, style)])
        for label, column in zip(labels, result.residuals.T, strict=True)
    ]
    table = [("", "RMS", "Greatest")] + [
        (label, result.in_words(figures["rms"]), result.in_words(figures["max"]))
        for label, figures in zip(labels, result.components.values(), strict=True)
    ]
    span = (0.0, max(result.t[-1], 1e-3))
    yield from sections_of([Plot("Residuals", panels, text, table=table, span=span)])
    if result.forces:
        yield Section("Forces", table=[("Name", "What was used"), *result.forces.items()])
    if result.empirical:
        rows = [(name, f"{1e9 * size:.3g} nm/s²") for name, size in result.empirical.items()]
        text = "Fitted accelerations that take up what the physical models lack."
        yield Section("Empirical terms", text, table=[("Term", "Amplitude"), *rows])
    if result.omitted:
        yield Section("Not used", table=[("Name", "Why"), *result.omitted.items()])
