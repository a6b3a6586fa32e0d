"""Judges a run's requirements over every step, as its windows are flown."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array
from gyrostat.planning.slews.cones import Cones
from gyrostat.results.measures import ErrorMeasure, Judgement, Settling, Worst, angle_headline
from gyrostat.results.pointing import with_knowledge
from gyrostat.results.run import Run
from gyrostat.simulation.setup import Setup
from gyrostat.simulation.watching import Flown, Watcher


class Judge(Watcher):
    """Slews between modes are set aside for pointing, and count for wheels and cones."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        wanted = self._wanted = setup.scenario.requirements
        rows = setup.recorder.t
        self._errors = {name: ErrorMeasure(spec, rows) for _, name, spec in wanted.on_error()}
        self._settling = None
        if wanted.max_settling_time is not None:
            self._settling = Settling(wanted.max_settling_time, wanted.held_within, wanted.after)
        self._cones, self._intrusion = None, Worst(rows)
        if wanted.min_keep_out_margin is not None:
            self._cones = Cones(setup.scenario.cones, setup.ephemeris)
        if wanted.max_wheel_share is not None:
            setup.recorder.parameters.judged_from[0] = wanted.after
        self._stay: tuple[str | None] | None = None  # its mode, while an attitude is being held
        self._begun = False  # whether any of that stay has been judged
        self._uncommanded = 0.0

    def watch(self, flown: Flown) -> None:
        judged = slice(flown.t.searchsorted(self._wanted.after - 1e-9), None)
        t = flown.t[judged]
        if self._cones is not None and len(t):
            self._intrusion.add(t, -self._cones.margins(t, flown.quaternion[judged]).min(axis=1))
        stay = None if flown.joining or flown.command is None else (flown.mode,)
        if stay != self._stay:
            self._stay, self._begun = stay, False
            if self._settling:
                self._settling.end_stay()
        if flown.command is None:
            self._uncommanded += t[-1] - t[0] if len(t) else 0.0
        elif stay:
            pair = map(np.ascontiguousarray, (flown.command.quaternion, flown.quaternion))
            self._watch_pointing(flown, judged, *pair)

    def _watch_pointing(self, flown: Flown, judged: slice, commanded: Array, body: Array) -> None:
        if self._settling:
            self._settling.add(flown.t, commanded, body)
        if len(t := flown.t[judged]):
            for measure in self._errors.values():
                if not self._begun:
                    measure.begin(float(t[0]))
                if not measure.spec.modes or flown.mode in measure.spec.modes:
                    measure.add(t, commanded[judged], body[judged])
            self._begun = True

    def review(self, run: Run) -> Review:
        results = dict(self._judgements())
        keys = "ok", "value", "limit", "margin", "time"
        figures = {name: {key: getattr(one, key) for key in keys} for name, one in results.items()}
        findings = [result.finding() for result in results.values()]
        if self._errors:  # their lines come first
            findings[0] = with_knowledge(findings[0], run)
        if self._errors and self._uncommanded:
            text = f"For {in_words(self._uncommanded)} of the time that is judged, no attitude was "
            findings.append(Finding(None, text + "commanded, so there was no error to judge."))
        return Review(
            {"requirements": figures},
            findings,
            plots=[partial(_plots, list(results.values()), self._wanted.after)],
            headlines={
                f"requirements.{name}.value": result.headline
                for name, result in results.items()
                if not result.floor
            },
        )

    def _judgements(self) -> Iterator[tuple[str, Judgement]]:
        wanted = self._wanted
        for name, measure in self._errors.items():
            yield name, measure.judgement()
        if self._settling:
            yield "settling_time", self._settling.judgement()
        if wanted.max_wheel_share is not None:
            yield "wheel_share", self._wheel_share(wanted.max_wheel_share)
        if (least := wanted.min_keep_out_margin) is not None:
            worst = self._intrusion
            assert worst.value is not None  # the run lasts past `after`
            headline = angle_headline("Least clearance of the cones", least)
            result = Judgement(headline, least, -worst.value, worst.time, floor=True)
            yield "keep_out_margin", result

    def _wheel_share(self, limit: float) -> Judgement:
        vehicle, record = self._setup.vehicle, self._setup.recorder.parameters
        wheels = self._setup.scenario.spacecraft.wheels
        assert wheels is not None  # the scenario has checked
        slots = vehicle.slots[[device.name for device in vehicle.devices].index("wheels")]
        shares = record.judged_state[slots][: len(wheels.axes)] / wheels.max_momentum
        fullest = int(shares.argmax())
        time = max(float(record.judged_at[slots][fullest]), self._wanted.after)
        headline = Headline("Peak share of a wheel's momentum limit", "%", 100)
        return Judgement(headline, limit, float(shares[fullest]), time)


def _plots(results: list[Judgement], after: float, run: Run) -> Iterator[Plot]:
    panels = []
    table: list[tuple[str, ...]] = [("Requirement", "Limit", "This run", "Margin", "Met")]
    for result in results:
        title, unit, scale = result.headline
        values = result.limit, result.value, result.margin
        cells = ("none" if value is None else result.headline.show(value) for value in values)
        table.append((title, *cells, "yes" if result.ok else "no"))
        if result.peaks is not None and result.value is not None:
            panel = Panel(f"Error, {unit}", [Curve(title, result.peaks * scale)])
            if result.time is None:  # a percentile, which the curve may pass
                panel.levels = {"limit of the percentile": result.limit * scale}
            else:
                panel.limits = {"limit": [result.limit * scale]}
            panels.append(panel)
    text = f"They are judged over every step from {in_words(after) if after else 'the start'} on."
    text += " Each curve is the worst between one row and the next." * bool(panels)
    yield Plot("Requirements", panels, text, table=table, order=2)
