"""States carried between Orekit, poliastro and astropy, with their epochs, frames and centres."""

from typing import Any

from gyrostat_adapters.astropy import as_coordinates
from gyrostat_adapters.orekit.orbits import to_orekit
from gyrostat_adapters.poliastro.orbits import as_poliastro, fork_of, frame_about
from gyrostat_adapters.states import states_of

__all__ = ["to_astropy", "to_orekit", "to_poliastro"]


def to_poliastro(orbit: Any, *, times: Any = None, package: str | None = None) -> Any:
    """Return one state as a poliastro Orbit, or several as an Ephem.

    `orbit` is whatever `to_orekit` takes, an Ephem, an array of coordinates or a Run. `times`
    says when to sample it: astropy Times, Orekit dates, or time since its epoch. `package` is
    "poliastro", "hapsira" or "boinor"; by default, the one that the script uses.
    """
    fork = fork_of(orbit, package)
    return as_poliastro(fork, *states_of(orbit, times))


def to_astropy(orbit: Any, *, times: Any = None) -> Any:
    """Return one state or several as a SkyCoord with velocity. See `to_poliastro`.

    Its frame is GCRS about the Earth and HCRS about the Sun. About any other body it is
    poliastro's, such as MarsICRS, since astropy has none.
    """
    dates, rows, body = states_of(orbit, times)
    from astropy.coordinates import GCRS, HCRS

    frame = {"Earth": GCRS, "Sun": HCRS}.get(body.name) or frame_about(body, orbit)
    return as_coordinates(dates, rows, frame)
