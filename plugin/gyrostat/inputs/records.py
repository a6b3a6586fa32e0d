"""Options as a summary records them, with the marker that lets them be read back.

A record is in SI, angles included. The marker says so, says where the files were, and lists what
only Python could hold.
"""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np
from astropy.time import Time
from pydantic import BaseModel

from gyrostat.errors import GyrostatWarning, InputError, shown
from gyrostat.inputs.units import InSI

MARKER = "recorded"

Route = tuple[str | int, ...]

_ALWAYS_RECORDED = {"name", "step", "output_step", "sensors", "dispersions"}
_NUMBERS_AND_TEXT = (str, int, float, np.ndarray, np.generic, Time, type(None))


def as_record(options: Any, nominal: Any = None) -> dict[str, Any]:
    """Return `as_dict` of some options, marked so that their class takes it back as keywords.

    `nominal` is what the law and the controller assumed, which a record does not hold.
    """
    leaves = list(_leaves(options, ()))
    files = dict.fromkeys(leaf for _, leaf in leaves if isinstance(leaf, Path))
    marker = {
        "units": "SI",
        "files": [
            {"name": str(file), "path": str(file.absolute()), "sha256": digest_of(file)}
            for file in files
        ],
        "objects": [list(route) for route, leaf in leaves if not isinstance(leaf, Path)],
        "nominal_differs": nominal is not None and nominal != options,
    }
    return options.as_dict() | {MARKER: marker}


def with_advice(error: InputError, options: dict[str, Any]) -> InputError:
    """Add to the refusal of a bare angle how to mark a record of 0.1.0, if this looks like one."""
    if "has no unit" in error.message and options.keys() >= _ALWAYS_RECORDED:
        error.message += (
            " If this is the scenario of a summary.json from gyrostat 0.1.0, all in SI, say so by "
            f'adding {MARKER}={{"units": "SI"}}.'
        )
    return error


def digest_of(file: Path) -> str | None:
    """Return the SHA-256 of a file, or None if it is no longer there to read."""
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
    except OSError:
        return None


def _leaves(value: Any, route: Route) -> Iterator[tuple[Route, Any]]:
    """Yield the files and the foreign objects in a value, each with the keys that lead to it."""
    if isinstance(value, BaseModel):
        value = {key: getattr(value, key) for key in type(value).model_fields}
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _leaves(item, (*route, key if isinstance(key, int) else str(key)))
    elif not isinstance(value, _NUMBERS_AND_TEXT) and not hasattr(value, "isoformat"):
        yield route, value


def read_back(schema: type[BaseModel], record: dict[str, Any]) -> dict[str, Any]:
    """Return a record's options without the marker, each number known to be in SI."""
    options = dict(record)
    marker = options.pop(MARKER)
    try:
        if marker["units"] != "SI":
            raise ValueError
        objects = [tuple(route) for route in marker.get("objects", ())]
        files = {file["name"]: _found(**file) for file in marker.get("files", ())}
    except (TypeError, KeyError, ValueError):
        raise InputError(
            f"= {shown(marker)} is not the marker that a summary.json holds. Copy that one whole, "
            "or remove this and give each angle its unit.",
            key=MARKER,
        ) from None
    for route in objects:
        if isinstance(text := _at(options, route), str):
            raise InputError(
                f"= {shown(text)} stands for a Python object, which a record cannot hold. Put "
                "the object, or something else, in its place.",
                key=route,
            )
    if marker.get("nominal_differs"):
        warnings.warn(
            "The recorded run's law and controller assumed a nominal scenario that the record "
            "does not hold. To fly the same, give it again: run(nominal=...).",
            GyrostatWarning,
            stacklevel=3,
        )
    # A table of anything, as `dispersions` is, was recorded as it was written and not in SI.
    free = {key for key, field in schema.model_fields.items() if Any in get_args(field.annotation)}
    return {key: value if key in free else _marked(value, files) for key, value in options.items()}


def _found(name: str, path: str, sha256: str | None) -> str:
    """Return where a recorded file is now: where it was, or here, as for a colleague's copy."""
    places = [path, name, Path(name).name]
    digests = [digest_of(Path(place)) for place in places]
    if sha256 and sha256 in digests:
        return str(Path(places[digests.index(sha256)]).absolute())
    if digests[0] and sha256:
        message = f"{path} has changed since the run was recorded, so this one may differ."
        warnings.warn(message, GyrostatWarning, stacklevel=4)
    return path


def _at(value: Any, route: tuple[Any, ...]) -> Any:
    try:
        for step in route:
            value = value[step] if isinstance(value, dict | list) else None
    except (KeyError, IndexError, TypeError):
        return None
    return value


class _WholeInSI(InSI, int):
    """As some programs write 0.0 and 1.0."""


class _FloatInSI(InSI, float):
    pass


def _marked(value: Any, files: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _marked(item, files) for key, item in value.items()}
    if isinstance(value, list):
        return [_marked(item, files) for item in value]
    if isinstance(value, str):
        return files.get(value, value)
    mark = {float: _FloatInSI, int: _WholeInSI}.get(type(value))
    return mark(value) if mark else value
