"""The plugins that know a host or a file format. Importing them imports no host."""

from gyrostat.hookspecs import Law, OrbitSource, hookimpl
from gyrostat_adapters.astropy import AstropyOrbit
from gyrostat_adapters.formats import AEM, OEM, OMM, ORBEX, SP3, QuaternionsCSV, StatesCSV
from gyrostat_adapters.orekit.gnss import GNSS
from gyrostat_adapters.orekit.law import OrekitLaw
from gyrostat_adapters.orekit.orbits import OrekitOrbit
from gyrostat_adapters.poliastro.orbits import PoliastroOrbit


@hookimpl
def gyrostat_laws() -> list[type[Law]]:
    return [AEM, GNSS, ORBEX, OrekitLaw, QuaternionsCSV]


@hookimpl
def gyrostat_orbit_sources() -> list[type[OrbitSource]]:
    return [AstropyOrbit, OEM, OMM, OrekitOrbit, PoliastroOrbit, SP3, StatesCSV]
