"""Any Orekit attitude provider as a gyrostat law."""

import math
import sys
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from typing_extensions import Self

from gyrostat.constants import MU_EARTH
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.table import Table, refine
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs import limits
from gyrostat.inputs.options import option
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, as_quaternion, as_rotation
from gyrostat_adapters.hosts import refuse_unless
from gyrostat_adapters.orekit.borrowing import restored
from gyrostat_adapters.orekit.jvm import as_java, explained, java, start
from gyrostat_adapters.orekit.values import (
    as_date,
    as_dates,
    as_list,
    as_vectors,
    gcrf,
    is_java,
    wxyz,
)

_PROVIDER = "org.orekit.attitudes.AttitudeProvider"
_TOLERANCE = np.full(9, 2e-8)  # of each element of the rotation matrix
_TURN = 0.5  # rad between the first knots, so that a spin is not taken for rest
_JUMP = 1e-4  # rad: an error that only a jump leaves


class OrekitLaw(Law):
    """Follow an Orekit AttitudeProvider, such as its yaw steering or target pointing."""

    name = "orekit"

    provider: Any = option("The AttitudeProvider. It can be given in the law's place.")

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
        provider = as_java(self.provider, _PROVIDER)
        with explained(), restored(provider):
            return _Sampled(provider, context.need_ephemeris())


def is_provider(value: object) -> bool:
    """Say whether an object is an AttitudeProvider, written in Java or in Python."""
    jpype = sys.modules.get("jpype")
    if value is None or not (jpype and jpype.isJVMStarted()):
        return False
    try:
        return is_java(as_java(value, _PROVIDER), _PROVIDER)
    except TypeError:
        return False


class _Sampled(Guidance):
    """A spline through the provider's rotation matrices.

    Many providers leave out a rate or an acceleration, or give a Keplerian one, and the wheels'
    loads come from exactly those. So both are derived from the rotation.
    """

    def __init__(self, provider: Any, ephemeris: Ephemeris) -> None:
        self._provider, self._ephemeris = provider, ephemeris
        self.span = (0.0, ephemeris.duration)
        if provider.getEventDetectors().count():
            self._trigger_switches()
        t = self._first_knots()
        most = min(len(t) + 20_000 + math.ceil(ephemeris.duration), limits.MAX_KNOTS)
        self._table, errors = refine(self._matrices, t, _TOLERANCE, most)
        if errors.max() > _JUMP:
            raise self._jump(self._table)

    def _orbits(self, t: Array) -> list[Any]:
        orbit, stamped = (
            java("org.orekit.orbits.CartesianOrbit"),
            java("org.orekit.utils.TimeStampedPVCoordinates"),
        )
        state, change = self._ephemeris.state(t), self._ephemeris.state(t, 1)
        vectors = map(as_vectors, (state[:, :3], state[:, 3:], change[:, 3:]))
        rows = zip(as_dates(self._ephemeris.epoch, t), *vectors, strict=True)
        return [orbit(stamped(*row), gcrf(), MU_EARTH) for row in rows]

    def _attitudes(self, t: Array) -> list[Any]:
        frame, get = gcrf(), self._provider.getAttitude
        return [
            get(orbit, orbit.getDate(), frame).withReferenceFrame(frame)
            for orbit in self._orbits(t)
        ]

    def _matrices(self, t: Array) -> Array:
        rows = [
            wxyz(attitude.getRotation())
            for part in np.array_split(t, len(t) // 10_000 + 1)
            for attitude in self._attitudes(part)
        ]
        if not np.isfinite(rows).all():
            first = t[~np.isfinite(rows).all(axis=1)].min()
            raise InputError(f"The provider gives no finite attitude at t = {first:g} s.")
        return as_rotation(rows).as_matrix().reshape(-1, 9)

    def _first_knots(self) -> Array:
        t = self._ephemeris.knots
        speeds = np.array([attitude.getSpin().getNorm() for attitude in self._attitudes(t)])
        # The lesser of two speeds follows a lasting spin, and leaves a slew to the refinement.
        turns = np.diff(t) * np.nan_to_num(np.minimum(speeds[:-1], speeds[1:]))
        counts = np.maximum(np.ceil(turns / _TURN), np.ceil(np.diff(t) / 120))
        if counts.sum() > limits.MAX_KNOTS / 10:
            raise InputError("The provider spins too fast for so long a run. Shorten the run.")
        places = np.append(0, counts.cumsum())
        return np.interp(np.arange(places[-1] + 1), places, t)

    def _trigger_switches(self) -> None:
        """A sequence of laws learns when it switches only by being propagated."""
        state = java("org.orekit.propagation.SpacecraftState")
        states = as_list(state(orbit) for orbit in self._orbits(self._ephemeris.knots))
        propagator = java("org.orekit.propagation.analytical.Ephemeris")(states, 4)
        propagator.setAttitudeProvider(self._provider)
        first = as_date(self._ephemeris.epoch)
        propagator.propagate(first, first.shiftedBy(float(self._ephemeris.duration)))

    def _jump(self, table: Table) -> InputError:
        knots = table.knots
        steps = np.linalg.norm(np.diff(table(knots), axis=0), axis=1) / np.diff(knots)
        return InputError(
            f"The provider's attitude jumps near t = {knots[steps.argmax()]:.6g} s, and no body "
            "can follow that. Join its laws by an AttitudesSequence with a transition time."
        )

    def evaluate(self, t: Array) -> Motion:
        matrix, first, second = (self._table(t, order).reshape(-1, 3, 3) for order in range(3))
        # Rᵀ Ṙ = [ω×], and the skew part of Rᵀ R̈ is [ω̇×].
        rate, acceleration = (_axial(matrix.swapaxes(1, 2) @ change) for change in (first, second))
        return Motion(as_quaternion(Rotation.from_matrix(matrix)), rate, acceleration)


def _axial(matrices: Array) -> Array:
    skew = (matrices - matrices.swapaxes(1, 2)) / 2
    return np.ascontiguousarray(skew[:, [2, 0, 1], [1, 2, 0]])
