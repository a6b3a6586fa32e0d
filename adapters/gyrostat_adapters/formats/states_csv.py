"""A CSV file of positions, or of positions and velocities, as an orbit source."""

from functools import cached_property
from typing import Literal

import numpy as np

from gyrostat.environment.central_body import BodyName, body_named
from gyrostat.environment.frames import FRAMES, states_to_gcrf
from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs import times
from gyrostat.inputs.columns import Column, Header, has_columns, unit_factor
from gyrostat.inputs.options import option
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats.arc import Arc, position_rounding
from gyrostat_adapters.formats.ccsds import check_axes, earth_frame
from gyrostat_adapters.formats.dated_csv import DatedCSV
from gyrostat_adapters.formats.timeline import increasing
from gyrostat_adapters.formats.track import Track, TrackSource, check_radii

_POSITION = [Column(x, "m", (f"r{x}", f"p{x}", f"pos{x}", f"position{x}")) for x in "xyz"]
_VELOCITY = [Column(f"v{x}", "m/s", (f"{x}dot", f"vel{x}", f"velocity{x}")) for x in "xyz"]
_FASTEST = 1e5  # m/s
_NOT_FALLING = 0.03  # of gravity; the Earth's turning adds 0.12 or more


class StatesCSV(TrackSource, DatedCSV):
    """A CSV file of dated positions and velocities, whose frame and units you state."""

    name = "csv"

    frame: str = option('That of the states, such as "GCRF", "EME2000", "TEME" or "ITRF".')
    units: Literal["m", "km"] | None = option(
        "Of positions, and of velocities per second. Not needed if every heading has its unit.",
        None,
    )
    body: BodyName = option("The body from whose centre the positions are.", "earth")

    def check(self) -> None:
        super().check()
        if (frame := earth_frame(self.frame.strip().upper())) is None:
            hint = did_you_mean(self.frame, FRAMES)
            raise InputError(f"= {shown(self.frame)} is not a known frame. {hint}", key="frame")
        with located("frame"):
            check_axes(frame, body_named(self.body))
        if self.columns is not None and len(self.columns) not in (4, 7):
            raise InputError(
                'needs four or seven headings, as ["time", "x", "y", "z", "vx", "vy", "vz"].',
                key="columns",
            )

    @cached_property
    def track(self) -> Track:
        text, frame = read_text(self.file), str(earth_frame(self.frame.strip().upper()))
        moving = len(self.columns) == 7 if self.columns else has_columns(text, _VELOCITY[:1])
        columns, body = _POSITION + _VELOCITY * moving, body_named(self.body)
        with located(file=self.file):
            instants, cells = self._read(text, columns)
            t, lines = times.seconds_since(instants[0], instants), cells.lines.tolist()
            states = np.zeros((len(t), 6))
            factors = self._factors(cells.header, columns)
            states[:, : len(columns)] = np.clip(cells.numbers, -1e100, 1e100) * factors
            rows = increasing(t, states, lines)
            if len(rows) < 2:
                raise InputError("It has one position. Give a file with more.")
            check_radii(states[rows, :3], lines, rows, "right", body)
        rounding = position_rounding(states[:, :3])
        states = states_to_gcrf(frame, instants[0], t[rows], states[rows])
        arc = Arc(
            t[rows],
            states[:, :3],
            states[:, 3:] if moving else None,
            self.file,
            frame,
            rounding,
            body,
        )
        _check_motion(arc, self.file)
        return Track.of_one(self.file.stem, arc, self.file, instants[0])

    def _factors(self, header: Header, columns: list[Column]) -> list[float]:
        factors = []
        for column, name, written in zip(columns, header.names[1:], header.units[1:], strict=True):
            unit = str(column.unit)
            stated = self.units and unit_factor(self.units + unit.removeprefix("m"), unit)
            factor = unit_factor(written, unit) if written else stated
            if not factor and written:
                raise InputError(
                    f"{name} is in {shown(written)}, which is not a unit like {unit}. If that is "
                    "part of its name, list the headings in columns.",
                    line=header.line,
                )
            if not factor:
                raise InputError(
                    f'is missing, and the heading {name} has no unit. Give "m" or "km".',
                    key="units",
                )
            if stated and not np.isclose(factor, stated):
                raise InputError(
                    f'= "{self.units}", but the heading {name} says {shown(written)}. Leave it '
                    "out, or correct the heading.",
                    key="units",
                    line=header.line,
                )
            factors.append(factor)
        return factors


def _check_motion(arc: Arc, file: FilePath) -> None:
    """Catch a wrong unit or frame, by how the positions move."""
    speed = np.median(np.linalg.norm(np.diff(arc.position, axis=0), axis=1) / np.diff(arc.t))
    if speed > _FASTEST:
        raise InputError(
            f"The positions move at {speed / 1e3:.3g} km/s, which no satellite does. Check their "
            "unit, and that of the time.",
            file=file,
        )
    arc.check_gravity(file, _NOT_FALLING)


def holds_states(text: str) -> bool:
    """Tell whether a file's text has the usual headings of a position."""
    return has_columns(text, _POSITION)
