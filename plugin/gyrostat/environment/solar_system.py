"""Where the Sun, the Moon and the planets are: from erfa's series, or from a JPL kernel."""

from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import AU
from gyrostat.environment import jpl
from gyrostat.environment.central_body import EARTH, MOON, CentralBody
from gyrostat.inputs import times
from gyrostat.inputs.options import File, Options, option
from gyrostat.kernel.types import Array


class SolarSystem(Options):
    """The source of the other bodies' positions, and whether they cast shadows."""

    kernel: File | None = option(
        'A JPL planetary ephemeris (SPK), such as "de440s.bsp". Default: erfa\'s series.', None
    )
    other_shadows: bool = option(
        "Whether the Moon shades an Earth orbit, and the Earth a lunar one.", True
    )

    def position(self, body: CentralBody, centre: CentralBody, epoch: Time, t: Any) -> Array:
        """Return one body's geometric position from another, on the ICRF's axes."""
        date = times.tt(epoch, t)
        if self.kernel is None:
            return series_state(body, centre, *date)[0] * AU
        return jpl.position(self.kernel, body, centre, *date)

    def occulter(self, centre: CentralBody) -> CentralBody | None:
        """Return the other body whose shadow counts on an orbit about `centre`."""
        return {"Earth": MOON, "Moon": EARTH}.get(centre.name) if self.other_shadows else None


BUILT_IN = SolarSystem()


def series_state(body: CentralBody, centre: CentralBody, day: Any, fraction: Any) -> Array:
    """Return position and velocity, in au and au a day, at a two-part Julian date in TT."""
    if {body.name, centre.name} <= {"Earth", "Moon"}:
        return _geocentric(body, day, fraction) - _geocentric(centre, day, fraction)
    return _heliocentric(body, day, fraction) - _heliocentric(centre, day, fraction)


def _geocentric(body: CentralBody, day: Any, fraction: Any) -> Any:
    return _zero(day + fraction) if body.is_earth else _stacked(erfa.ufunc.moon98(day, fraction))


def _heliocentric(body: CentralBody, day: Any, fraction: Any) -> Any:
    if body.is_sun:
        return _zero(day + fraction)
    if body.name in ("Earth", "Moon"):
        return _stacked(erfa.ufunc.epv00(day, fraction)[0]) + _geocentric(body, day, fraction)
    return _stacked(erfa.ufunc.plan94(day, fraction, body.naif_id // 100)[0])


def _zero(day: Any) -> Array:
    return np.zeros((2, *np.shape(day), 3))


def _stacked(state: Any) -> Array:
    return np.array([state["p"], state["v"]])
