"""The plugins that come with gyrostat, offered through the same hooks as anyone's.

Each folder has a module for each plugin, and a class there that has a `name` is offered.
"""

import pkgutil
from importlib import import_module

from gyrostat.hookspecs import Controller, Effector, Estimator, Law, Model, OrbitSource, Sensor, hookimpl
from gyrostat.registry import Kind


def _found_in(folder: str, kind: type[Kind]) -> list[type[Kind]]:
    package = import_module(f"gyrostat.{folder}")
    names = (found.name for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."))
    return [
        member
        for module in map(import_module, names)
        for member in vars(module).values()
        if isinstance(member, type)
        and member.__module__ == module.__name__
        and issubclass(member, kind)
        and "name" in vars(member)
    ]


@hookimpl
def gyrostat_laws() -> list[type[Law]]:
    return _found_in("attitude", Law)


@hookimpl
def gyrostat_models() -> list[type[Model]]:
    return _found_in("models", Model)


@hookimpl
def gyrostat_controllers() -> list[type[Controller]]:
    return _found_in("controllers", Controller)


@hookimpl
def gyrostat_effectors() -> list[type[Effector]]:
    return _found_in("effectors", Effector)


@hookimpl
def gyrostat_sensors() -> list[type[Sensor]]:
    return _found_in("sensors", Sensor)


@hookimpl
def gyrostat_estimators() -> list[type[Estimator]]:
    return _found_in("estimators", Estimator)


@hookimpl
def gyrostat_orbit_sources() -> list[type[OrbitSource]]:
    return _found_in("orbits", OrbitSource)
