"""States carried between Orekit, poliastro and astropy, with their epochs and frames."""

from typing import Any

from gyrostat_adapters.astropy import as_coordinates
from gyrostat_adapters.orekit.orbits import to_orekit
from gyrostat_adapters.poliastro.orbits import as_poliastro, fork_of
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
    """Return one state or several as a GCRS SkyCoord with velocity. See `to_poliastro`."""
    return as_coordinates(*states_of(orbit, times))
