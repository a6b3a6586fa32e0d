"""A finished study: its table of runs, its envelopes and its summary."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyrostat.hookspecs import Finding, Headline
from gyrostat.inputs.options import plain
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters.montecarlo import statistics
from gyrostat_adapters.montecarlo.draws import NOISE_SEED
from gyrostat_adapters.montecarlo.journal import Journal
from gyrostat_adapters.montecarlo.outcome import curves_of, figures_of
from gyrostat_adapters.montecarlo.plan import Plan
from gyrostat_adapters.montecarlo.request import replay

_MOST_WARNINGS = 5


# Those of any run. Its parts declare their own.
_HEADLINES = {
    "pointing.max_error": Headline("Peak tracking error", "°", math.degrees(1)),
    "pointing.final_error": Headline("Final tracking error", "°", math.degrees(1)),
    "momentum.final": Headline("Final momentum", "N m s"),
    "pointing.settling_time": Headline("Settling time", "s"),
}
_PEAK_RATE = {"max_rate": Headline("Peak rate", "°/s", math.degrees(1))}


@dataclass(eq=False, repr=False)
class Study:
    """What a study found, in SI.

    `table` has the columns of runs.csv as arrays, with NaN for an empty cell. `envelopes` has,
    for each curve, its "nominal", "min", "p5", "p25", "median", "p75", "p95" and "max" at `t`.
    """

    scenario: Scenario
    seed: int
    table: dict[str, Array]
    t: Array
    envelopes: dict[str, dict[str, Array]]
    summary: dict[str, Any]
    _headlines: dict[str, Headline] = field(default_factory=dict)
    _limits: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        verdict = "".join(f"\n  {line['text']}" for line in self.summary["verdict"])
        return f"<Study of {self.summary['runs']} runs, seed {self.seed}>{verdict}"

    def replay(self, run: int) -> Run:
        """Fly one of the runs again, and return all of it."""
        return replay(self.scenario, run, seed=self.seed)


def rows_of(study: Study, journal: Journal) -> Iterator[list[Any]]:
    """Yield the rows of runs.csv, with each number as the run gave it."""
    for outcome in journal.outcomes(study.summary["runs"]):
        cells: dict[str, Any] = outcome.figures | outcome.draws
        cells |= {"run": outcome.run, "status": study.table["status"][outcome.run]}
        cells |= {"passed": None if outcome.passed is None else int(outcome.passed)}
        cells |= {"message": outcome.message}
        yield [cells.get(name) for name in study.table]


def collect(scenario: Scenario, plan: Plan, nominal: Run, journal: Journal, runs: int) -> Study:
    """Return the study of a journal's first runs."""
    groups, figures = plan.dispersions.columns, figures_of(nominal)
    drawn = [name for names in groups.values() for name in names]
    drawn += [NOISE_SEED] * plan.dispersions.noisy
    columns = {name: np.full(runs, np.nan) for name in ["passed", *drawn, *figures]}
    messages = np.full(runs, "", dtype=object)
    warned: Counter[str] = Counter()
    redrawn = 0
    for outcome in journal.outcomes(runs):
        for name, value in (outcome.figures | outcome.draws | {"passed": outcome.passed}).items():
            if name not in columns:
                columns[name] = np.full(runs, np.nan)
            columns[name][outcome.run] = np.nan if value is None else value
        messages[outcome.run] = outcome.message
        warned.update(outcome.warnings)
        redrawn += bool(outcome.redrawn)
    flown = ~np.isnan(columns["passed"])
    table = {"run": np.arange(runs), "status": np.where(flown, "ok", "failed"), **columns}
    table["message"] = messages

    statistic = {
        name: {"nominal": figures.get(name)} | statistics.description(column)
        for name, column in columns.items()
        if name != "passed" and name not in drawn
    }
    draws = {key: [columns[name] for name in names] for key, names in groups.items()}
    headlines = _headlines(nominal)
    varied = [name for name in headlines if _varies(name, statistic, nominal)]
    summary: dict[str, Any] = {
        "name": scenario.name,
        "runs": runs,
        "seed": plan.seed,
        "failed": int(runs - flown.sum()),
        "redrawn": redrawn,
        "chances": _chances(columns, nominal._events),
        "requirements": _shares_met(columns, nominal.summary.get("requirements", ())),
        "figures": statistic,
        "influence": {name: statistics.influence(columns[name], draws) for name in varied},
        "draws": groups,
        "warnings": dict(warned.most_common(_MOST_WARNINGS)),
    }
    findings = list(_verdict(summary, table, headlines, nominal._events))
    verdict = {
        "ok": all(finding.ok is not False for finding in findings),
        "verdict": [finding._asdict() for finding in findings],
    }
    envelopes = _envelopes(curves_of(nominal, plan.t), journal, runs) if flown.any() else {}
    summary = plain({"name": scenario.name} | verdict | summary)
    return Study(scenario, plan.seed, table, plan.t, envelopes, summary, headlines, nominal._limits)


def _headlines(nominal: Run) -> dict[str, Headline]:
    """Return the requirements' figures, the first that any other part declares, then the rest."""
    declared = nominal._headlines
    required = [name for name in declared if name.startswith("requirements.")]
    leading = [*required, *[name for name in declared if name not in required][:1]]
    return {name: declared[name] for name in leading} | _HEADLINES | declared | _PEAK_RATE


def _varies(name: str, statistic: dict[str, Any], nominal: Run) -> bool:
    if name.startswith("pointing") and nominal.prescribed:
        return False
    figure = statistic.get(name, {"count": 0})
    return figure["count"] > 1 and figure["max"] - figure["min"] > 1e-9 * abs(figure["max"])


def _chances(columns: dict[str, Array], events: Iterable[str]) -> dict[str, Any]:
    hits = {"not_passed": columns["passed"] == 0}
    hits |= {name.replace(".", "_"): columns[name] == 1 for name in events if name in columns}
    return _of_those_flown(columns, hits)


def _shares_met(columns: dict[str, Array], names: Iterable[str]) -> dict[str, Any]:
    hits = {name: columns[f"requirements.{name}.ok"] == 1 for name in names}
    return _of_those_flown(columns, hits)


def _of_those_flown(columns: dict[str, Array], hits: dict[str, Array]) -> dict[str, Any]:
    flown = int(np.count_nonzero(~np.isnan(columns["passed"])))
    return {name: statistics.chance(int(each.sum()), flown) for name, each in hits.items() if flown}


def _envelopes(nominal: dict[str, Array], journal: Journal, runs: int) -> dict[str, Any]:
    """Take one curve at a time, and a bounded sample of it, so that memory stays level."""
    envelopes = {}
    for position, (name, curve) in enumerate(nominal.items()):
        sample = np.empty((min(runs, statistics.SAMPLE), len(curve)), dtype=np.float32)
        least, most, count = np.full(len(curve), np.nan), np.full(len(curve), np.nan), 0
        for curves in journal.curves(runs):
            row = curves.reshape(len(nominal), -1)[position]
            if len(row) != len(curve):  # an earlier release's default step gave it other rows
                row = np.interp(np.linspace(0, 1, len(curve)), np.linspace(0, 1, len(row)), row)
            least, most = np.fmin(least, row), np.fmax(most, row)
            sample[count : count + 1] = row
            count += 1
        levels = statistics.percentiles(sample[:count])
        envelopes[name] = {"nominal": curve} | levels | {"min": least, "max": most}
    return envelopes


def _verdict(
    summary: dict[str, Any],
    table: dict[str, Array],
    headlines: dict[str, Headline],
    events: dict[str, tuple[str, str]],
) -> Iterator[Finding]:
    runs, chances = summary["runs"], summary["chances"]
    if summary["failed"]:
        first = int(np.flatnonzero(table["status"] == "failed")[0])
        yield Finding(
            False,
            f"{summary['failed']} of {runs} runs could not be flown, and are left out of every "
            f"figure. The first is run {first}: {table['message'][first]}",
        )
    for name, met in summary["requirements"].items():
        opening, always = f'The requirement "{name}" was met in', met["count"] == met["of"]
        never_missed = statistics.chance(0, met["of"])
        yield Finding(always, _in_words(opening, never_missed) if always else _share(opening, met))
    outcomes = events | {"not_passed": ("Some check was not passed", "Every check was passed")}
    for name, (happened, never) in outcomes.items():
        if event := chances.get(name.replace(".", "_")):
            opening = happened if event["count"] else never
            yield Finding(not event["count"], _in_words(f"{opening} in", event))
    for name in list(summary["influence"])[:4]:
        headline, figure = headlines[name], summary["figures"][name]
        text = (
            f"{headline.title}: median {headline.show(figure['median'])}, worst "
            f"{headline.show(figure['max'])} (run {figure['max_run']})."
        )
        key, share = next(iter(summary["influence"][name].items()), ("", 0))
        yield Finding(None, f"{text} {key} explains {share:.0%} of the spread." if share else text)
    if summary["redrawn"]:
        yield Finding(
            None,
            f"In {summary['redrawn']} of {runs} runs a draw was not physical and was made again, "
            "so the distributions are cut off at those limits.",
        )
    for text, count in summary["warnings"].items():
        yield Finding(None, f"In {count} of {runs} runs: {text}")


def _in_words(opening: str, event: dict[str, Any]) -> str:
    if event["count"]:
        return _share(opening, event)
    sure = f"{math.floor(1e4 * (1 - event['interval'][1])) / 100:g} %"
    return f"{opening} {_runs(event)}. With 95 % confidence, the chance of that is over {sure}."


def _share(opening: str, event: dict[str, Any]) -> str:
    low, high = (f"{100 * end:.3g} %" for end in event["interval"])
    chance = f"With 95 % confidence, the chance is {low} to {high}."
    return f"{opening} {event['count']} of {_runs(event)}. {chance}"


def _runs(event: dict[str, Any]) -> str:
    return f"{event['of']} run{'s' * (event['of'] > 1)}"
