"""The report of a Monte Carlo study."""

import gc
import math
import shlex
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from gyrostat.hookspecs import Finding, Headline
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import in_words
from gyrostat.results.summary import SETTLED
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo.results import Study
from gyrostat_adapters.report.page import Section, write_page
from gyrostat_adapters.report.plots import LIMIT_COLOUR, TimePlot, literal, new_figure

_DEGREES = math.degrees(1)
_CURVES = {
    "wheel_use": Headline("Fullest wheel", "% of limit", 100),
    "momentum": Headline("Total momentum", "N m s"),
    "tracking_error": Headline("Tracking error", "°", _DEGREES),
    "sun_angle": Headline("Sun angle", "°", _DEGREES),
    "rate": Headline("Rate", "°/s", _DEGREES),
}
_BANDS = (
    ("min", "max", "all runs", "#d5e4f5"),
    ("p5", "p95", "90 %", "#a3c4ea"),
    ("p25", "p75", "50 %", "#6ba1dc"),
)
_BLUE = "#0a4a94"
_FLOOR = 1e-6  # degrees; smaller errors mean nothing to a real spacecraft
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
        sections=_one_at_a_time(_sections(study)),
    )


def _one_at_a_time(sections: Iterator[Section]) -> Iterator[Section]:
    """Free each figure's bitmap once it is written. Left to chance, they set the peak memory."""
    for section in sections:
        yield section
        section.figure = None
        gc.collect()


def _sections(study: Study) -> Iterator[Section]:
    names = list(study.summary["influence"])
    if study.envelopes:
        yield _envelopes(study)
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


def _envelopes(study: Study) -> Section:
    curves = [_CURVES[name] for name in study.envelopes]
    plot = TimePlot(study.t[-1], *(_named(curve, "\n") for curve in curves))
    t = study.t / plot.unit
    text = (
        "The bands hold all runs, the middle 90 % and the middle half. Each point is the greatest "
        "value since the one before, so that no peak is lost."
    )
    for index, (name, envelope) in enumerate(study.envelopes.items()):
        panel = plot.panels[index]
        levels = {key: values * curves[index].scale for key, values in envelope.items()}
        if name == "tracking_error":
            levels = {key: np.maximum(values, _FLOOR) for key, values in levels.items()}
            panel.set_yscale("log")
        for low, high, label, colour in _BANDS:
            label = "" if index else label
            panel.fill_between(t, levels[low], levels[high], color=colour, lw=0, label=label)
        plot.line(index, study.t, levels["median"], "" if index else "median", color=_BLUE)
        plot.line(index, study.t, levels["nominal"], "" if index else "nominal", color="k", ls=":")
        if name == "tracking_error":
            plot.limit(index, math.degrees(SETTLED), label="counted as held")
            continue
        if name == "wheel_use" and np.nanmax(levels["max"]) > 40:
            plot.limit(index, 100)
        panel.set_ylim(bottom=0)
        if limit := study._limits.get(name, 0) * curves[index].scale:
            plot.limit(index, limit)
            top = 1.3 * np.nanmax([limit, *levels["max"][len(t) // 10 :]])
            panel.set_ylim(top=top)
            if np.nanmax(levels["max"]) > top:
                text += f" At the start, “{curves[index].title}” is off the scale."
    return Section("Envelopes over time", text, plot.finish())


def _distributions(study: Study, names: list[str]) -> Section:
    rows = math.ceil(len(names) / 2)
    figure = new_figure(0.2 + 1.7 * rows)
    panels = figure.subplots(rows, min(len(names), 2), squeeze=False).ravel()
    table: list[Any] = [("Figure", "Nominal", "Median", "95 %", "Worst")]
    text = "The dotted line is the nominal run, where it is on the scale."
    for panel, name in zip(panels, names, strict=False):
        headline, statistic = study._headlines[name], study.summary["figures"][name]
        values = study.table[name][~np.isnan(study.table[name])] * headline.scale
        bins: Any = int(np.clip(math.sqrt(len(values)) * 1.5, 5, 40))
        if values.min() > 0 and values.max() > 100 * values.min():
            bins = np.geomspace(values.min() * (1 - 1e-9), values.max() * (1 + 1e-9), bins + 1)
            panel.set_xscale("log")
        else:
            panel.xaxis.set_major_locator(MaxNLocator(3))
            panel.ticklabel_format(axis="x", scilimits=(-3, 5))
        panel.hist(values, bins=bins, color=_BANDS[2][3])
        panel.set_xlim(panel.get_xlim())
        if statistic["nominal"] is not None:
            panel.axvline(statistic["nominal"] * headline.scale, color="k", ls=":", lw=1.1)
        if headline.scale == 100:
            panel.axvline(100, color=LIMIT_COLOUR, ls="--", lw=1)
        panel.set_title(literal(_named(headline, "\n")), fontsize=9)
        panel.set_ylabel("Runs", fontsize=9)
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.tick_params(labelsize=9)
        levels = (statistic[key] for key in ("nominal", "median", "p95", "max"))
        table.append((_named(headline), *(_number(headline, level) for level in levels)))
        if absent := study.summary["runs"] - study.summary["failed"] - statistic["count"]:
            text += f" {headline.title} leaves out the runs that never got there: {absent}."
    for panel in panels[len(names) :]:
        panel.remove()
    return Section("Distributions", text, figure, table)


def _influence(study: Study, names: list[str]) -> Section:
    influence = study.summary["influence"]
    totals = {key: sum(influence[n][key] for n in names) for key in study.summary["draws"]}
    keys = sorted(totals, key=lambda key: -totals[key])[:_MOST_LISTED]
    shares = np.array([[influence[name][key] for name in names] for key in keys])
    shares = np.vstack([shares, [1 - sum(influence[name].values()) for name in names]])
    labels = [literal(textwrap.fill(key.replace(".", ". "), 20).replace(". ", ".")) for key in keys]
    figure = new_figure(1.4 + 0.45 * len(shares))
    panel = figure.subplots()
    panel.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        cell, colour = f"{share:.0%}" if share >= 0.005 else "–", "w" if share > 0.55 else "k"
        panel.text(column, row, cell, ha="center", va="center", color=colour, fontsize=9)
    titles = [literal(textwrap.fill(study._headlines[name].title, 13)) for name in names]
    panel.set_xticks(range(len(names)), titles, rotation=90, fontsize=9)
    panel.set_yticks(range(len(shares)), [*labels, "unexplained"], fontsize=9)
    panel.tick_params(length=0, labeltop=True, labelbottom=False)
    text = (
        "The share of each figure's spread that each dispersion explains. A dash is an effect too "
        "small to tell from chance in this many runs. What is unexplained comes from those, from "
        "dispersions acting together, and from noise."
    )
    return Section("Which dispersions mattered most", text, figure)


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


def _named(headline: Headline, gap: str = " ") -> str:
    unit = "degrees" if headline.unit == "°" else headline.unit.replace(" ", "\xa0")
    return f"{headline.title},{gap}{unit}"


def _number(headline: Headline, value: float | None) -> str:
    if value is None:
        return "never"
    scaled = value * headline.scale
    return f"{scaled:.0f}" if scaled >= 100 else f"{scaled:.3g}"
