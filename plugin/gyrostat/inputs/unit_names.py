"""Units as people write them: `°`, `Nms`, `N*m`, `rpm`, and any letter case that is unambiguous."""

import re
import warnings
from functools import lru_cache

import astropy.units as u

_SPELLINGS = {
    "°": "deg", "º": "deg", "degs": "deg", "degrees": "deg", "radians": "rad",
    "rpm": "cycle min-1", "rps": "cycle s-1", "dps": "deg s-1", "rev": "cycle",
    "sec": "s", "secs": "s", "seconds": "s",
    "mins": "min", "minutes": "min", "hrs": "h", "hours": "h", "days": "d", "years": "yr",
    "Nm": "N m", "Nms": "N m s", "mNm": "mN m", "mNms": "mN m s", "Am": "A m", "kgm": "kg m",
    "gcm": "g cm", "ppm": "1e-6",
}  # fmt: skip
_COMMON = [
    *_SPELLINGS,
    "deg", "degree", "rad", "mrad", "arcsec", "arcmin", "s", "ms", "second", "min", "minute", "h",
    "hr", "hour", "d", "day", "yr", "m", "mm", "cm", "km", "g", "kg", "N", "mN", "kN", "A", "W",
    "T", "nT",
]  # fmt: skip
_BY_LOWER_CASE = {name.lower(): name for name in _COMMON}
_MILLI_OR_MEGA = re.compile(r"\bM(N|NM|NMS|M|S|RAD)\b")
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_WORD = re.compile(r"[°º]|[A-Za-z]+")
# A number among the units would be taken as a factor, and make 4500 km of "9 500 km".
_ALLOWED = re.compile(r"(1\s*/)?(?:[A-Za-z°ºµμ%()/*·⋅\s]|\.(?!\d)|(?<![\d\s])\^?[-+]?[\d²³])+")


def number_in(text: str, unit: str) -> tuple[float, bool]:
    """Return text such as "10 deg" in a unit, and whether it names its own.

    A TypeError means that it holds no number. A ValueError's text says what is wrong with its unit.
    """
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise TypeError
    return float(match[1]) * (conversion_factor(match[2], unit) if match[2] else 1), bool(match[2])


def conversion_factor(given: "str | u.UnitBase", unit: str) -> float:
    """Return what turns a value in `given` into `unit`. A ValueError's text says why it cannot."""
    if isinstance(given, str):
        return _factor_of_text(given, unit)
    if (factor := _factor(given, unit)) is None:
        raise ValueError(f"has the wrong kind of unit. Give {_wanted(unit)}.")
    return factor


def _factor(given: u.UnitBase, unit: str) -> float | None:
    if given.is_equivalent(unit):
        return float(given.to(unit))
    # Inertia times a rate is a momentum, and times an acceleration a torque: the radian drops out.
    if (given / u.rad).is_equivalent(unit) and u.Unit(unit).is_equivalent(("N m s", "N m")):
        return float((given / u.rad).to(unit))
    return None


def _wanted(unit: str) -> str:
    return f'a unit like "{unit}"' if unit else "no unit"


@lru_cache(maxsize=256)
def _factor_of_text(text: str, unit: str) -> float:
    if re.match(r"[,.']?\d(?!\s*/)", text):
        raise ValueError("is not one plain number. Write a decimal point, and no grouping.")
    if match := _MILLI_OR_MEGA.search(text):
        raise ValueError(f'could be in milli or mega units. Write "m" for milli, in "{match[0]}".')
    folded = _WORD.sub(lambda word: _BY_LOWER_CASE.get(word[0].lower(), word[0]), text)
    readings = [reading for reading in map(_parse, (text, folded)) if reading is not None]
    for reading in readings:
        if (factor := _factor(reading, unit)) is not None:
            return factor
    problem = "the wrong kind of unit" if readings else "an unknown unit"
    raise ValueError(f"has {problem}. Give {_wanted(unit)}.")


def _parse(text: str) -> u.UnitBase | None:
    text = re.sub(r"√(\w+)|(\w+)\^0?\.5", lambda root: f"sqrt({root[1] or root[2]})", text)
    text = re.sub(r"(\w+)\^1\.5", r"(\1 sqrt(\1))", text)
    text = re.sub(r"(?<=[A-Za-z\d²³])-(?=[A-Za-z])", " ", text)  # as in N-m-s
    if len(text) > 40 or not _ALLOWED.fullmatch(text):
        return None
    text = re.sub(r"[*·⋅]", " ", text.replace("**", "^")).translate(str.maketrans("²³", "23"))
    text = _WORD.sub(lambda word: _SPELLINGS.get(word[0], word[0]), " ".join(text.split()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = u.Unit(text)
    except (ValueError, TypeError, ArithmeticError):
        return None
    return parsed if isinstance(parsed, u.UnitBase) else None
