"""What a mission did, and what its run says of that."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gyrostat.hookspecs import Finding, Guidance, Headline, Panel, Plot, Review
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.planning.slews.planner import Planner
from gyrostat.planning.slews.programme import Programme
from gyrostat.results.pointing import degrees
from gyrostat.results.run import Run
from gyrostat.simulation.modes.itinerary import Leg
from gyrostat.simulation.modes.rules import Rule
from gyrostat.simulation.modes.selector import Change
from gyrostat.simulation.modes.tracking import Tracking
from gyrostat.simulation.phases import PreparedPhase

_ROUNDING = 1e-6  # s, between the time of a tick and that of its step


class _AsFlown(Guidance):
    """Stands for a stretch in which the command was not known ahead, or there was none."""

    def __init__(self, run: Run) -> None:
        self.span, self._knots = (0.0, run.duration), run.knots

    def evaluate(self, t: Array) -> Motion:
        return self._knots.evaluate(t)


class Log:
    """The modes that were selected, and the legs that were flown."""

    def __init__(
        self, rules: Sequence[Rule], phases: Sequence[PreparedPhase], planner: Planner
    ) -> None:
        self.rules, self.phases, self._planner = rules, phases, planner
        self.changes: list[Change] = []
        self.legs: list[Leg] = []

    def select(self, change: Change) -> None:
        """Note the mode from a time on. One that lasted no time is forgotten."""
        if self.changes and self.changes[-1].t == change.t:
            self.changes.pop()
        if change.mode is not None and (not self.changes or self.changes[-1].mode != change.mode):
            self.changes.append(change)

    def begin(self, leg: Leg) -> None:
        """Note a leg as it starts."""
        if self.legs and self.legs[-1].start == leg.start:
            self.legs.pop()
        self.legs.append(leg)

    def flown(self, duration: float) -> Iterator[tuple[Leg, float]]:
        """Yield each leg, with the time at which it was left."""
        return zip(self.legs, [*(leg.start for leg in self.legs[1:]), duration], strict=True)

    def programme(self, run: Run) -> Programme:
        """Return all that was commanded, as one law."""
        as_flown = _AsFlown(run)
        programme = Programme(self._planner, as_flown)
        for leg, end in self.flown(run.duration):
            if leg.joined:
                programme.slews.append(leg.joined.slew)
                programme.add(leg.joined, leg.start)
            law = self.phases[leg.mode].guidance
            if leg.arrive < end:
                programme.add(as_flown if law is None or law.feedback else law, leg.arrive)
        programme.span, programme.epoch = as_flown.span, run.epoch
        return programme


def review_mission(run: Run, log: Log, tracking: Tracking, in_force: Collection[int]) -> Review:
    """Return the stays, the slews and the pointing of a mission."""
    review = run.guidance.review(run) if run.guidance else Review({"slews": []})
    stays = _stays(run, log)
    times = {rule.name: 0.0 for rule in log.rules}
    for stay in stays:
        times[stay["name"]] += stay["end"] - stay["start"]
    starts, modes = zip(*log.changes, strict=True)
    legs = np.searchsorted([leg.start for leg in log.legs], run.t, side="right") - 1
    pointing = _pointing(run, log, tracking)
    review.figures |= {"modes": stays, "time_in_mode": times, **pointing.figures}
    review.columns["mode"] = np.array(modes)[np.searchsorted(starts, run.t, side="right") - 1]
    review.columns["slewing"] = run.t < np.array([leg.arrive for leg in log.legs])[legs]
    review.findings[:0] = [*pointing.findings, *_findings(run, log, stays, times, in_force)]
    review.plots.append(timeline)
    review.headlines |= {f"time_in_mode.{n}": Headline(f'Time in "{n}"', "s") for n in times}
    return review


def _stays(run: Run, log: Log) -> list[dict[str, Any]]:
    """Return each stay, with the part of it that was spent on its own law."""
    flown = list(log.flown(run.duration))
    lefts = np.array([end for _, end in flown])
    ends = [*(change.t for change in log.changes[1:]), run.duration]
    stays = []
    for (start, mode), end in zip(log.changes, ends, strict=True):
        assert mode is not None
        first, last = np.searchsorted(lefts, [start, end])
        own = [(leg.arrive, left) for leg, left in flown[first : last + 1] if leg.mode == mode]
        own = [(max(a, start), min(b, end)) for a, b in own if max(a, start) < min(b, end)]
        since, until = (own[0][0], own[-1][1]) if own else (None, None)
        if start < end:
            name = log.rules[mode].name
            stays.append(
                {"name": name, "start": start, "end": end, "on_law_from": since, "on_law_to": until}
            )
    return stays


def _pointing(run: Run, log: Log, tracking: Tracking) -> Review:
    """Judge the tracking error at the steps that lie on a law that a controller tracks.

    A law that is switched to with no slew is judged once it has been acquired, if it is.
    """
    if (errors := run.tracking_error) is None:
        return Review()
    (starts, peaks), held = tracking.stretches(), tracking.held
    judged = np.zeros(len(starts), dtype=bool)
    for leg, end in log.flown(run.duration):
        if log.phases[leg.mode].tracks:
            first, stop = np.searchsorted(starts + _ROUNDING, [leg.arrive, end])
            within = np.flatnonzero(peaks[first:stop] <= held)
            feedback = getattr(log.phases[leg.mode].guidance, "feedback", False)
            acquiring = within[0] if len(within) and (feedback or not leg.joined) else 0
            judged[first + acquiring : stop] = True
    lost = np.flatnonzero(judged & (peaks > held))
    worst = peaks[judged].max(initial=0.0)
    figures = {
        "max_error": worst if judged.any() else None,
        "final_error": errors[-1],
        "settling_time": starts[judged][0] if judged.any() and not len(lost) else None,
        "lost_at": starts[lost[0]] if len(lost) else None,
    }
    if run.scenario.requirements.judges_pointing:
        return Review({"pointing": figures})
    if run.prescribed:
        finding = Finding(None, "The body followed the laws and the slews exactly, as assumed.")
    elif not judged.any():
        finding = Finding(None, "No controller tracked a law, slews aside.")
    elif len(lost):
        t = starts[lost[0]]
        mode = next(leg.mode for leg in reversed(log.legs) if leg.start <= t + _ROUNDING)
        name = log.rules[mode].name
        finding = Finding(
            False,
            f"Pointing was not held: slews aside, the tracking error passed {degrees(held)} at "
            f'{in_words(t)}, in the mode "{name}", and peaks at {degrees(worst)}.',
        )
    else:
        finding = Finding(True, f"Pointing was held, to {degrees(worst)} at worst, slews aside.")
    return Review({"pointing": figures}, [finding])


def _findings(
    run: Run,
    log: Log,
    stays: list[dict[str, Any]],
    times: dict[str, float],
    in_force: Collection[int],
) -> Iterator[Finding]:
    names = [stay["name"] for stay in stays]
    shares = (
        f'"{name}" {_count(names.count(name))} for {in_words(time)}' if time else f'"{name}" never'
        for name, time in times.items()
    )
    yield Finding(None, f"The modes were flown: {', '.join(shares)}.")
    mode = log.changes[-1].mode
    if len(stays) == 1 and mode in in_force and mode is not None and log.rules[mode].until:
        yield Finding(False, f'The run never left "{names[0]}": its `until` was not met.')
    if missed := [stay for stay in stays[:-1] if stay["on_law_from"] is None]:
        yield Finding(
            None,
            f"{len(missed)} of the stays left no time on their law between two slews. The first "
            f'is "{missed[0]["name"]}" at {in_words(missed[0]["start"])}.',
        )
    ranks = {rule.name: rank for rank, rule in enumerate(log.rules) if not rule.measured}
    late = [
        stay
        for before, stay in pairwise(stays)
        if ranks.get(stay["name"], math.inf) < ranks.get(before["name"], -1)
        and (stay["on_law_from"] or 0) > stay["start"]
    ]
    if late:
        name, start, since = (late[0][key] for key in ("name", "start", "on_law_from"))
        yield Finding(
            None,
            f'There was no time to slew ahead of {len(late)} of the stays. The first is "{name}" '
            f"at {in_words(start)}, which was reached {in_words(since - start)} late.",
        )
    for excess in dict.fromkeys(leg.excess for leg in log.legs if leg.excess):
        legs = [leg for leg in log.legs if leg.excess == excess]
        more = f" So did {len(legs) - 1} more." if len(legs) > 1 else ""
        name, when = log.rules[legs[0].mode].name, in_words(legs[0].start)
        yield Finding(None, f'The slew to "{name}" at {when} had to go past {excess}.{more}')


def _count(times: int) -> str:
    return {1: "once", 2: "twice"}.get(times, f"{times} times")


def timeline(run: Run) -> Iterator[Plot]:
    """Yield the timeline of a run's modes and slews, with a table of the modes."""
    spans: dict[str, list[tuple[float, float]]] = {n: [] for n in run.summary["time_in_mode"]}
    for stay in run.summary["modes"]:
        spans[stay["name"]].append((stay["start"], stay["end"]))
    rows: list[Sequence[object]] = [("Mode", "Stays", "Time", "Share", "Shortest", "Longest")]
    for name, time in run.summary["time_in_mode"].items():
        lengths = [end - start for start, end in spans[name]]
        extremes = [in_words(pick(lengths)) if lengths else "" for pick in (min, max)]
        rows.append((name, len(lengths), in_words(time), f"{time / run.duration:.1%}", *extremes))
    slews = [
        (s["start"], min(s["start"] + s["duration"], run.duration)) for s in run.summary["slews"]
    ]
    panel = Panel("Mode", timeline=spans | ({"(slews)": slews} if slews else {}))
    text = "A slew takes its time from the lower of the two modes that it joins, where it can."
    yield Plot("Modes", [panel], text, table=rows, order=3)
