"""An imaging pass: from nadir, through a scan of each strip, back to nadir."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.attitude.nadir import Nadir
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.hookspecs import Context, Finding, Guidance, Review
from gyrostat.inputs.options import option
from gyrostat.kernel.types import Array
from gyrostat.planning.slews.gimbals import within_gimbal_rates
from gyrostat.planning.slews.planner import (
    SHORTEST_SLEW,
    AnySlew,
    NoWayRound,
    Planner,
    SlewingLaw,
    SlewTime,
)
from gyrostat.planning.slews.programme import Programme, motion_at
from gyrostat.planning.slews.scan import Scan, Strip, below
from gyrostat.planning.slews.slew import Ends
from gyrostat.planning.slews.strip_plots import strip_plots
from gyrostat.results.pointing import degrees, held_within

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_TRACK_POINTS = 41
_FEWEST_ROWS = 15  # on a strip; with fewer, the attitude is interpolated


class Imaging(SlewingLaw):
    """Scan strips of ground with body +z, slewing from nadir, between them, and back."""

    name = "imaging"

    strips: tuple[Strip, ...] = option("The strips, in any order. Messages count them from 1.")
    slew_time: SlewTime = option(
        "A slew takes its whole gap, up to this unless the limits need more. The rest of a longer "
        "gap is spent at nadir.",
        "5 min",
    )

    def check(self) -> None:
        super().check()
        if not self.strips:
            raise InputError("is empty. Give at least one strip.", key="strips")

    def prepare(self, context: Context) -> Guidance:
        return within_gimbal_rates(partial(_Pass, self), context, self.wheel_share)


class _Pass(Programme):
    def __init__(self, law: Imaging, context: Context) -> None:
        self._ephemeris, self._usual = context.need_ephemeris(), law.slew_time
        self._nadir = Nadir().prepare(context)
        super().__init__(Planner(law, context), self._nadir)
        self._end = context.duration or self._ephemeris.duration
        numbered = sorted(enumerate(law.strips, 1), key=lambda item: item[1].start)
        _check_times(numbered, self._end)
        self._scans = {number: self._scan(number, strip) for number, strip in numbered}
        numbers = list(self._scans)
        with _about(f"From nadir to strip {numbers[0]}"):
            self._add_lead_in(numbers[0])
        for previous, number in pairwise(numbers):
            with _about(f"From strip {previous} to strip {number}"):
                self._add_between(previous, number)
        with _about(f"From strip {numbers[-1]} to nadir"):
            self._add_lead_out(numbers[-1])

    def _scan(self, number: int, strip: Strip) -> Scan:
        scan = Scan(strip, self._ephemeris, f"Strip {number}")
        if excess := self._planner.exceeded(scan.survey):
            raise InfeasibleError(
                f"Strip {number} cannot be scanned: it {excess}. Raise that, or give it a pace and "
                "an azimuth nearer the ground track's."
            )
        return scan

    def _by_nadir(self, scan: Scan, room: float, inward: bool) -> AnySlew | None:
        """Return the slew between nadir and a scan that takes no more than `room`."""
        edge = scan.span[0 if inward else 1]
        met = motion_at(scan, edge)

        def ends_after(time: float) -> Ends:
            if inward:
                return Ends(edge - time, time, motion_at(self._nadir, edge - time), met)
            return Ends(edge, time, met, motion_at(self._nadir, edge + time))

        if room < SHORTEST_SLEW:
            return None
        time = min(room, self._usual)
        # The shortest that fits is the harshest, so it is the last resort.
        while (slew := self._planner.attempt(ends_after(time)).slew) is None and time < room:
            time = min(room, 2 * time)
        return slew or self._planner.shortest(ends_after, 0.0, room)

    def _add_lead_in(self, number: int) -> None:
        scan = self._scans[number]
        slew = self._by_nadir(scan, scan.span[0], inward=True)
        if slew is None:
            raise self._unreachable(number, "nadir", self._nadir, 0.0)
        self.add_slew(slew, scan)

    def _add_between(self, previous: int, number: int) -> None:
        before, scan = self._scans[previous], self._scans[number]
        start, gap = before.span[1], scan.span[0] - before.span[1]
        direct = None
        if gap >= SHORTEST_SLEW:
            ends = Ends(start, gap, motion_at(before, start), motion_at(scan, scan.span[0]))
            with suppress(NoWayRound):  # there may be one by nadir
                direct = self._planner.attempt(ends).slew
        if direct is None or gap > self._usual:
            with suppress(NoWayRound):
                out = self._by_nadir(before, gap / 2, inward=False)
                back = out and self._by_nadir(scan, gap - out.duration, inward=True)
                if out and back:
                    self.add_slew(out, self._nadir)
                    self.add_slew(back, scan)
                    return
        if direct is None:
            raise self._unreachable(number, f"strip {previous}", before, start)
        self.add_slew(direct, scan)

    def _add_lead_out(self, number: int) -> None:
        scan = self._scans[number]
        room = self._end - scan.span[1]
        slew = self._by_nadir(scan, room, inward=False)
        if slew is None:
            first, last = motion_at(scan, scan.span[1]), motion_at(self._nadir, self._end)
            why, needed = self._shortfall(Ends(scan.span[1], room, first, last))
            advice = "Lengthen the run, or raise the limits."
            if needed:
                advice = f'Give the run duration = "{math.ceil(scan.span[1] + 1.15 * needed)} s".'
            raise InfeasibleError(
                f"Strip {number} leaves too little time to regain nadir by the end of the run: "
                f"{why}. {advice}"
            )
        self.add_slew(slew, self._nadir)

    def _shortfall(self, ends: Ends) -> tuple[str, float | None]:
        """Say why no slew fits a gap, and return the time that those same ends would need."""
        why, gap = "there is no gap for a slew", ends.duration
        if gap >= SHORTEST_SLEW:
            why = f"no slew of {gap:g} s {self._planner.attempt(ends).fault}"
        if not self._planner.limited:
            return why, None
        slew = self._planner.shortest(lambda time: ends._replace(duration=time), gap, math.inf)
        return why, slew.duration if slew else None

    def _unreachable(self, number: int, origin: str, before: Guidance, start: float) -> Exception:
        scan, first = self._scans[number], motion_at(before, start)
        gap = scan.span[0] - start
        why, needed = self._shortfall(Ends(start, gap, first, motion_at(scan, scan.span[0])))

        def ends_after(time: float) -> Ends | None:
            try:
                later = self._scan(number, scan.strip.replace(start=start + time))
            except InfeasibleError:
                return None
            return Ends(start, time, first, motion_at(later, start + time))

        advice = "Leave it a longer gap, or raise the limits."
        if needed:
            # Later on, the strip is seen from another angle, so it is planned anew for each time.
            latest = min(self._end - scan.strip.duration - start, 3 * needed)
            slew = self._planner.shortest(ends_after, max(gap, needed / 3), latest)
            advice = f"That slew needs {needed:g} s. {advice}"
            if slew:
                advice = f'Give it start = "{slew.span[1]:.10g} s", or raise the limits.'
        return InfeasibleError(
            f"Strip {number} cannot be reached in time from {origin}: {why}. {advice}"
        )

    def review(self, run: "Run") -> Review:
        review = super().review(run)
        strips = [_flown(number, scan, run) for number, scan in self._scans.items()]
        worst = max(strips, key=lambda strip: strip["max_error"])
        distances = [strip["max_ground_error"] for strip in strips]
        held = worst["max_error"] <= held_within(run) and None not in distances
        text = (
            f"The boresight was not held on strip {worst['number']}: it strayed "
            f"{degrees(worst['max_error'])} from the aim point."
        )
        if held:
            which = "the strip" if len(strips) == 1 else f"all {len(strips)} strips"
            text = (
                f"The boresight stayed within {_metres(max(distances))} of the aim point on "
                f"{which} ({degrees(worst['max_error'])} at worst)."
            )
        review.figures["strips"] = strips
        review.findings.append(Finding(held, text))
        review.plots.append(strip_plots)
        return review


@contextmanager
def _about(slew: str) -> Iterator[None]:
    try:
        yield
    except NoWayRound as error:
        raise NoWayRound(f"{slew}: {error}") from None


def _metres(distance: float) -> str:
    return f"{distance / 1e3:.3g} km" if distance >= 999 else f"{max(distance, 1e-3):.3g} m"


def _check_times(numbered: list[tuple[int, Strip]], end: float) -> None:
    for number, strip in numbered:
        if strip.start < 0 or strip.end > end:
            raise InputError(
                f"Strip {number} lasts from {strip.start:g} s to {strip.end:g} s, outside the run "
                f"of {end:g} s. Move it, or lengthen the run.",
                key="strips",
            )
    for (previous, before), (number, strip) in pairwise(numbered):
        if strip.start < before.end:
            raise InfeasibleError(
                f"Strip {number} overlaps strip {previous}: it starts at {strip.start:g} s, and "
                f"that ends at {before.end:g} s. Start it later, with time for a slew between."
            )


def _attitudes(scan: Scan, run: "Run") -> tuple[Array, Array]:
    """Return times on a strip and the attitudes flown at them, from the most exact source."""
    rows = slice(*np.searchsorted(run.t, np.add(scan.span, (-1e-9, 1e-9))))
    if rows.stop - rows.start >= _FEWEST_ROWS:
        return run.t[rows], run.quaternion[rows]
    t, law = np.linspace(*scan.span, _TRACK_POINTS), run.guidance
    followed = law and not law.feedback and run.prescribed
    return t, (law.evaluate(t) if law and followed else run.motion(t)).quaternion


def _flown(number: int, scan: Scan, run: "Run") -> dict[str, Any]:
    """Return what a run's summary says of a strip."""
    t, quaternion = _attitudes(scan, run)
    angle, distance = scan.pointing_errors(t, quaternion)
    points = np.linspace(*scan.span, _TRACK_POINTS)
    aim = scan.aim_point(points)
    longitude, latitude = below(run.ephemeris, aim)
    # Each point of the track has the worst of the errors that are nearest it.
    errors = np.interp(points, t, np.where(np.isfinite(distance), distance, 0))
    nearest = np.rint((t - points[0]) / (points[1] - points[0])).astype(int)
    np.maximum.at(errors, nearest, distance)
    return {
        "number": number,
        "start": scan.span[0],
        "duration": scan.strip.duration,
        "length": np.linalg.norm(np.diff(aim, axis=0), axis=1).sum(),
        "max_error": angle.max(),
        "max_ground_error": distance.max() if distance.max() < math.inf else None,
        "track": {
            "t": points,
            "latitude": latitude,
            "longitude": longitude,
            "ground_error": [error if error < math.inf else None for error in errors],
        },
    }
