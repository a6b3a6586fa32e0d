"""The models of a run: those that were named, or the default ones."""

from functools import partial
from typing import Annotated

from pydantic import PlainValidator

from gyrostat.hookspecs import Model
from gyrostat.registry import resolve, resolve_each
from gyrostat.spacecraft import Spacecraft


def default_models(spacecraft: Spacecraft) -> tuple[Model, ...]:
    """Return the models that act when none are named."""
    names = (
        ["gravity-gradient", "srp"] if spacecraft.geometry.has_surfaces else ["gravity-gradient"]
    )
    return tuple(resolve(Model, name) for name in names)


Models = Annotated[tuple[Model, ...], PlainValidator(partial(resolve_each, Model))]
