"""What is asked for, from Python or a TOML file, and the way from it to a checked plan."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator, PrivateAttr
from typing_extensions import Self

from gyrostat.environment.rotation import ReferencePlane
from gyrostat.errors import InfeasibleError, InputError, located
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import Epoch, in_words
from gyrostat.inputs.units import SI, Angle, Duration, shown, to_si
from gyrostat.kernel.quaternion import conjugate, from_rotation_vector, multiply
from gyrostat.kernel.types import Quaternion, as_tuple
from gyrostat.orbits.sampling import start_of
from gyrostat.planning.reorientation import search
from gyrostat.planning.reorientation.arcs import MAX_STRENGTH
from gyrostat.planning.reorientation.descent import miss_of
from gyrostat.planning.reorientation.elements import Elements, from_radians
from gyrostat.planning.reorientation.ellipse import Ellipse
from gyrostat.planning.reorientation.plan import Arc, Plan
from gyrostat.planning.reorientation.problem import REVOLUTION, Problem, Schedule
from gyrostat.planning.reorientation.turn import turn_in_time
from gyrostat.registry import AnyOrbit

_REACHED = 1e-8  # rad; a target this near needs no plan
_GREATEST_MISS = 1e-7  # rad
_WEIGHT_UNITS = {"delta-v": "m/s2", "energy": "m2/s4"}


class Target(Options):
    """The angles to reach. One that is left out keeps the orbit's own value."""

    inclination: Angle | None = option("From 0 to 180 degrees. Default: the orbit's.", None)
    raan: Angle | None = option("Right ascension of the node. Default: the orbit's.", None)
    argument_of_periapsis: Angle | None = option(
        'Counts only with match = "orientation". Default: the orbit\'s.', None
    )

    def check(self) -> None:
        if self.inclination is not None and not 0 <= self.inclination <= math.pi:
            raise InputError("is outside 0 to 180 deg.", key="inclination")
        if all(value is None for value in self.as_dict().values()):
            raise InputError("is empty. Give any of inclination, raan and argument_of_periapsis.")


def _weight(value: Any, info: Any) -> float:
    objective = info.data.get("objective")
    if objective not in _WEIGHT_UNITS:
        raise InputError('has no use with objective = "time". Take "delta-v" or "energy".')
    weight = to_si(value, _WEIGHT_UNITS[objective])
    if weight < 0:
        raise InputError(f"= {shown(value)} is negative. Give 0 or more.")
    return weight


class Reorientation(Options):
    """A request to turn an orbit by thrust along its normal. `plan` answers it."""

    name: str = option("Free text, shown in the report.", "")
    epoch: Epoch | None = option("The UTC date of t = 0. Default: the orbit's own.", None)
    orbit: AnyOrbit = option("The orbit to turn. Its osculating ellipse at the epoch is taken.")
    target: Target = option("A table with any of inclination, raan and argument_of_periapsis.")
    reference_plane: ReferencePlane | None = option(
        "Of the target's angles. Default: that of the orbit's elements, or else the body's "
        "equator, which about the Earth is GCRF's.",
        None,
    )
    max_acceleration: Annotated[float, SI("m/s2", positive=True)] = option(
        "The engine's thrust over the mass. It can act either way along the orbit's normal."
    )
    match: Literal["plane", "orientation"] = option(
        'What must reach the target: "orientation" is the plane and the line of apsides.', "plane"
    )
    objective: Literal["time", "delta-v", "energy"] = option(
        "What to make least: the duration, ∫|u| dt or ∫u² dt. The last two need `max_duration`, "
        "`time_weight` or both.",
        "time",
    )
    max_duration: Duration | None = option("The deadline, counted from the epoch.", None)
    time_weight: Annotated[float, PlainValidator(_weight)] | None = option(
        "What a second costs: the plan makes time_weight × duration + the objective least. In "
        'm/s2 for "delta-v", and in m2/s4 for "energy".',
        None,
    )

    _file: FilePath | None = PrivateAttr(None)

    def check(self) -> None:
        if self.objective != "time" and self.max_duration is None and not self.time_weight:
            raise InputError(
                f'is missing. "{self.objective}" has no least value without a limit on time, as '
                'slower is always cheaper. Add one, such as "5 d", or a time_weight.',
                key="max_duration",
            )

    @classmethod
    def from_file(cls, path: FilePath) -> Self:
        request = super().from_file(path)
        request._file = path
        return request

    def plan(self) -> Plan:
        """Search for the best plan, and check it by an independent integration."""
        with located(file=self._file):
            epoch = start_of(self.orbit, self.epoch)
            with located("orbit"):
                orbit = Ellipse.of(self.orbit, epoch, self.reference_plane)
            asked = {key: value for key, value in self.target if value is not None}
            target = orbit.angles._replace(**{key: np.asarray(v) for key, v in asked.items()})
            start = _in_axes_of(target, orbit, self.match == "plane")
            problem = self._problem(orbit, start)
            arcs = self._arcs(orbit, problem) if problem.angle > _REACHED else ()
        rows = np.array(arcs).reshape(-1, 3)
        turn = turn_in_time(orbit.position, orbit.velocity, rows, orbit.body.mu)
        miss = math.hypot(*miss_of(multiply(start, turn), problem.plane))
        if not miss <= _GREATEST_MISS:
            raise InfeasibleError(
                f"The best plan found fails its check: it ends {miss:.2g} rad from the target. "
                "Try a shorter max_duration, or split the turn in two."
            )
        return Plan(self, epoch, arcs, target, miss, orbit)

    def _problem(self, orbit: Ellipse, start: Quaternion) -> Problem:
        strength = orbit.strength(self.max_acceleration)
        if strength > MAX_STRENGTH:
            raise InputError(
                f"= {self.max_acceleration:g} m/s2 is past the limit for this orbit, "
                f"{MAX_STRENGTH / orbit.strength(1.0):.3g} m/s2. It is thrust over mass.",
                key="max_acceleration",
            )
        full = self.max_acceleration ** (2 if self.objective == "energy" else 1)
        deadline = self.max_duration and float(orbit.anomaly_at(self.max_duration)) - orbit.anomaly
        return Problem(
            start=start,
            plane=self.match == "plane",
            strength=strength,
            eccentricity=orbit.eccentricity,
            anomaly=orbit.anomaly,
            objective=self.objective,
            time_weight=self.time_weight / full if self.time_weight else 0.0,
            deadline=math.inf if deadline is None else deadline,
        )

    def _arcs(self, orbit: Ellipse, problem: Problem) -> tuple[Arc, ...]:
        limit = f"the limit of {search.MAX_REVOLUTIONS} revolutions"
        limit += f" ({in_words(search.LONGEST / orbit.mean_motion)})"
        uses_all_time = self.objective == "energy" and not self.time_weight
        if uses_all_time and problem.deadline > search.LONGEST:
            raise InputError(f"is past {limit}. Shorten it.", key="max_duration")
        try:
            schedule = search.quickest(problem)
        except search.TooSlowError as error:
            raise InputError(
                f"= {self.max_acceleration:g} m/s2 would need about {error.span / REVOLUTION:.2g} "
                f"revolutions, past {limit}. Raise it, or plan the turn in parts.",
                key="max_acceleration",
            ) from None
        least = float(orbit.seconds_at(schedule.edges[-1]))
        if self.max_duration is not None and least > self.max_duration * (1 + 1e-12):
            raise InfeasibleError(
                f"No plan reaches the target within max_duration = {self.max_duration:.8g} s. "
                f'The least time is {least:.2f} s: give max_duration = "{math.ceil(least)} s" '
                "or more, or raise max_acceleration."
            )
        try:
            schedule = schedule if self.objective == "time" else search.cheapest(problem, schedule)
        except search.TooSlowError:
            raise InputError(
                f"is so small that the best plan is past {limit}. Raise it, or add a max_duration.",
                key="time_weight",
            ) from None
        return self._in_seconds(orbit, schedule)

    def _in_seconds(self, orbit: Ellipse, schedule: Schedule) -> tuple[Arc, ...]:
        t = np.clip(orbit.seconds_at(schedule.edges), 0.0, self.max_duration)
        t[0] = 0.0
        accelerations = self.max_acceleration * np.clip(schedule.levels, -1, 1)
        rows = np.column_stack([t[:-1], t[1:], accelerations]).tolist()
        return tuple(
            arc for arc in map(Arc._make, rows) if arc.acceleration and arc.end > arc.start
        )


def _in_axes_of(target: Elements, orbit: Ellipse, plane: bool) -> Quaternion:
    """Return the orbit's quaternion in the target's axes: for a plane, its nearest ones."""
    q = multiply(conjugate(as_tuple(from_radians(*target))), orbit.quaternion)
    return conjugate(from_rotation_vector(miss_of(conjugate(q), True))) if plane else q


def reorient(
    orbit: Any,
    target: Any,
    *,
    max_acceleration: Any,
    match: str = "plane",
    objective: str = "time",
    max_duration: Any = None,
    time_weight: Any = None,
    epoch: Any = None,
    reference_plane: Any = None,
) -> Plan:
    """Plan the turn of an orbit by thrust along its normal.

    `orbit` is anything that `simulate` takes, and `target` a dict with any of "inclination",
    "raan" and "argument_of_periapsis". The other arguments are the options of `Reorientation`.
    """
    options: dict[str, Any] = {"match": match, "objective": objective}
    return Reorientation(
        orbit=orbit,
        target=target,
        max_acceleration=max_acceleration,
        max_duration=max_duration,
        time_weight=time_weight,
        epoch=epoch,
        reference_plane=reference_plane,
        **options,
    ).plan()
