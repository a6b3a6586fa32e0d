"""The report of a Monte Carlo study."""

import math
import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import in_words
from gyrostat.results.plots import FLOOR, limit_after_acquisition
from gyrostat.results.scales import INK, LIMIT_COLOUR
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo.results import Study
from gyrostat_adapters.report.drawing import sections_of
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.report.plots import Figure, axis, literal

_DEGREES = math.degrees(1)
_CURVES = {
    "momentum": Headline("Total momentum", "N m s"),
    "tracking_error": Headline("Tracking error", "°", _DEGREES),
    "sun_angle": Headline("Sun angle", "°", _DEGREES),
    "rate": Headline("Rate", "°/s", _DEGREES),
}
_BANDS = (("min", "max", "all runs"), ("p5", "p95", "90%"), ("p25", "p75", "50%"))
_BLUE = "#6ba1dc"
_MOST_LISTED = 10


def write_report(study: Study, path: FilePath) -> None:
    """Write a study's report as one HTML page."""
    summary = study.summary
    varied = ", ".join(summary["draws"]) or "the sensors' noise alone"
    write_page(
        path,
        title=summary["name"] or "Monte Carlo study",
        subtitle=(
            f"{summary['runs']} runs of {in_words(study.scenario.duration)}, from seed "
            f"{study.seed}. Dispersed: {varied}."
        ),
        findings=[Finding(**line) for line in summary["verdict"]],
        sections=_sections(study),
    )


def _sections(study: Study) -> Iterator[Section]:
    names = list(study.summary["influence"])
    if study.envelopes:
        yield from sections_of([_envelopes(study)])
    if names:
        yield _distributions(study, names)
        if study.summary["draws"]:
            yield _influence(study, names)
        yield _worst(study, names)
    table = study.table
    for title, which in (
        ("Runs that did not pass", table["passed"] == 0),
        ("Runs that could not be flown", table["status"] == "failed"),
    ):
        if (runs := np.flatnonzero(which)).size:
            rows = [(run, table["message"][run]) for run in runs[:_MOST_LISTED]]
            text = f"The first {len(rows)} of {runs.size}; runs.csv has them all."
            yield Section(title, text * (runs.size > len(rows)), table=[("Run", "Why"), *rows])


def _envelopes(study: Study) -> Plot:
    text = (
        "The bands hold all runs, the middle 90% and the middle half. Each point is the greatest "
        "value since the one before, so that no peak is lost."
    )
    panels, t = [], study.t
    for name, envelope in study.envelopes.items():
        headline, log = (_CURVES | study._headlines)[name], name == "tracking_error"
        at = {key: np.maximum(each * headline.scale, FLOOR * log) for key, each in envelope.items()}
        curves = [Curve(label, at[high], t, low=at[low]) for low, high, label in _BANDS]
        curves += [
            Curve("median", at["median"], t),
            Curve("nominal", at["nominal"], t, "reference"),
        ]
        panel = Panel(f"{headline.title}, {headline.unit}", curves, log=log)
        if log:
            held = study.scenario.requirements.held_within
            panel.levels = {"counted as held": math.degrees(held)}
        if headline.unit == "% of limit":
            panel.limits = {"limit": [100]}
        limit = study._limits.get(name, 0) * headline.scale
        if limit and limit_after_acquisition(panel, t, at["max"], limit):
            text += f" At the start, “{headline.title}” is off the scale."
        panels.append(panel)
    return Plot("Envelopes over time", panels, text, span=(0, t[-1]))


def _distributions(study: Study, names: list[str]) -> Section:
    figures, table = [], [("Figure", "Nominal", "Median", "95%", "Worst")]
    text = "The dotted line is the nominal run, where it is on the scale."
    for name in names:
        headline, statistic = study._headlines[name], study.summary["figures"][name]
        values = study.table[name][~np.isnan(study.table[name])]
        figures.append(_histogram(headline, values * headline.scale, statistic["nominal"]))
        nominal, median, high, worst = (
            _number(headline, statistic[key]) for key in ("nominal", "median", "p95", "max")
        )
        table.append((_named(headline), nominal, median, high, worst))
        if absent := study.summary["runs"] - study.summary["failed"] - statistic["count"]:
            text += f" {headline.title} leaves out the runs that never got there: {absent}."
    return Section("Distributions", text, figures, table)


def _histogram(headline: Headline, values: Any, nominal: float | None) -> Figure:
    count, low, high = int(np.clip(math.sqrt(len(values)) * 1.5, 5, 40)), min(values), max(values)
    log, margin = bool(0 < 100 * low < high), 1e-6 * abs(high) or 0.5
    edges = np.linspace(low - margin, high + margin, count + 1)
    if log:
        edges = np.geomspace(low * (1 - 1e-9), high * (1 + 1e-9), count + 1)
    runs = np.histogram(values, edges)[0]
    bars = {
        "type": "bar",
        "x": edges[:-1],
        "y": runs,
        "offset": 0,
        "width": np.diff(edges),
        "customdata": np.column_stack([edges[:-1], edges[1:]]).tolist(),
        "hovertemplate": "%{y} from %{customdata[0]:.4~g} to %{customdata[1]:.4~g}<extra></extra>",
        "marker": {"color": _BLUE},
    }
    marks = [] if nominal is None else [(nominal * headline.scale, INK, "dot")]
    marks += [(100, LIMIT_COLOUR, "dash")] * (headline.unit == "% of limit")
    shapes = [
        {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
        | {"line": {"color": colour, "dash": dash, "width": 1.5}}
        for x, colour, dash in marks
        if edges[0] <= x <= edges[-1]
    ]
    layout = {
        "xaxis": axis(_named(headline), type="log" if log else "linear", nticks=5),
        "yaxis": axis("Runs", dtick=math.ceil(runs.max() / 4)),
        "shapes": shapes,
    }
    return Figure([bars], layout, 190, narrow=True)


def _influence(study: Study, names: list[str]) -> Section:
    influence = study.summary["influence"]
    totals = {key: sum(influence[n][key] for n in names) for key in study.summary["draws"]}
    keys = sorted(totals, key=lambda key: -totals[key])[:_MOST_LISTED]
    shares = [[influence[name][key] for name in names] for key in keys]
    shares.append([1 - sum(influence[name].values()) for name in names])
    cells = {
        "type": "heatmap",
        "z": shares,
        "zmin": 0,
        "zmax": 1,
        "text": [[f"{share:.0%}" if share >= 0.005 else "–" for share in row] for row in shares],
        "texttemplate": "%{text}",
        "textfont": {"size": 11},
        "colorscale": [(0, "#f6f9fe"), (1, "#0a4a94")],
        "showscale": False,
        "hovertemplate": "%{z:.1%}<extra></extra>",
    }
    rows = [literal(key.replace(".", ". "), 16).replace(". ", ".") for key in keys]
    rows.append("unexplained")
    columns = [literal(study._headlines[name].title, 14) for name in names]
    plain = {"fixedrange": True, "showgrid": False, "showline": False, "ticks": ""}
    layout = {
        "xaxis": axis(tickvals=[*range(len(names))], ticktext=columns, side="top", **plain),
        "yaxis": axis(tickvals=[*range(len(rows))], ticktext=rows, autorange="reversed", **plain),
        "margin": {"l": 60, "r": 5, "t": 40, "b": 5},
    }
    text = (
        "The share of each figure's spread that each dispersion explains. A dash is an effect too "
        "small to tell from chance in this many runs. What is unexplained comes from those, from "
        "dispersions acting together, and from noise."
    )
    figure = Figure([cells], layout, 100 + 50 * len(shares))
    return Section("Which dispersions mattered most", text, [figure])


def _worst(study: Study, names: list[str]) -> Section:
    table: list[Any] = [("Figure", "Worst", "Second", "Third")]
    for name in names:
        values = study.table[name]
        runs = [run for run in np.argsort(-values, kind="stable")[:3] if not np.isnan(values[run])]
        cells = (f"{_number(study._headlines[name], values[run])} (run\xa0{run})" for run in runs)
        table.append((_named(study._headlines[name]), *cells))
    file, worst = study.scenario.file, study.summary["figures"][names[0]]["max_run"]
    how = f"montecarlo.replay(scenario, {worst}, seed={study.seed})"
    if file is not None:
        how = f"gyrostat montecarlo {shlex.quote(file.name)} --seed {study.seed} --replay {worst}"
        how += "".join(f" --plugin {shlex.quote(one.path.name)}" for one in plugin_files.in_use())
    return Section("The worst runs", f"To see one in full: {how}", table=table)


def _named(headline: Headline) -> str:
    unit = "degrees" if headline.unit == "°" else headline.unit.replace(" ", "\xa0")
    return f"{headline.title}, {unit}"


def _number(headline: Headline, value: float | None) -> str:
    if value is None:
        return "never"
    scaled = value * headline.scale
    return f"{scaled:.0f}" if scaled >= 100 else f"{scaled:.3g}"
