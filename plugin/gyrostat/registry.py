"""Finds plugins, and turns a name, a table or a host's object into a configured one."""

import warnings
from collections.abc import Mapping
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import pluggy
from pydantic import PlainValidator

from gyrostat.errors import GyrostatWarning, InputError, did_you_mean, located
from gyrostat.hookspecs import (
    Controller,
    Effector,
    Estimator,
    Hooks,
    Law,
    Model,
    OrbitSource,
    Plugin,
    Sensor,
)
from gyrostat.inputs.units import shown

Kind = TypeVar("Kind", bound=Plugin)

KINDS: dict[type[Plugin], str] = {
    Law: "gyrostat_laws",
    Model: "gyrostat_models",
    Controller: "gyrostat_controllers",
    Effector: "gyrostat_effectors",
    Sensor: "gyrostat_sensors",
    Estimator: "gyrostat_estimators",
    OrbitSource: "gyrostat_orbit_sources",
}


class Offer(NamedTuple):
    """A plugin class and the package that it comes from."""

    plugin: type[Plugin]
    package: str


class PluginModule(NamedTuple):
    """A module that a hook offers in place of its classes, so that it is imported only if needed.

    Each class that is defined there and has a `name` is offered.
    """

    name: str
    source: Path

    def plugins(self, kind: type[Plugin], wanted: str | None) -> list[type[Plugin]]:
        """Return its plugins of a kind, or none if its source does not give the name wanted."""
        if wanted is not None and f'name = "{wanted}"' not in self.source.read_text("utf-8"):
            return []
        return [
            member
            for member in vars(import_module(self.name)).values()
            if isinstance(member, type)
            and member.__module__ == self.name
            and issubclass(member, kind)
            and "name" in vars(member)
        ]


class Registry:
    """The packages that implement the hooks. `failures` says which could not be loaded."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("gyrostat")
        self._manager.add_hookspecs(Hooks)
        self._packages: dict[object, str] = {}
        self._offers: dict[tuple[type[Plugin], str | None], list[Offer]] = {}
        self.failures: list[str] = []

    def load_entry_points(self) -> None:
        """Register what is installed under the entry-point group `gyrostat`."""
        for entry in entry_points(group="gyrostat"):
            package = entry.dist.name if entry.dist else entry.name
            try:
                self.register(entry.load(), package)
            except (Exception, SystemExit) as error:
                self._fail(f"{package} ({entry.value})", error)

    def register(self, hooks: object, package: str) -> None:
        """Add a module or object that implements hooks."""
        if not self._manager.is_registered(hooks):
            self._manager.register(hooks, f"{package}-{id(hooks)}")
            callers = self._manager.get_hookcallers(hooks) or ()
            if not any(caller.name in KINDS.values() for caller in callers):
                self._manager.unregister(hooks)
                raise InputError(
                    f"{package} has no hook. Give a module or object with a @gyrostat.hookimpl "
                    f"function that returns a list of classes: {', '.join(KINDS.values())}."
                )
            self._packages[id(hooks)] = package
            self._offers.clear()

    def unregister(self, hooks: object) -> None:
        """Remove what `register` added."""
        self._manager.unregister(hooks)
        self._offers.clear()

    def offers(self, kind: type[Plugin], name: str | None = None) -> list[Offer]:
        """Return a kind's plugins, or those of one name, sorted so that load order is no matter."""
        wanted = None if name is None else name.strip().lower()
        if (kind, wanted) not in self._offers:
            found = []
            # One by one, so that a hook that fails stops no other.
            for hook in getattr(self._manager.hook, KINDS[kind]).get_hookimpls():
                package = self._packages[id(hook.plugin)]
                try:
                    found += [Offer(p, package) for p in _plugins(hook.function(), kind, wanted)]
                except Exception as error:
                    self._fail(package, error)
            found.sort(key=lambda offer: (offer.plugin.name, offer.package))
            self._offers[kind, wanted] = found
        return self._offers[kind, wanted]

    def find(self, kind: type[Kind], name: str) -> type[Kind]:
        """Return the one plugin class of a kind that has a name."""
        matches = self.offers(kind, name)
        if not matches:
            hint = did_you_mean(name, {offer.plugin.name for offer in self.offers(kind)})
            raise InputError(
                f"No {kind.kind} is named {shown(name)}. {hint} `gyrostat plugins` lists them."
                " On the command line, --plugin FILE adds your own."
                + "".join(f" {failure}" for failure in self.failures)
            )
        if len({offer.plugin for offer in matches}) > 1:
            packages = " and ".join(offer.package for offer in matches)
            raise InputError(
                f'The {kind.kind} "{name}" is offered by both {packages}. Remove or rename one.'
            )
        return matches[0].plugin  # type: ignore[return-value]

    def _fail(self, package: str, error: BaseException) -> None:
        message = f"The plugin package {package} failed to load: {type(error).__name__}: {error}"
        if message not in self.failures:
            self.failures.append(message)
            warnings.warn(message, GyrostatWarning, stacklevel=2)


def _plugins(offered: Any, kind: type[Plugin], wanted: str | None) -> list[type[Plugin]]:
    found: list[type[Plugin]] = []
    for each in offered or ():
        is_module = isinstance(each, PluginModule)
        found += each.plugins(kind, wanted) if is_module else [_vetted(each, kind)]
    return [plugin for plugin in found if wanted in (None, plugin.name.lower())]


def _vetted(plugin: Any, kind: type[Plugin]) -> type[Plugin]:
    if not (isinstance(plugin, type) and issubclass(plugin, kind) and hasattr(plugin, "name")):
        raise TypeError(f"{plugin!r} is not a subclass of gyrostat.{kind.__name__} with a name.")
    return plugin


@cache
def installed() -> Registry:
    """Return this process's registry, loading the entry points on first use."""
    registry = Registry()
    registry.load_entry_points()
    return registry


def register(hooks: object) -> None:
    """Add plugins in this process: `hooks` is a module or object with `hookimpl` functions."""
    installed().register(hooks, getattr(hooks, "__name__", type(hooks).__name__))


def resolve(kind: type[Kind], given: Any) -> Kind:
    """Return a configured plugin from itself, its class, its name, a table or a host's object."""
    if isinstance(given, kind):
        return given
    if isinstance(given, type) and issubclass(given, kind):
        return given()
    if isinstance(given, str):
        return installed().find(kind, given)()
    if isinstance(given, Mapping):
        options = {str(key): value for key, value in given.items()}
        key = next((key for key in options if key.lower() == kind.name_key), kind.name_key)
        name = options.pop(key, None)
        if not isinstance(name, str):
            names = ", ".join(offer.plugin.name for offer in installed().offers(kind))
            raise InputError(f"is missing or not text. Give one of: {names}.", key=kind.name_key)
        return installed().find(kind, name)(**options)
    for offer in installed().offers(kind):
        if (adopted := offer.plugin.adopt(given)) is not None:
            return adopted  # type: ignore[return-value]
    raise InputError(
        f"A {type(given).__name__} cannot serve as the {kind.kind}. Give a name, or a table with "
        f'"{kind.name_key}" and options. `gyrostat plugins` lists them.'
    )


def law(name: str, /, **options: Any) -> Law:
    """Return the attitude law of this name with these options."""
    return installed().find(Law, name)(**options)


def model(name: str, /, **options: Any) -> Model:
    """Return the force and torque model of this name with these options."""
    return installed().find(Model, name)(**options)


def controller(name: str, /, **options: Any) -> Controller:
    """Return the controller of this name with these options."""
    return installed().find(Controller, name)(**options)


def effector(name: str, /, **options: Any) -> Effector:
    """Return the effector of this name with these options."""
    return installed().find(Effector, name)(**options)


def sensor(name: str, /, **options: Any) -> Sensor:
    """Return the sensor of this name with these options."""
    return installed().find(Sensor, name)(**options)


def estimator(name: str, /, **options: Any) -> Estimator:
    """Return the estimator of this name with these options."""
    return installed().find(Estimator, name)(**options)


def orbit(source: str, /, **options: Any) -> OrbitSource:
    """Return the orbit source of this name with these options."""
    return installed().find(OrbitSource, source)(**options)


def resolve_each(kind: type[Kind], given: Any) -> tuple[Kind, ...]:
    """Return plugins from one, from a list, or from a table that has a table for each name."""
    if isinstance(given, Mapping):
        plugins = [_named(kind, str(name), options) for name, options in given.items()]
    else:
        plugins = [
            resolve(kind, one) for one in (given if isinstance(given, list | tuple) else [given])
        ]
    names = [plugin.name for plugin in plugins]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'"{name}" is there twice, and would be counted twice. Keep one.')
    return tuple(plugins)


def _named(kind: type[Kind], name: str, options: Any) -> Kind:
    plugin = installed().find(kind, name)
    with located(name):
        if not isinstance(options, Mapping):
            raise InputError(f"= {shown(options)} is not a table. Write [{kind.kind}s.{name}].")
        return plugin(**options)


# Types for options that hold another plugin.
AnyLaw = Annotated[Law, PlainValidator(partial(resolve, Law))]
AnyController = Annotated[Controller, PlainValidator(partial(resolve, Controller))]
AnySensor = Annotated[Sensor, PlainValidator(partial(resolve, Sensor))]
AnyEstimator = Annotated[Estimator, PlainValidator(partial(resolve, Estimator))]
AnyOrbit = Annotated[OrbitSource, PlainValidator(partial(resolve, OrbitSource))]
Effectors = Annotated[tuple[Effector, ...], PlainValidator(partial(resolve_each, Effector))]
