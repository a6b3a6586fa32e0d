"""The one door through which files are read: decompression, decoding and size limits."""

import codecs
import gzip
import re
import sys
import unicodedata
import warnings
import zlib
from os import PathLike
from typing import Any

from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.inputs import limits

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FilePath = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**20
_KEY_PART = r"""[ \t]*(?:[\w-]+|"(?:[^"\\\n]|\\.){0,200}"|'[^'\n]{0,200}')[ \t]*"""
_LONG_KEY = re.compile(rf"\.(?:{_KEY_PART}\.){{{limits.MAX_NESTING}}}")


def read_text(path: FilePath, *, limit: int = limits.MAX_FILE_BYTES) -> str:
    """Return a file's text with \\n line ends, gzipped or not, however it is encoded."""
    return decode(read_bytes(path, limit), path).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: FilePath) -> dict[str, Any]:
    """Return the tables of a TOML file."""
    text = read_text(path, limit=limits.MAX_TOML_BYTES)
    too_deep = InputError(f"Nested deeper than the limit of {limits.MAX_NESTING}.", file=path)
    if _LONG_KEY.search(text):  # the parser's memory is quadratic in the parts of a key
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _not_toml(str(error), text, path) from None
    level: list[Any] = [tables]
    for _ in range(limits.MAX_NESTING + 1):
        nested = (item for item in level if isinstance(item, dict | list))
        level = [x for item in nested for x in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise too_deep
    return tables


def _not_toml(reason: str, text: str, path: FilePath) -> InputError:
    place = re.search(r" \(at line (\d+), column \d+\)", reason)
    number = int(place[1]) if place else None
    line = text.split("\n")[number - 1] if number else ""
    if odd := re.search("[\xa0\u2018\u2019\u201c\u201d\u2212\u2013]", line):
        fix = f"Retype the {unicodedata.name(odd[0]).lower()} as a plain character."
    elif "\\" in line:
        fix = "Write a path with / between its parts."
    else:
        fix = 'A line is key = value, with text and values with units in quotes, as in "10 deg".'
    reason = reason.removesuffix(place[0]) if place else reason
    return InputError(f"Not valid TOML: {reason[:200]}. {fix}", file=path, line=number)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """Return a file's bytes, unpacked if it is gzipped."""
    chunks: list[bytes] = []
    try:
        with open(path, "rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            size = 0
            if file.seekable():  # look past the limit before keeping anything
                stream.seek(limit)
                size = limit + 1 if stream.read(1) else 0
                stream.seek(0)
            while size <= limit and (chunk := stream.read(_CHUNK)):
                chunks.append(chunk)
                size += len(chunk)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("The gzip file is damaged. Get a whole copy.", file=path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot be read: {reason}. Check the path.", file=path) from None
    if size > limit:
        raise InputError(f"Larger than the limit of {limit // 2**20} MiB. Split it.", file=path)
    return b"".join(chunks)


def decode(data: bytes, path: FilePath) -> str:
    """Return a file's bytes as text, however it is encoded."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and re.search(r"[^\0-\x7f°µ²³·±]", text):
                warnings.warn(
                    f"{path} is not UTF-8, and was read as Windows-1252, which garbles names in "
                    "other alphabets. Save it as UTF-8.",
                    GyrostatWarning,
                    stacklevel=3,
                )
            return text
    raise InputError("Not a text file in a known encoding. Save it as UTF-8.", file=path)
