"""The models of a run: those that were named, or the default ones."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Model
from gyrostat.inputs.units import shown
from gyrostat.registry import installed, resolve
from gyrostat.spacecraft import Spacecraft


def default_models(spacecraft: Spacecraft) -> tuple[Model, ...]:
    """Return the models that act when none are named."""
    names = (
        ["gravity-gradient", "srp"] if spacecraft.geometry.has_surfaces else ["gravity-gradient"]
    )
    return tuple(resolve(Model, name) for name in names)


def _as_models(given: Any) -> tuple[Model, ...]:
    if isinstance(given, Mapping):
        models = [_named_model(str(name), options) for name, options in given.items()]
    else:
        models = [
            resolve(Model, m) for m in (given if isinstance(given, list | tuple) else [given])
        ]
    names = [model.name for model in models]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'"{name}" is there twice, and would be counted twice. Keep one.')
    return tuple(models)


def _named_model(name: str, options: Any) -> Model:
    plugin = installed().find(Model, name)
    with located(name):
        if not isinstance(options, Mapping):
            raise InputError(f"= {shown(options)} is not a table. Write [models.{name}].")
        return plugin(**options)


Models = Annotated[tuple[Model, ...], PlainValidator(_as_models)]
