"""The plugins that know a host or a file format. Importing them imports no host."""

from pathlib import Path

from gyrostat.hookspecs import hookimpl
from gyrostat.registry import PluginModule


def _modules(*paths: str) -> list[PluginModule]:
    here = Path(__file__).parent
    return [
        PluginModule(f"gyrostat_adapters.{path.replace('/', '.')}", here / f"{path}.py")
        for path in paths
    ]


@hookimpl
def gyrostat_laws() -> list[PluginModule]:
    files = _modules("formats/aem", "formats/orbex", "formats/quaternions_csv")
    return files + _modules("orekit/gnss", "orekit/law")


@hookimpl
def gyrostat_orbit_sources() -> list[PluginModule]:
    files = _modules("formats/oem", "formats/omm", "formats/sp3", "formats/states_csv")
    return files + _modules("astropy", "orekit/orbits", "poliastro/orbits")
