"""The container of a saved run: a zip archive of .npy arrays and one JSON manifest.

Nothing in it is code. Members are stored uncompressed, each with a checksum, so reading takes
memory in proportion to the file's size.
"""

import dataclasses
import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.errors import InputError, shown
from gyrostat.hookspecs import review
from gyrostat.hookspecs.device import History
from gyrostat.inputs.options import plain
from gyrostat.inputs.reading import FilePath
from gyrostat.kernel.types import Array
from gyrostat.results.atomic import replace_files
from gyrostat.version import __version__

FORMAT, FORMAT_VERSION = "gyrostat run", 1

_MANIFEST = "run.json"
_CLASSES: dict[str, Any] = {
    kind.__name__: kind for kind in (History, review.Plot, review.Panel, review.Curve)
}


def write_run_file(path: FilePath, header: dict[str, Any], contents: dict[str, Any]) -> None:
    """Replace a file, or leave it as it was. `header` is JSON, and `contents` may hold arrays."""
    path, arrays = Path(path), dict[str, Array]()
    if path.is_dir():
        raise InputError("Is a folder. Give the name of a file, such as mission.run.", file=path)
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "gyrostat_version": __version__}
    manifest |= plain(header)
    manifest["contents"] = {key: _encoded(value, key, arrays) for key, value in contents.items()}
    with (
        replace_files(path.parent) as staging,
        zipfile.ZipFile(staging / path.name, "w") as archive,
    ):
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _encoded(value: Any, route: str, arrays: dict[str, Array]) -> Any:
    """Return a value as JSON, in which each table has one key that says what it stands for."""

    def each(items: Any) -> dict[str, Any]:
        return {str(key): _encoded(item, f"{route}/{key}", arrays) for key, item in items}

    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        name = f"{route}.npy"
        if name in arrays or "\\" in name or not name.isprintable():
            name = f"{len(arrays)}.npy"
        arrays[name] = np.asarray(value)
        return {"array": name}
    for name, kind in _CLASSES.items():
        if isinstance(value, kind):
            return {name: each((f.name, getattr(value, f.name)) for f in dataclasses.fields(kind))}
    if isinstance(value, Mapping):
        return {"dict": each(value.items())}
    if isinstance(value, tuple | list | np.ndarray):
        items = list(each(enumerate(value)).values())
        return {"tuple": items} if isinstance(value, tuple) else items
    return plain(value)


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decoded(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, inside),) = value.items()
    if tag == "array":
        array = np.load(io.BytesIO(archive.read(inside)), allow_pickle=False)
        if array.dtype.kind not in "fiub":
            raise ValueError(f"{inside} does not hold numbers")
        return array
    if tag == "tuple":
        return tuple(_decoded(inside, archive))
    items = {key: _decoded(item, archive) for key, item in inside.items()}
    return items if tag == "dict" else _CLASSES[tag](**known_fields(_CLASSES[tag], items))


def known_fields(kind: Any, items: dict[str, Any]) -> dict[str, Any]:
    """Leave out what a later release has added to a dataclass within the same format."""
    return {f.name: items[f.name] for f in dataclasses.fields(kind) if f.name in items}


def read_run_file(path: FilePath) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header and the contents that were written."""
    try:
        with open(path, "rb") as file:
            is_zip, size = file.read(2) == b"PK", os.fstat(file.fileno()).st_size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot be read: {reason}. Check the path.", file=path) from None
    other = InputError(
        "Not a saved run, or a damaged one. Give a file that run.save wrote, or a results folder.",
        file=path,
    )
    if not is_zip:
        raise other
    with reading_saved(path), zipfile.ZipFile(path) as archive:
        if _MANIFEST not in archive.namelist():
            raise other
        if sum(member.file_size for member in archive.infolist()) > size:
            raise ValueError("it has been packed again, with compression")
        manifest = json.loads(archive.read(_MANIFEST))
        if manifest.get("format") != FORMAT:
            raise other
        check_version(manifest, FORMAT_VERSION, path)
        return manifest, _decoded({"dict": manifest.pop("contents")}, archive)


def check_version(header: Mapping[str, Any], latest: int, path: FilePath) -> None:
    """Refuse what a later release wrote in a format that this one does not know."""
    if header["format_version"] > latest:
        raise InputError(
            f"Written by a newer gyrostat, {shown(header.get('gyrostat_version'))}, in format "
            f"version {header['format_version']}. This one, {__version__}, reads up to version "
            f"{latest}. Upgrade gyrostat.",
            file=path,
        )


@contextmanager
def reading_saved(path: FilePath) -> Iterator[None]:
    """Take whatever goes wrong in the block as damage to the file."""
    try:
        yield
    except Exception as error:  # zipfile alone has six kinds of error for a changed byte
        if isinstance(error, InputError) and error.file is not None:
            raise
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"The saved run is damaged or incomplete ({reason[:200].rstrip('.') or 'cut short'}). "
            "Get a whole copy, or save the run again.",
            file=path,
        ) from None
