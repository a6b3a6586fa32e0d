"""Finds the numbers that a dotted key names in a scenario, and puts others in their place."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError, did_you_mean
from gyrostat.hookspecs import Plugin
from gyrostat.inputs import times
from gyrostat.inputs.options import Options, parts_of
from gyrostat.inputs.units import SI, shown
from gyrostat.kernel.types import Array
from gyrostat.simulation.scenario import Scenario

Route = tuple[str | int, ...]  # the options and list positions that lead to a value

_KEY = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\[\d{1,9}\])*")


@dataclass(frozen=True, eq=False)
class Target:
    """One option, or the part of it that `index` picks. `value` is all of it, None if unset."""

    route: Route
    name: str
    marker: SI
    value: Array | None
    index: tuple[int, ...] = ()
    date: Time | None = None  # a date is dispersed as seconds from this, its nominal value

    @property
    def label(self) -> str:
        return self.name + brackets(self.index)

    def as_option(self, value: Array) -> Any:
        """Return SI numbers in the form that the option takes."""
        if self.date is not None:
            return times.time_at(self.date, value)
        return _with_radians(value.tolist()) if self.marker.unit == "rad" else value.tolist()

    def read(self, scenario: Scenario) -> Array:
        """Return the SI numbers that a scenario has here."""
        value = reach(scenario, self.route)
        if self.date is not None:
            return times.seconds_since(self.date, value)
        return np.asarray(value, dtype=float)


def brackets(index: tuple[int, ...]) -> str:
    """Return an index as it is written in a key."""
    return "".join(f"[{position}]" for position in index)


def reach(node: Any, route: Route) -> Any:
    """Return what lies at the end of a route."""
    for step in route:
        node = node[step] if isinstance(step, int) else getattr(node, step)
    return node


def find(scenario: Scenario, key: str) -> list[Target]:
    """Return what a key names: several targets, if it passes through a list of tables."""
    if not _KEY.fullmatch(key.strip()):
        raise InputError('is not a key. Write one like "spacecraft.facets[0].area".')
    if key.strip().lower().startswith("requirements"):
        raise InputError("is a requirement, which every run of a study must share. Remove it.")
    words = [word.strip().lower() for word in re.findall(r"[^.\[\]]+", key.strip())]
    steps = tuple(int(word) if re.fullmatch(r"[0-9]{1,9}", word) else word for word in words)
    return _find(scenario, steps, (), "")


def _find(node: Any, steps: Route, route: Route, name: str) -> list[Target]:
    if not steps:
        raise InputError(f"is a table, not a number. Add one of its keys: {_keys_of(node)}.")
    step, rest = steps[0], steps[1:]
    fields = {key.lower(): key for key in type(node).model_fields if key != "dispersions"}
    if step not in fields:
        if step == getattr(node, "name_key", None):
            raise InputError("is a name, not a number. Make a study for each choice.")
        hint = did_you_mean(str(step), fields)
        raise InputError(f"names no key: {name or 'a scenario'} has no {shown(step)}. {hint}")
    key = fields[str(step)]
    value, route, name = getattr(node, key), (*route, key), f"{name}.{key}".lstrip(".")
    annotation = type(node).model_fields[key].rebuild_annotation()
    if _is_list_of_tables(value) and rest:
        one_class = type(value[0]) in parts_of(annotation)  # as the star trackers are
        return _find_in_list(value, rest, route, name, _by_name(value) and not one_class)
    if isinstance(value, Options) or _is_list_of_tables(value):
        return _find(value, rest, route, name)
    if isinstance(value, float) and _one_or_each(annotation) and hasattr(node, "each"):
        value = node.each(key)  # one value was given for all, and each has a draw of its own
    return [_indexed(_target(value, annotation, route, name), rest)]


def _one_or_each(annotation: Any) -> bool:
    return any(isinstance(part, SI) and (-1,) in part.shapes for part in parts_of(annotation))


def _find_in_list(items: Any, steps: Route, route: Route, name: str, by_name: bool) -> list[Target]:
    step, rest = steps[0], steps[1:]
    names = [(getattr(item, "name", None) or "").lower() for item in items]
    if not by_name and names.count(step) == 1 and step not in type(items[0]).model_fields:
        step = names.index(step)  # a table that the user has named, such as a mode
    if by_name and not isinstance(step, int):
        if step not in names:
            hint = did_you_mean(step, names)
            raise InputError(
                f"names no key: this scenario has no {items[0].kind} {shown(step)}. {hint}"
            )
        position = names.index(step)
        return _find(items[position], rest, (*route, position), f"{name}.{step}")
    if isinstance(step, int):
        _check_position(step, len(items), name)
        label = f".{items[step].name.lower()}" if by_name else f"[{step}]"
        return _find(items[step], rest, (*route, step), name + label)
    found, errors = [], []
    for position, item in enumerate(items):
        try:
            found += _find(item, steps, (*route, position), f"{name}[{position}]")
        except InputError as error:  # the laws of a sequence need not all have the key
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _target(value: Any, annotation: Any, route: Route, name: str) -> Target:
    parts = list(parts_of(annotation))
    if isinstance(value, Time):
        return Target(route, name, SI("s"), np.zeros(value.shape), date=value)
    marker = next((part for part in parts if isinstance(part, SI)), None)
    if marker is None and any(part is float for part in parts):
        marker = SI(shapes=(np.shape(value),))
    if isinstance(value, int) and not isinstance(value, bool) and marker is None:
        raise InputError("is a count or a choice, not a quantity. Make a study for each value.")
    if marker is not None and value is None:
        return Target(route, name, marker, None)
    if value is None or (isinstance(value, tuple | list) and not value):
        raise InputError(f"names no key: this scenario has no {name}. Add it, or remove this.")
    if marker is None or np.asarray(value).dtype.kind not in "fiu":
        raise InputError(f"is not a number in this scenario: {name} = {shown(value)}.")
    return Target(route, name, marker, np.array(value, dtype=float))


def _indexed(target: Target, steps: Route) -> Target:
    shape = target.marker.shapes[0] if target.value is None else target.value.shape
    index: tuple[int, ...] = ()
    for step in steps:
        name = target.name + brackets(index)
        if isinstance(step, str) or len(index) == len(shape):
            hint = f' Its first component is "{name}[0]".' if len(index) < len(shape) else ""
            raise InputError(f"names no key: {name} has no {shown(step)}.{hint}")
        _check_position(step, shape[len(index)], name)
        index += (step,)
    return replace(target, index=index)


def _check_position(position: int, count: int, name: str) -> None:
    if 0 <= count <= position:
        raise InputError(f"names no key: {name} is counted from [0] to [{count - 1}].")


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, tuple | list) and bool(value) and isinstance(value[0], Options)


def _by_name(items: Any) -> bool:
    """Say whether a list holds plugins that their names tell apart, as `models` does."""
    return len({item.name.lower() for item in items if isinstance(item, Plugin)}) == len(items)


def _keys_of(node: Any) -> str:
    if isinstance(node, Options):
        return ", ".join(type(node).model_fields) or "it has none"
    if _by_name(node):
        return ", ".join(plugin.name for plugin in node)
    return _keys_of(node[0])


def _with_radians(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_radians(item) for item in value]
    return f"{value!r} rad" if math.isfinite(value) else value


def self_contained(node: Any) -> Any:
    """Return options that can be changed in any process: they hold objects and whole paths.

    As given, they may hold tables that name plugins known only here, and paths from this folder.
    """
    if isinstance(node, Path):
        return node.absolute()
    if _is_list_of_tables(node):
        return tuple(map(self_contained, node))
    if not isinstance(node, Options):
        return node
    values = {key: getattr(node, key, None) for key in node.given}
    changes = {
        key: self_contained(value)
        for key, value in values.items()
        if isinstance(value, Options | Path) or _is_list_of_tables(value)
    }
    return node.replace(**changes) if changes else node


def files_in(node: Any) -> Iterator[Path]:
    """Yield the files that options name."""
    if isinstance(node, Path):
        yield node
    elif isinstance(node, Options):
        for key in type(node).model_fields:
            yield from files_in(getattr(node, key))
    elif _is_list_of_tables(node):
        for item in node:
            yield from files_in(item)


def flattened(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each key with its distribution. TOML makes nested tables of a key with no quotes."""
    for key, entry in table.items():
        is_table = isinstance(entry, Mapping) and bool(entry)
        if is_table and all(isinstance(item, Mapping) for item in entry.values()):
            yield from flattened(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry
