"""What can go wrong, in the two kinds that the command line tells apart."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class GyrostatError(Exception):
    """Base of the errors that gyrostat raises on purpose."""


class InputError(GyrostatError, ValueError):
    """Bad input, or input past a stated limit. The command line exits 2.

    It reads "file: key message". A message that begins with "= " or "is " continues the key
    as one sentence. Key parts that are integers are list positions, counted from 0.
    """

    def __init__(
        self,
        message: str,
        *,
        key: Iterable[str | int] | str = (),
        file: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.key = (key,) if isinstance(key, str) else tuple(key)
        self.file = file
        self.line = line

    def __str__(self) -> str:
        text = self.message
        if self.key:
            path = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in self.key)
            joint = " " if text.startswith(("= ", "is ")) else ": "
            text = path.lstrip(".") + joint + text
        place = [str(self.file)] if self.file else []
        place += [f"line {self.line}"] if self.line else []
        return f"{', '.join(place)}: {text}" if place else text


class InfeasibleError(GyrostatError):
    """A valid request that cannot be met; the message says what can. The command line exits 1."""


class GyrostatWarning(UserWarning):
    """A result stands, but is less accurate or complete than usual."""


@contextmanager
def located(*key: str | int, file: str | PathLike[str] | None = None) -> Iterator[None]:
    """Say where an InputError from the block comes from, unless it already names a file."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.key, error.file = (*key, *error.key), file
        raise


def shown(value: object) -> str:
    """Return a value as the user would have written it, cut to fit in a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 70 else text[:67] + "..."


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence with the known words near `word`, or with all of them if none is."""
    known = sorted(known)
    lowered = {name.lower(): name for name in known}
    near = [lowered[name] for name in difflib.get_close_matches(word[:100].lower(), lowered)]
    if near:
        return "Did you mean " + " or ".join(f'"{name}"' for name in near) + "?"
    return f"The choices are: {', '.join(known)}." if known else "There are none to give."


def unsupported_numba(cause: Exception) -> GyrostatError:
    """Return the error for a numba whose internals are not as gyrostat expects."""
    return GyrostatError(
        f"The installed numba does not work with this gyrostat ({type(cause).__name__}: "
        f"{str(cause)[:300]}). Upgrade gyrostat, or install a numba that it was tested with: "
        'pip install "numba>=0.60,<0.69"'
    )


def missing_extra(extra: str) -> GyrostatError:
    """Return the error for an optional dependency that is not installed."""
    return GyrostatError(
        f'This needs the "{extra}" extra. From a checkout of gyrostat, install it with: '
        f'pip install ".[{extra}]" (from a package index: pip install "gyrostat[{extra}]")'
    )
