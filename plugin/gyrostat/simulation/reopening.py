"""The scenario of a loaded run: as much of its record as can be had in this process.

A host's object, a plugin that is not installed or a file that is gone does not stop a run from
loading. Whatever would need it refuses, and says what is missing.
"""

import atexit
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import GenericAlias
from typing import Any, NoReturn

from pydantic import PrivateAttr, TypeAdapter, ValidationError

from gyrostat.errors import InputError
from gyrostat.hookspecs import Controller, Effector, Law, Model, OrbitSource, Plugin
from gyrostat.inputs.records import MARKER, digest_of, read_back
from gyrostat.kernel.types import Array
from gyrostat.registry import installed, resolve
from gyrostat.results.saving import class_names, texts_in
from gyrostat.simulation.scenario import Scenario
from gyrostat.spacecraft import Spacecraft

_ONE: dict[str, type[Plugin]] = {"orbit": OrbitSource, "attitude": Law, "controller": Controller}
_SEVERAL: dict[str, type[Plugin]] = {"models": Model, "effectors": Effector}
_SHAPELESS = "the spacecraft's meshes could not be read"


class _Incomplete(Scenario):
    """A scenario that cannot be flown until the keys of `_missing` are given again."""

    _missing: dict[str, str] = PrivateAttr(default_factory=dict)

    def replace(self, **changes: Any) -> Any:
        for key in self._missing.keys() - changes.keys():
            keys = ", ".join(f"{each}=..." for each in self._missing)
            _refuse(key, self._missing[key], f"Give it again, with scenario.replace({keys}).")
        return Scenario(**self._given | changes)

    def run(self, **options: Any) -> Any:
        return self.replace().run(**options)


def _refuse(key: str, reason: str, remedy: str) -> NoReturn:
    raise InputError(f"is not all there in this loaded run, since {reason}. {remedy}", key=key)


def _stand_in(kind: type[Plugin], name: str, class_name: str, reason: str, pushes: bool) -> Plugin:
    """Return a plugin that has a name, and refuses to do anything."""

    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f'The {kind.kind} "{name}" of this loaded run cannot be used, since {reason}. Make it '
            "available before loading the run, or give the object itself."
        )

    members: dict[str, Any] = {"name": name, "__module__": __name__}
    members["trajectory" if kind is OrbitSource else "prepare"] = refuse
    if hasattr(kind, "exerts_force"):
        members["exerts_force"] = pushes
    plugin: Plugin = type(class_name, (kind,), members)()
    return plugin


def reopened(
    record: dict[str, Any],
    classes: Mapping[str, list[str]],
    kept_files: Mapping[str, Array],
    pushed: Mapping[str, bool] | None = None,
    effectors: Mapping[str, bool] | None = None,
) -> Scenario:
    """Return a record's scenario.

    Where they are known, `pushed` tells which models gave a force, and `effectors` has every
    effector that was flown, named in the record or not, and whether it exerts one.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # whoever flew the run has heard them
        return _Reader(record, classes, kept_files, pushed, effectors or {}).scenario()


class _Reader:
    def __init__(
        self,
        record: dict[str, Any],
        classes: Mapping[str, list[str]],
        kept_files: Mapping[str, Array],
        pushed: Mapping[str, bool] | None,
        effectors: Mapping[str, bool],
    ) -> None:
        self._classes, self._effectors = classes, effectors
        self._pushed = None if pushed is None else {**pushed, **effectors}
        marker = record.get(MARKER, {})
        places = {file["name"]: _place(file, kept_files) for file in marker.get("files", ())}
        self._lost = {name for name, place in places.items() if place is None}
        self._objects = [tuple(route) for route in marker.get("objects", ())]
        files = [{"name": n, "path": p, "sha256": None} for n, p in places.items() if p]
        self._record = read_back(Scenario, record | {MARKER: {"units": "SI", "files": files}})
        self._missing: dict[str, str] = {}

    def scenario(self) -> Scenario:
        values = {"spacecraft": self._spacecraft()}
        for key, field in Scenario.model_fields.items():
            given = self._record.get(key, field.default)
            if key in _ONE and given is not None:
                values[key] = self._plugin(_ONE[key], given, key)
            elif key in _SEVERAL and given is not None:
                each = enumerate(given)
                values[key] = tuple(self._plugin(_SEVERAL[key], one, key, n) for n, one in each)
            elif key not in values:
                values[key] = self._option(key, given)
        values["effectors"] += self._uninstalled(values["effectors"])
        if "spacecraft" in self._missing and values["models"] is None:
            values["models"] = tuple(
                self._plugin(Model, {"name": name}, "models", index)
                for index, name in enumerate(("gravity-gradient", "srp"))
            )
        # What was left unsaid stays so, and an angle is given back as the record has it.
        given = {key: self._record[key] for key in values.keys() & self._record.keys()}
        given |= {key: values[key] for key in (*_ONE, *_SEVERAL, "spacecraft")}
        if not self._missing:
            return Scenario(**given)
        scenario = _Incomplete.model_construct(**values)
        scenario._given, scenario._missing = given, self._missing
        return scenario

    def _uninstalled(self, named: tuple[Plugin, ...]) -> tuple[Plugin, ...]:
        """Stand in for effectors that acted without being named, and are not installed here."""
        known = {each.name for each in named}
        known |= {offer.plugin.name for offer in installed().offers(Effector)}
        absent = {name: pushes for name, pushes in self._effectors.items() if name not in known}
        for name in absent:
            self._missing["effectors"] = f'the effector "{name}" is not installed'
        return tuple(
            _stand_in(Effector, name, Effector.__name__, "it is not installed", pushes)
            for name, pushes in absent.items()
        )

    def _check_available(self, given: Any, *route: str | int) -> None:
        if any(each[: len(route)] == route for each in self._objects):
            raise InputError("it held a Python object, which a file cannot keep")
        for name in self._lost & texts_in(given):
            raise InputError(f"the file {name} is gone or has changed")

    def _option(self, key: str, given: Any) -> Any:
        field = Scenario.model_fields[key]
        # In a tuple, since pydantic takes no configuration for a bare table of options.
        boxed: Any = GenericAlias(tuple, (field.rebuild_annotation(),))
        read = TypeAdapter[Any](boxed, config={"arbitrary_types_allowed": True}).validate_python
        try:
            self._check_available(given, key)
            return read((given,))[0]
        except (InputError, ValidationError) as error:
            if field.is_required():
                raise
            self._missing[key] = _reason(error)
            return read((field.default,))[0]

    def _spacecraft(self) -> Any:
        given = self._record["spacecraft"]
        try:
            self._check_available(given, "spacecraft")
            return Spacecraft(**given)
        except InputError as error:
            self._missing["spacecraft"] = _reason(error)
            return Spacecraft(**given | {"meshes": ()})

    def _plugin(self, kind: type[Plugin], given: Any, key: str, *index: int) -> Plugin:
        name, known = given[kind.name_key], self._classes.get(key)
        class_name = known[index[0] if index else 0] if known else None
        pushes = self._pushed is None or self._pushed.get(name, False)
        try:
            self._check_available(given, key, *index)
            plugin = resolve(kind, given)
            if class_name and [class_name] != class_names(plugin):
                raise InputError(f"its class was {class_name}, which is not installed")
            pushes = getattr(plugin, "exerts_force", False)
            if "spacecraft" in self._missing and kind is Model and pushes:
                raise InputError(f"{_SHAPELESS} ({self._missing['spacecraft']})")
        except Exception as error:  # a plugin's own checks may raise anything
            reason = self._missing[key] = _reason(error)
            return _stand_in(kind, name, class_name or kind.__name__, reason, pushes)
        return plugin


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        error = first.get("ctx", {}).get("error") or ValueError(first["msg"])
    sentence = str(error).split(". ")[0].rstrip(".")
    return sentence.replace("No ", "no ", 1) or type(error).__name__


def _place(file: Mapping[str, Any], kept: Mapping[str, Array]) -> str | None:
    """Return where a recorded file is: where it was, here, or else in a copy of the kept bytes."""
    name, digest = Path(file["name"]).name, file["sha256"]
    for place in map(Path, (file["path"], file["name"], name)):
        if digest and digest_of(place) == digest:
            return str(place.absolute())
    if digest not in kept:
        return None
    folder = tempfile.mkdtemp(prefix="gyrostat-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    kept[digest].tofile(copy := Path(folder, name))
    return str(copy)
