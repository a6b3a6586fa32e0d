"""What the hosts' orbits have in common: a host's own object, held as an orbit source."""

from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from astropy.time import Time
from typing_extensions import Self

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.errors import InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat.orbits.two_body import StateVector
from gyrostat_adapters.formats.track import Track


class States(NamedTuple):
    """Rows of position and velocity (or of position alone) at seconds since `epoch`.

    They are from the centre of `body`, on the axes of the ICRF.
    """

    epoch: Time
    t: Array
    rows: Array
    body: CentralBody = EARTH

    @classmethod
    def at(cls, dates: Time, rows: Any, body: CentralBody = EARTH) -> "States":
        """Return the states at some dates, in the order given and counted from the earliest."""
        dates = dates.reshape(-1)
        if not len(dates):
            raise InputError("There are no states in it. Give at least one.")
        rows = np.asarray(rows, dtype=float).reshape(len(dates), -1)
        if not np.isfinite(rows).all():
            raise InputError("Its position or velocity is not finite. Check how it was made.")
        epoch = times.as_epoch(dates[dates.argmin()])
        return cls(epoch, times.seconds_since(epoch, dates), rows, body)


def package_of(value: object, *packages: str) -> str | None:
    """Return which of these packages an object's class derives from, importing none of them."""
    homes = (str(kind.__module__).partition(".")[0] for kind in type(value).__mro__)
    return next((home for home in homes if home in packages), None)


def is_a(value: object, *names: str) -> bool:
    """Say whether an object's class derives from one with any of these names."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def refuse_unless(recognised: bool, value: object, wanted: str, key: str) -> None:
    """Refuse an option that should have been a host's object."""
    if not recognised:
        raise InputError(
            f"= {shown(value)} is not {wanted}. Only a Python script can give one.", key=key
        )


class HostOrbit(OrbitSource):
    """A host's object. One state is followed as a two-body orbit, and several are interpolated."""

    wanted: ClassVar[str]

    orbit: Any = option("The host's own object. It can be given in the source's place.")

    @classmethod
    def recognises(cls, foreign: object) -> bool:
        raise NotImplementedError

    def read(self) -> States:
        """Return the states that the object holds."""
        raise NotImplementedError

    @classmethod
    def adopt(cls, foreign: object) -> Self | None:
        return cls(orbit=foreign) if cls.recognises(foreign) else None

    def check(self) -> None:
        refuse_unless(self.recognises(self.orbit), self.orbit, self.wanted, "orbit")

    def as_dict(self) -> dict[str, Any]:
        return {self.name_key: self.name, "orbit": type(self.orbit).__name__}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HostOrbit) and other.orbit is self.orbit

    __hash__ = OrbitSource.__hash__

    @cached_property
    def states(self) -> States:
        return self.read()

    def own_epoch(self) -> Time:
        return self.states.epoch

    def central_body(self) -> CentralBody:
        return self.states.body

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        own, t, rows, body = self.states
        if len(t) == 1:
            position, velocity = self.only_state().reshape(2, 3)
            about: dict[str, Any] = {} if body.is_earth else {"body": body.name, "mu": body.mu}
            source = StateVector(position=position, velocity=velocity, epoch=own, **about)
            return source.trajectory(epoch, duration)
        track = Track.of_states(f"The {type(self.orbit).__name__}", own, t, rows, body)
        return track.trajectory(float(times.seconds_since(own, epoch)), duration)

    def only_state(self) -> Array:
        """Return the position and velocity of an object that holds one state."""
        if self.states.rows.shape[1] < 6:
            raise InputError("A position with no velocity is not an orbit. Give the velocity too.")
        return self.states.rows[0]
