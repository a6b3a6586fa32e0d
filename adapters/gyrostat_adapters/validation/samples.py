"""The samples of an orbit file that a fit uses."""

from dataclasses import dataclass

import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats.track import Track

_FEWEST_POINTS = 6
_MOST_POINTS = 5000
_LONGEST = 31 * DAY


@dataclass(frozen=True)
class Samples:
    """GCRF states at `t` seconds after `epoch`, in an arc of `duration` that begins at `start`."""

    start: Time
    duration: float
    epoch: Time
    t: Array
    states: Array
    earth_fixed: Array  # for each, whether the file gave it in ITRF
    notes: list[str]

    @property
    def lowest(self) -> float:
        """The least distance from the Earth's centre."""
        return float(np.linalg.norm(self.states[:, :3], axis=1).min())


def own_samples(track: Track, wanted: Time | None, span: float) -> Samples:
    """Return the file's own samples from a date or its start, thinned if there are very many."""
    timeline, notes = track.timeline, []
    start = timeline.start
    if wanted is not None:
        seconds = float(times.seconds_since(timeline.epoch, wanted))
        if timeline.edges[0] - 1e-6 <= seconds < timeline.edges[-1]:
            start = seconds
        else:
            notes.append("The scenario's epoch is outside the file, so it is flown from the start.")
    end = min(start + span, timeline.spans[:, 3].max())
    if end - start > _LONGEST:
        raise InputError(f"is past the limit of {_LONGEST / DAY:g} days. Shorten it.", key="span")
    if end < start + 0.9 * span:
        notes.append(f"The file ends after {times.in_words(end - start)}.")
    parts = timeline.samples([arc.t for arc in track.arcs], start, end)
    arcs = [(track.arcs[index], rows) for index, rows in parts]
    count = sum(len(rows) for _, rows in arcs)
    if count < _FEWEST_POINTS:
        raise InputError(
            f"It has {count} samples in {times.in_words(max(end - start, 0))}, and a fit needs "
            f"{_FEWEST_POINTS}. Give a longer span, or a file with more.",
            file=timeline.file,
        )
    t = np.concatenate([arc.t[rows] for arc, rows in arcs])
    states = np.concatenate([arc.samples[rows] for arc, rows in arcs])
    fixed = np.concatenate([np.full(len(rows), arc.frame == "ITRF") for arc, rows in arcs])
    if not arcs[0][0].has_velocity:
        track.check(t[0], t[1])  # the fit starts from a velocity that is found by interpolation
    elif any(arc.coarse for arc, _ in arcs):
        notes.append("The file is too coarse to interpolate. The fit needs only its samples.")
    if len(arcs) > 1:
        notes.append(f"One orbit is fitted through {len(arcs)} segments, and any burns between.")
    stride = -(-count // _MOST_POINTS)
    if stride > 1:
        notes.append(f"One sample in {stride} is used.")
    t, states, fixed = t[::stride], states[::stride], fixed[::stride]
    begins, epoch = (times.time_at(timeline.epoch, seconds) for seconds in (start, t[0]))
    return Samples(begins, t[-1] - start, epoch, t - t[0], states, fixed, notes)
