"""Any Orekit attitude provider as a gyrostat law."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from typing_extensions import Self

from gyrostat.environment.breaks import just_before
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.table import refine
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs import limits
from gyrostat.inputs.options import option
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, as_quaternion, as_rotation
from gyrostat_adapters.hosts import refuse_unless
from gyrostat_adapters.orekit.agreement import check_earth_orientation
from gyrostat_adapters.orekit.borrowing import PROPAGATOR, PROVIDER, borrowed, parts_of
from gyrostat_adapters.orekit.bridge import as_list, cast, explained, is_java, is_running, java
from gyrostat_adapters.orekit.centres import Centre, turning
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.orbits import propagate_through
from gyrostat_adapters.orekit.values import as_date, as_dates, as_vectors, gcrf, wxyz

_SEQUENCE = "org.orekit.attitudes.AttitudesSequence"
_TOLERANCE = np.full(9, 2e-8)  # of each element of the rotation matrix
_TURN = 0.5  # rad between the first knots, so that a spin is not taken for rest
_JUMP = 1e-4  # rad


class OrekitLaw(Law):
    """Follow an Orekit AttitudeProvider, such as its yaw steering or target pointing."""

    name = "orekit"

    provider: Any = option("The AttitudeProvider. It can be given in the law's place.")
    frame: Any = option("About another body than the Earth: an inertial frame at its centre.", None)

    @classmethod
    def adopt(cls, foreign: object) -> Self | None:
        return cls(provider=foreign) if is_provider(foreign) else None

    def check(self) -> None:
        known = is_provider(self.provider)
        refuse_unless(known, self.provider, "an Orekit AttitudeProvider", "provider")

    def as_dict(self) -> dict[str, Any]:
        return {self.name_key: self.name, "provider": type(self.provider).__name__}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrekitLaw) and other.provider is self.provider

    __hash__ = Law.__hash__

    def prepare(self, context: Context) -> Guidance:
        start()
        ephemeris = context.need_ephemeris()
        if self.frame is None and not ephemeris.central_body.is_earth:
            raise InputError(
                f"is missing, and the orbit is about {ephemeris.central_body.title}. The provider "
                "must be shown it in the script's own frame for that body. "
                'Give {"name": "orekit", "provider": ..., "frame": ...}.',
                key="frame",
            )
        with explained():
            centre = Centre.on(ephemeris.central_body, as_date(ephemeris.epoch), self.frame)
            return SampledProvider(self.provider, ephemeris, centre)


def is_provider(value: object) -> bool:
    """Say whether an object is an AttitudeProvider, written in Java or in Python."""
    if value is None or isinstance(value, str | dict | Law) or not is_running():
        return False
    try:
        return is_java(cast(value, PROVIDER), PROVIDER)
    except TypeError:
        return False


@contextmanager
def switched(provider: Any, ephemeris: Ephemeris, centre: Centre) -> Iterator[None]:
    """Lend a provider whose sequences know when they switch, which they learn by propagation."""
    with borrowed(provider):
        sequences = [
            cast(part, _SEQUENCE) for part in parts_of(provider) if is_java(part, _SEQUENCE)
        ]
        lists_switches = hasattr(provider, "getEventDetectors")  # Orekit 12's do not
        if provider.getEventDetectors().count() if lists_switches else sequences:
            state = java("org.orekit.propagation.SpacecraftState")
            # Orekit interpolates between two states, so each break has one on either side.
            t = np.union1d(ephemeris.knots, np.maximum(ephemeris.breaks - 1e-2, 0))
            orbits = _orbits(ephemeris, centre, t[np.append(np.diff(t) > 2e-3, True)])
            listed = java("org.orekit.propagation.analytical.Ephemeris")
            propagator = cast(listed(as_list(map(state, orbits)), 2), PROPAGATOR)
            propagator.setAttitudeProvider(provider)
            for sequence in [] if lists_switches else sequences:
                sequence.registerSwitchEvents(propagator)
            propagate_through(propagator, orbits[0].getDate(), orbits[-1].getDate())
        yield


def _orbits(ephemeris: Ephemeris, centre: Centre, t: Array) -> list[Any]:
    orbit = java("org.orekit.orbits.CartesianOrbit")
    stamped = java("org.orekit.utils.TimeStampedPVCoordinates")
    state, change = ephemeris.state(t), ephemeris.state(t, 1)
    vectors = map(as_vectors, (state[:, :3], state[:, 3:], change[:, 3:]))
    rows = zip(as_dates(ephemeris.epoch, t), *vectors, strict=True)
    states, frame = [stamped(*row) for row in rows], centre.frame
    if not centre.body.is_earth:
        states = [turning(gcrf(), frame, s.getDate()).transformPVCoordinates(s) for s in states]
    return [orbit(each, frame, ephemeris.central_body.mu) for each in states]


def _attitudes(provider: Any, ephemeris: Ephemeris, centre: Centre, t: Array) -> Iterator[Any]:
    frame, get = gcrf(), provider.getAttitude
    for part in np.array_split(t, len(t) // 10_000 + 1):
        for orbit in _orbits(ephemeris, centre, part):
            yield get(orbit, orbit.getDate(), centre.frame).withReferenceFrame(frame)


def rotations_along(provider: Any, ephemeris: Ephemeris, centre: Centre, t: Array) -> Array:
    """Return a provider's quaternions at some times of an orbit."""
    attitudes = _attitudes(provider, ephemeris, centre, t)
    rows = np.array([wxyz(each.getRotation()) for each in attitudes])
    if not np.isfinite(rows).all():
        first = t[~np.isfinite(rows).all(axis=1)].min()
        raise InputError(f"The provider gives no finite attitude at t = {first:g} s.")
    return rows.reshape(-1, 4)


class SampledProvider(Guidance):
    """A spline through a provider's rotation matrices, split at each kink.

    Many providers leave out a rate or an acceleration, or give a Keplerian one, and the wheels'
    loads come from exactly those. So both are derived from the rotation.
    """

    def __init__(self, provider: Any, ephemeris: Ephemeris, centre: Centre) -> None:
        provider, self.span = cast(provider, PROVIDER), (0.0, ephemeris.duration)
        if centre.body.is_earth:
            check_earth_orientation(*as_dates(ephemeris.epoch, np.array(self.span)))
        with switched(provider, ephemeris, centre):
            t = _first_knots(provider, ephemeris, centre)
            most = min(8 * len(t) + 20_000 + math.ceil(ephemeris.duration), limits.MAX_KNOTS)
            matrices = partial(_matrices, provider, ephemeris, centre)
            self._table, errors = refine(matrices, t, _TOLERANCE, most, ephemeris.breaks)
        # Where the orbit jumps, so does any law that follows it.
        own = np.setdiff1d(self._table.breaks, ephemeris.breaks)
        steps = np.abs(self._table(own) - self._table(just_before(own))).max(axis=1, initial=0)
        if (steps > _JUMP).any():
            raise InputError(
                f"The provider's attitude jumps near t = {own[steps > _JUMP][0]:.6g} s, and no "
                "body can follow that. Join its laws by an AttitudesSequence with a transition "
                "time."
            )
        if errors.max() > _JUMP:
            raise InputError(
                f"The provider's attitude is too rough to follow: only to {errors.max():.2g} rad. "
                "Smooth it, or shorten the run."
            )

    def breaks(self) -> Array:
        return np.asarray(self._table.breaks)

    def evaluate(self, t: Array) -> Motion:
        matrix, first, second = (self._table(t, order).reshape(-1, 3, 3) for order in range(3))
        # Rᵀ Ṙ = [ω×], and the skew part of Rᵀ R̈ is [ω̇×].
        rate, acceleration = (_axial(matrix.swapaxes(1, 2) @ change) for change in (first, second))
        return Motion(as_quaternion(Rotation.from_matrix(matrix)), rate, acceleration)


def _matrices(provider: Any, ephemeris: Ephemeris, centre: Centre, t: Array) -> Array:
    if not len(t):
        return np.empty((0, 9))
    return as_rotation(rotations_along(provider, ephemeris, centre, t)).as_matrix().reshape(-1, 9)


def _first_knots(provider: Any, ephemeris: Ephemeris, centre: Centre) -> Array:
    t = ephemeris.knots
    attitudes = _attitudes(provider, ephemeris, centre, t)
    speeds = np.array([each.getSpin().getNorm() for each in attitudes])
    # The lesser of two speeds follows a lasting spin, and leaves a slew to the refinement.
    turns = np.diff(t) * np.nan_to_num(np.minimum(speeds[:-1], speeds[1:]))
    counts = np.maximum(np.ceil(turns / _TURN), np.ceil(np.diff(t) / 120))
    if counts.sum() > limits.MAX_KNOTS / 10:
        raise InputError("The provider spins too fast for so long a run. Shorten the run.")
    places = np.append(0, counts.cumsum())
    return np.interp(np.arange(places[-1] + 1), places, t)


def _axial(matrices: Array) -> Array:
    skew = (matrices - matrices.swapaxes(1, 2)) / 2
    return np.ascontiguousarray(skew[:, [2, 0, 1], [1, 2, 0]])
