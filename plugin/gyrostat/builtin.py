"""The plugins that come with gyrostat, offered through the same hooks as anyone's.

Each folder has a module for each plugin, and a class there that has a `name` is offered.
"""

from pathlib import Path

from gyrostat.hookspecs import hookimpl
from gyrostat.registry import PluginModule


def _found_in(folder: str) -> list[PluginModule]:
    sources = sorted(Path(__file__).with_name(folder).glob("[a-z]*.py"))
    return [PluginModule(f"gyrostat.{folder}.{source.stem}", source) for source in sources]


@hookimpl
def gyrostat_laws() -> list[PluginModule]:
    return _found_in("attitude")


@hookimpl
def gyrostat_models() -> list[PluginModule]:
    return _found_in("models")


@hookimpl
def gyrostat_controllers() -> list[PluginModule]:
    return _found_in("controllers")


@hookimpl
def gyrostat_effectors() -> list[PluginModule]:
    return _found_in("effectors")


@hookimpl
def gyrostat_sensors() -> list[PluginModule]:
    return _found_in("sensors")


@hookimpl
def gyrostat_estimators() -> list[PluginModule]:
    return _found_in("estimators")


@hookimpl
def gyrostat_orbit_sources() -> list[PluginModule]:
    return _found_in("orbits")
