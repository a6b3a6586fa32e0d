"""What each kind of requirement keeps of a run, in memory that does not grow with its steps."""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.hookspecs import Finding, Headline
from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import ZERO, Array, Vector, as_tuple
from gyrostat.results import pointing_errors as compiled
from gyrostat.results.requirements import Pointing, Stability

_FINE = math.radians(0.01)  # a smaller limit is written in arcseconds
_NEVER_COMMANDED = "could not be judged, since no attitude that it covers was commanded"


@dataclass
class Judgement:
    """How one requirement came out, in SI. `value` is None if there is none, and `note` says why.

    `headline` names what was measured, and `peaks` has its worst between the output rows.
    """

    headline: Headline
    limit: float
    value: float | None
    time: float | None = None  # when the value was reached
    floor: bool = False  # whether the value must stay above the limit
    peaks: Array | None = None
    note: str = ""

    @property
    def margin(self) -> float | None:
        if self.value is None:
            return None
        return self.value - self.limit if self.floor else self.limit - self.value

    @property
    def ok(self) -> bool:
        return self.margin is not None and bool(self.margin >= 0)

    def finding(self) -> Finding:
        """Return the line of the verdict."""
        show, title = self.headline.show, self.headline.title
        opening = (
            f"Requirement {'met' if self.ok else 'not met'}: the {title[0].lower()}{title[1:]}"
        )
        bound = f"{'at least' if self.floor else 'at most'} {show(self.limit)}"
        if self.value is None or self.margin is None:
            return Finding(False, f"{opening} must be {bound}, and {self.note}.")
        when = "" if self.time is None else f" (at {in_words(self.time)})"
        margin = f"{'−' * (self.margin < 0)}{show(abs(self.margin))}"
        text = f"{opening} is {show(self.value)}{when}, and must be {bound}."
        return Finding(self.ok, f"{text} The margin is {margin}.")


def angle_headline(title: str, limit: float) -> Headline:
    """Return how to show angles that are judged against a limit."""
    if 0 < limit < _FINE:
        return Headline(title, "arcsec", math.degrees(3600))
    return Headline(title, "°", math.degrees(1))


class Worst:
    """The greatest of a series of values, its time, and the greatest up to each of `rows`."""

    def __init__(self, rows: Array) -> None:
        self._rows, self.peaks = rows, np.full(len(rows), np.nan)
        self.value: float | None = None
        self.time: float | None = None

    def add(self, t: Array, values: Array) -> None:
        index = values.argmax()
        if self.value is None or values[index] > self.value:
            self.value, self.time = float(values[index]), float(t[index])
        first = min(int(self._rows.searchsorted(t[0])), len(self._rows) - 1)
        compiled.raise_row_peaks(t, values, self._rows, first, self.peaks)


def errors_of(
    commanded: Array, flown: Array, kind: int = compiled.WHOLE, direction: Vector = ZERO
) -> tuple[Array, Array]:
    """Return each step's error as a vector, and its size."""
    errors, sizes = np.empty((len(flown), 3)), np.empty(len(flown))
    compiled.fill_errors(commanded, flown, kind, direction, errors, sizes)
    return errors, sizes


class ErrorMeasure:
    """The pointing error, or its change within a window, over stays of unbroken pointing."""

    def __init__(self, spec: Pointing | Stability, rows: Array) -> None:
        self.spec, self._worst = spec, Worst(rows)
        self._limit = spec.max_error if isinstance(spec, Pointing) else spec.max_change
        self._window = spec.window if isinstance(spec, Stability) else 0.0
        self._kind, self._direction = compiled.WHOLE, ZERO
        if spec.axis:
            unit = np.eye(3)["xyz".index(spec.axis)]
            self._kind, self._direction = compiled.ABOUT_AXIS, as_tuple(unit)
        elif spec.boresight is not None:
            self._kind, self._direction = compiled.OF_BORESIGHT, as_tuple(spec.boresight)
        self._seconds = np.zeros(0 if spec.always else 2 * compiled.BINS_EACH_WAY + 1)
        self.begin(0.0)

    def begin(self, t: float) -> None:
        """Start a stay. No window reaches back into the one before."""
        self._counted = t + self._window  # a percentile is of whole windows
        self._recent = np.empty(0), np.empty((0, 3))

    def add(self, t: Array, commanded: Array, flown: Array) -> None:
        errors, values = errors_of(commanded, flown, self._kind, self._direction)
        if self._window:
            times, errors = map(np.concatenate, zip(self._recent, (t, errors), strict=True))
            compiled.fill_changes(times, errors, self._window, values)
            kept = max(times.searchsorted(t[-1] - self._window) - 1, 0)
            self._recent = times[kept:], errors[kept:]
        self._worst.add(t, values)
        if self._seconds.size and t[-1] > self._counted:
            new = slice(t.searchsorted(self._counted), None)
            compiled.add_to_histogram(
                t[new], self._counted, values[new], self._limit, self._seconds
            )
            self._counted = float(t[-1])

    def judgement(self) -> Judgement:
        worst = self._worst
        value, time = worst.value, worst.time
        if value is not None and self._seconds.any():
            sums = np.cumsum(self._seconds)
            wanted = (self.spec.percentile or 100) / 100 * sums[-1] * (1 - 1e-12)
            place = int(sums.searchsorted(wanted)) - compiled.BINS_EACH_WAY
            value, time = min(value, self._limit * math.exp(place * compiled.BIN_WIDTH)), None
        headline = angle_headline(self._title(), self._limit)
        note = _NEVER_COMMANDED if value is None else ""
        return Judgement(headline, self._limit, value, time, peaks=worst.peaks, note=note)

    def _title(self) -> str:
        spec, title = self.spec, "pointing error"
        if spec.axis:
            title += f" about {spec.axis}"
        elif spec.boresight is not None:
            title += " of the boresight ({:.3g}, {:.3g}, {:.3g})".format(*spec.boresight + 0)
        if self._window:
            title = f"change within {in_words(self._window)} of the {title}"
        title = f"Peak {title}" if spec.always else f"{spec.percentile:g} % bound on the {title}"
        title += " in " + " and ".join(f'"{mode}"' for mode in spec.modes) if spec.modes else ""
        return f'{title} for "{spec.name}"' if spec.name else title


class Settling:
    """The longest time from the start of a stay until the error is within a band for good."""

    def __init__(self, limit: float, band: float, after: float) -> None:
        self._limit, self._band, self._after = limit, band, after
        self._start: float | None = None  # of the stay that is being flown
        self._settled: float | None = None
        self._last = 0.0
        self._longest: tuple[float, float] | None = None  # a settling time, and when it ended
        self._unsettled: float | None = None  # the start of the first stay that never settled

    def add(self, t: Array, commanded: Array, flown: Array) -> None:
        if self._start is None:
            self._start, self._settled = float(t[0]), None
        outside = np.flatnonzero(errors_of(commanded, flown)[1] > self._band)
        if outside.size or self._settled is None:
            first = outside[-1] + 1 if outside.size else 0
            self._settled = float(t[first]) if first < len(t) else None
        self._last = float(t[-1])

    def end_stay(self) -> None:
        """Count the stay, unless it ended before `after` or too soon to tell."""
        start, self._start = self._start, None
        if start is None or self._last < self._after:
            return
        if self._settled is not None:
            self._longest = max((self._settled - start, self._settled), self._longest or (0, -1))
        elif self._last - start >= self._limit and self._unsettled is None:
            self._unsettled = start

    def judgement(self) -> Judgement:
        self.end_stay()
        band = angle_headline("", self._band).show(self._band)
        headline = Headline(f"Settling time to within {band}", "s")
        if self._unsettled is not None:
            note = f"the error never settled after {in_words(self._unsettled)}"
            return Judgement(headline, self._limit, None, note=note.removesuffix(" after 0 s"))
        if self._longest is None:
            note = "could not be judged, since no attitude was commanded for that long"
            return Judgement(headline, self._limit, None, note=note)
        value, time = self._longest
        return Judgement(headline, self._limit, value, None if value in (0, time) else time)
