"""Typed, documented options: one schema for Python, TOML, `gyrostat plugins` and the manual."""

import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import astropy.units as u
import numpy as np
from astropy.time import Time
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
)
from typing_extensions import Self

from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs import records
from gyrostat.inputs.reading import FilePath, read_toml
from gyrostat.inputs.times import as_exact_text, seconds_since
from gyrostat.inputs.units import SI, SinceEpoch, shown

_folder: ContextVar[Path] = ContextVar("folder", default=Path())

File = Annotated[Path, AfterValidator(lambda path: _folder.get() / path.expanduser())]
"""An option that names a file: relative to the TOML file that it stands in, if there is one."""


def option(description: str, default: Any = ..., **constraints: Any) -> Any:
    """Declare an option. A default is written as a user would write it, such as "10 deg"."""
    return Field(default, description=description, **constraints)


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Take the `File` options that are read in the block as relative to `folder`."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


class Options(BaseModel):
    """An immutable set of checked options, given by keyword. Values are held in SI.

    An option of the type `Seconds` may hold a date, since the epoch is not known until a run is
    set up. `check` waits for that, and it and `prepare(context)` see only seconds.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        validate_default=True,
        defer_build=True,
    )
    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _base: Path = PrivateAttr(default_factory=Path)

    def __init_subclass__(cls, **config: Any) -> None:
        super().__init_subclass__(**config)
        if "prepare" in vars(cls):
            cls.prepare = _on_the_runs_clock(vars(cls)["prepare"])  # type: ignore[attr-defined]

    def __init__(self, /, **options: Any) -> None:
        if records.MARKER in options and records.MARKER not in type(self).model_fields:
            options = records.read_back(type(self), options)
        options = self._in_lower_case(options)
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise records.with_advice(_explain(type(self), error), options) from None
        self._given, self._base = options, _folder.get()
        if not self._dated_keys():
            self.check()

    def check(self) -> None:
        """Raise InputError if the options, each valid alone, do not fit together."""

    @classmethod
    def from_file(cls, path: FilePath) -> Self:
        """Read the options from a TOML file."""
        table = read_toml(path)
        with located(file=path), relative_to(Path(path).parent):
            return cls(**table)

    @property
    def given(self) -> dict[str, Any]:
        """The options as they were given, before conversion and without defaults."""
        return dict(self._given)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some options changed, checked like the original."""
        with relative_to(self._base):
            copy = type(self)(**(self._given | changes))
        copy.__pydantic_private__ = (self.__pydantic_private__ or {}) | {"_given": copy._given}
        return copy

    def at_epoch(self, epoch: Time | None) -> Self:
        """Return these options with each date in them as seconds since an epoch, and checked.

        A plugin inside them is left as it is, until it is prepared in its turn.
        """
        changes = {}
        for key in self._dated_keys():
            with located(key):
                changes[key] = _in_seconds(getattr(self, key), epoch)
        return self.replace(**changes) if changes else self

    def _dated_keys(self) -> list[str]:
        keys = _keys_that_take_dates(type(self))
        return [key for key in keys if _holds_date(getattr(self, key))]

    def as_dict(self) -> dict[str, Any]:
        """Return every option in SI, in types that JSON can hold."""
        return {key: plain(getattr(self, key)) for key in type(self).model_fields}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Options)
            and type(other) is type(self)
            and self.as_dict() == other.as_dict()
        )

    def __hash__(self) -> int:
        return hash(type(self))

    @classmethod
    def _in_lower_case(cls, options: dict[str, Any]) -> dict[str, Any]:
        folded: dict[str, Any] = {}
        for written, value in options.items():
            key = written.lower() if written.lower() in cls.model_fields else written
            if key in folded:
                raise InputError("is given twice, in different letter case. Keep one.", key=key)
            field = cls.model_fields.get(key)
            if field and isinstance(value, str):
                choices = _choices(field.annotation)
                value = next((c for c in choices if str(c).lower() == value.strip().lower()), value)
            folded[key] = value
        return folded


def _on_the_runs_clock(prepare: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(prepare)
    def with_seconds(self: Options, context: Any, *more: Any, **named: Any) -> Any:
        timed = self.at_epoch(context.epoch) if self._dated_keys() else self
        return prepare(timed, context, *more, **named)

    return with_seconds


@cache
def _keys_that_take_dates(schema: type[Options], inside: tuple[type, ...] = ()) -> list[str]:
    def takes_dates(part: Any) -> bool:
        if _is_table(part) and not hasattr(part, "prepare") and part not in inside:
            return bool(_keys_that_take_dates(part, (*inside, part)))
        return isinstance(part, SinceEpoch)

    fields = schema.model_fields.items()
    return [key for key, f in fields if any(map(takes_dates, parts_of(f.rebuild_annotation())))]


def _holds_date(value: Any) -> bool:
    if isinstance(value, Options):
        return not hasattr(value, "prepare") and bool(value._dated_keys())
    if isinstance(value, list | tuple):
        return any(map(_holds_date, value))
    return isinstance(value, Time)


def _in_seconds(value: Any, epoch: Time | None) -> Any:
    if not _holds_date(value):
        return value
    if isinstance(value, Options):
        return value.at_epoch(epoch)
    if isinstance(value, Time):
        # A Julian date's own rounding would put a whole second just off a control tick.
        return seconds_since(epoch, value).round(9)
    items = []
    for index, item in enumerate(value):
        with located(index):
            items.append(_in_seconds(item, epoch))
    return items


def plain(value: Any) -> Any:
    """Return a value in types that JSON can hold."""
    if isinstance(value, Options):
        return value.as_dict()
    if isinstance(value, u.Quantity):
        return f"{float(value.value)!r} {value.unit}" if value.isscalar else plain(list(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Time):
        return as_exact_text(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _explain(schema: type[Options], error: ValidationError) -> InputError:
    # A misspelt key also shows as a missing one, and the misspelling is the better clue.
    first = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    key, cause = first["loc"], first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        if cause.file is None:
            cause.key = (*key, *cause.key)
        return cause
    if first["type"] == "extra_forbidden":
        hint = did_you_mean(str(key[-1]), schema.model_fields)
        return InputError(f"is not a known key. {hint}", key=key)
    if first["type"] == "missing":
        meaning = schema.model_fields[str(key[0])].description or ""
        return InputError(f"is missing. Add it. {meaning}".strip(), key=key)
    reason = str(cause) if cause else first["msg"].replace("Input should", "It should")
    if first["type"] == "model_type":
        reason = "It should be a table of keys"
    reason = reason.replace("valid tuple", "list").replace("Tuple", "It").rstrip(".")
    return InputError(f"= {shown(first['input'])} is not allowed. {reason}.", key=key)


def parts_of(annotation: Any) -> Iterator[Any]:
    """Yield a type and everything inside it: members of unions, items of lists, markers."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from parts_of(argument)


def _choices(annotation: Any) -> list[Any]:
    literals = (part for part in parts_of(annotation) if get_origin(part) is Literal)
    return [choice for literal in literals for choice in get_args(literal)]


class OptionHelp(NamedTuple):
    """One line of a table of options."""

    key: str
    kind: str
    default: str
    description: str


def describe(schema: type[Options], prefix: str = "") -> list[OptionHelp]:
    """Return a line for each option of a schema, and for those of the tables inside it."""
    lines = []
    for key, field in schema.model_fields.items():
        annotation = field.rebuild_annotation()
        default = "required" if field.is_required() else _as_toml(field.default)
        lines.append(OptionHelp(prefix + key, _kind(annotation), default, field.description or ""))
        for part in parts_of(annotation):
            if _is_table(part) and not hasattr(part, "kind"):  # a plugin has a table of its own
                lines += describe(part, f"{prefix}{key}.")
    return lines


def _is_table(annotation: Any) -> bool:
    return (
        get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, Options)
    )


def _as_toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_toml, value)) + "]" if value else ""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None or isinstance(value, Mapping | Options) else shown(value)


def _kind(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        for marker in arguments[1:]:
            if isinstance(marker, SI):
                unit = "with a unit of angle" if marker.unit == "rad" else marker.unit
                unit += ", or by date" if isinstance(marker, SinceEpoch) else ""
                return f"{marker.form}, {unit}" if unit else marker.form
        return _kind(arguments[0])
    if origin in (Union, types.UnionType):
        return " or ".join(_kind(item) for item in arguments if item is not type(None))
    if origin is Literal:
        return " or ".join(map(shown, arguments))
    if origin in (tuple, list):
        return f"a list of {_kind(arguments[0])}s"
    if _is_table(annotation) or origin is dict:
        return getattr(annotation, "kind", "table")
    words = {str: "text", bool: "true or false", int: "integer", float: "a number", Path: "file"}
    name = getattr(annotation, "__name__", "value").lower()
    return words.get(annotation, {"time": "date", "any": "Python object"}.get(name, name))
