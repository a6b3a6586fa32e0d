"""An orbit file against Orekit's propagation with our surface forces."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.errors import InputError, located
from gyrostat.inputs import times
from gyrostat.inputs.options import relative_to
from gyrostat.inputs.reading import FilePath, read_toml
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters import orekit
from gyrostat_adapters.formats.track import Track, TrackSource
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.fit import fit
from gyrostat_adapters.validation.result import Validation
from gyrostat_adapters.validation.surfaces import flown_surfaces, plates

_FEWEST_POINTS = 6  # eighteen numbers, for at most eight unknowns
_MOST_POINTS = 5000
_LONGEST = 31 * DAY


def fit_orbit(
    source: TrackSource,
    span: float,
    given: Scenario | FilePath | None,
    orekit_data: FilePath | None,
) -> Validation:
    """Fit the initial state and the surface forces' scales to a file's own samples."""
    track, notes = source.track, []
    timeline = track.timeline
    scenario = None if given is None else _along(source, given)
    start = timeline.start
    if scenario and scenario.epoch is not None:
        wanted = float(times.seconds_since(timeline.epoch, scenario.epoch))
        if timeline.edges[0] - 1e-6 <= wanted < timeline.edges[-1]:
            start = wanted
        else:
            notes.append("The scenario's epoch is outside the file, so it is flown from the start.")
    end = min(start + span, timeline.spans[:, 3].max())
    if end - start > _LONGEST:
        raise InputError(f"is past the limit of {_LONGEST / DAY:g} days. Shorten it.", key="span")
    if end < start + 0.9 * span:
        notes.append(f"The file ends after {times.in_words(end - start)}.")
    t, states = _samples(track, start, end, notes)
    epoch = times.time_at(timeline.epoch, t[0])

    orekit.start(orekit_data)
    lowest = float(np.linalg.norm(states[:, :3], axis=1).min())
    if scenario and scenario.spacecraft.facets:
        surfaces = flown_surfaces(_flown(scenario, timeline.epoch, start, t[-1]), lowest)
    else:
        surfaces = plates(lowest)
        if scenario:
            notes.append("The scenario's spacecraft has no facets, so plates stand in for it.")
    dynamics = Dynamics(epoch, t - t[0], states[0], lowest, surfaces)
    with located(file=timeline.file):
        found = fit(dynamics, states)
    scales = dict(zip(surfaces.scaled, found.scales.tolist(), strict=True))
    if scales.get("aero", 0) < -0.05:
        notes.append(
            "The fitted drag is negative, which no real air gives. It is standing in for what the "
            "model lacks, most likely terms of the gravity field."
        )
    if not found.converged:
        notes.append("The fit did not settle. The file may hold a manoeuvre: try a shorter span.")
    return Validation(
        kind="orbit",
        file=str(timeline.file),
        satellite=track.name,
        epoch=epoch,
        t=t - t[0],
        residuals=found.residuals,
        forces=dynamics.descriptions | surfaces.described(scales),
        scales=scales,
        state=found.state,
        notes=[*notes, *dynamics.notes],
    )


def _along(source: TrackSource, given: Scenario | FilePath) -> Scenario:
    """Return the scenario on the file's orbit. A scenario file need not give another."""
    ours: dict[str, Any] = {"orbit": source, "duration": DAY}
    if isinstance(given, Scenario):
        return given.replace(**ours)
    table = {key: value for key, value in read_toml(given).items() if key.lower() not in ours}
    with located(file=given), relative_to(Path(given).parent):
        return Scenario(**table, **ours)


def _flown(scenario: Scenario, origin: Time, start: float, end: float) -> Run:
    # The file's orbit is the true one, so there is no need to iterate orbit and attitude.
    epoch = times.time_at(origin, start)
    return scenario.replace(epoch=epoch, duration=end - start, output_step=None).run()


def _samples(track: Track, start: float, end: float, notes: list[str]) -> tuple[Array, Array]:
    """Return the times and states of the file's own samples, thinned if there are very many."""
    parts = track.timeline.samples([arc.t for arc in track.arcs], start, end)
    count = sum(len(rows) for _, rows in parts)
    if count < _FEWEST_POINTS:
        raise InputError(
            f"It has {count} samples in {times.in_words(max(end - start, 0))}, and a fit needs "
            f"{_FEWEST_POINTS}. Give a longer span, or a file with more.",
            file=track.timeline.file,
        )
    t = np.concatenate([track.arcs[index].t[rows] for index, rows in parts])
    states = np.concatenate([track.arcs[index].samples[rows] for index, rows in parts])
    if not track.arcs[parts[0][0]].has_velocity:
        track.check(t[0], t[1])  # the fit starts from a velocity that is found by interpolation
    elif any(track.arcs[index].coarse for index, _ in parts):
        notes.append("The file is too coarse to interpolate. The fit needs only its samples.")
    if len(parts) > 1:
        notes.append(f"One orbit is fitted through {len(parts)} segments, and any burns between.")
    stride = -(-count // _MOST_POINTS)
    if stride > 1:
        notes.append(f"One sample in {stride} is used.")
    return t[::stride], states[::stride]
