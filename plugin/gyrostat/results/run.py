"""The result of a simulation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.time import Time
from scipy.spatial.transform import Rotation

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Guidance
from gyrostat.hookspecs.device import History
from gyrostat.hookspecs.review import Headline, Plotter
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, Motion, angle_between, as_rotation
from gyrostat.results.history import euler_angles, history_columns
from gyrostat.results.notebook import html_view
from gyrostat.results.saving import save_run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from gyrostat.simulation.scenario import Scenario


class Peaks(NamedTuple):
    """For each row, the greatest value at any step since the row before."""

    tracking_error: Array | None
    sun_angle: Array | None
    rate: Array


@dataclass(eq=False, repr=False)
class Run:
    """What was flown. Arrays are SI, with a row for each of `t`, seconds since `epoch`.

    Position and velocity are in GCRF. Rates, torques, forces, the dipole and `wheel_momentum`
    are in body axes.
    """

    scenario: "Scenario"
    ephemeris: Ephemeris
    guidance: Guidance | None
    step: float
    t: Array
    quaternion: Array
    rate: Array
    acceleration: Array
    wheel_momentum: Array
    wheels: Array  # each wheel's own momentum
    wheel_torques: Array
    dipole: Array
    commanded_quaternion: Array | None
    forces: dict[str, Array]  # by model
    torques: dict[str, Array]
    sun_axis: Array | None  # the body axis that `sun_angle` is measured from
    peaks: Peaks
    knots: AttitudeTable  # what `attitude` interpolates
    summary: dict[str, Any] = field(default_factory=dict)
    control_period: float | None = None
    prescribed: bool = False  # whether the body followed the law exactly
    effectors: dict[str, History] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)  # what the parts add to the history
    _initial_rate_error: float = 0.0
    _nominal: "Scenario | None" = None
    _plotters: list[Plotter] = field(default_factory=list)
    _headlines: dict[str, Headline] = field(default_factory=dict)
    _limits: dict[str, float] = field(default_factory=dict)
    _envelopes: dict[str, Array] = field(default_factory=dict)
    _events: dict[str, tuple[str, str]] = field(default_factory=dict)
    _origin: dict[str, Any] | None = None  # of a loaded run: what its file says of its inputs

    def __repr__(self) -> str:
        verdict = "".join(f"\n  {line['text']}" for line in self.summary.get("verdict", ()))
        start = times.as_text(self.epoch)[:19]
        return f"<Run of {times.in_words(self.duration)} from {start} UTC>{verdict}"

    def _repr_html_(self) -> str:
        return html_view(self)

    @property
    def epoch(self) -> Time:
        return self.ephemeris.epoch

    @property
    def duration(self) -> float:
        return float(self.t[-1])

    @cached_property
    def time(self) -> Time:
        """The date of each row."""
        return times.time_at(self.epoch, self.t)

    @cached_property
    def position(self) -> Array:
        return np.ascontiguousarray(self.ephemeris.position(self.t))

    @cached_property
    def velocity(self) -> Array:
        return np.ascontiguousarray(self.ephemeris.velocity(self.t))

    @cached_property
    def sun_direction(self) -> Array:
        """The unit vector from the spacecraft to the Sun, in GCRF."""
        sun = self.ephemeris.sun(self.t)
        return sun / np.linalg.norm(sun, axis=1, keepdims=True)

    @cached_property
    def sunlight(self) -> Array:
        """The share of the Sun's disc in view."""
        return self.ephemeris.sunlight(self.t)

    @cached_property
    def total_momentum(self) -> Array:
        """The momentum of the body and its effectors together, in GCRF."""
        body = self.rate @ self.scenario.spacecraft.inertia + self.wheel_momentum
        body += sum(each.momentum for each in self.effectors.values() if not each.commanded)
        return as_rotation(self.quaternion).apply(body)

    @cached_property
    def tracking_error(self) -> Array | None:
        """The angle from the commanded attitude to the body's, if there is a law."""
        command = self.commanded_quaternion
        return None if command is None else angle_between(command, self.quaternion)

    @cached_property
    def sun_angle(self) -> Array | None:
        """The angle from `sun_axis` to the Sun, if there is such an axis."""
        if self.sun_axis is None:
            return None
        axis = as_rotation(self.quaternion).apply(np.array(self.sun_axis))
        sine = np.linalg.norm(np.cross(axis, self.sun_direction), axis=1)
        return np.arctan2(sine, (axis * self.sun_direction).sum(axis=1))

    def motion(self, t: Any) -> Motion:
        """Return the attitude and its derivatives at any times in the run, like `attitude`."""
        seconds = times.within(times.seconds_since(self.epoch, t), 0.0, self.duration, "the run")
        motion = self.knots.evaluate(seconds.ravel())
        return motion[0] if seconds.ndim == 0 else motion

    def attitude(self, t: Any) -> Rotation:
        """Return the rotation from body axes to GCRF, within 1e-5 rad of what was flown.

        `t` is one time or many: seconds since the epoch, a quantity or an astropy Time.
        """
        return self.motion(t).attitude

    def euler_angles(self, sequence: str, frame: str = "gcrf", degrees: bool = False) -> Array:
        """Return three angles for each row, of the rotation from body axes to a frame.

        `frame` is "gcrf", "lvlh" (that of the law `nadir`) or "command". `sequence` and the order
        of the columns are those of scipy's `as_euler`, so "ZYX" gives yaw, pitch and roll.
        """
        return euler_angles(self, sequence, frame, degrees)

    def save(self, path: FilePath) -> None:
        """Write the run to one file, which `gyrostat.load_run` opens. A failure changes nothing."""
        save_run(self, path)

    def plot(self, *titles: str) -> "Figure":
        """Return a matplotlib figure of the main plots, or of those with these titles."""
        from gyrostat.results.figure import draw

        return draw(self, titles)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a copy of the rows as a pandas DataFrame, with the columns of history.csv."""
        import pandas as pd

        return pd.DataFrame(history_columns(self))
