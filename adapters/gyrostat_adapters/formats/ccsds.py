"""What OEM and AEM have in common: the message, its dates and the names of its frames."""

import re
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import BODIES, CentralBody
from gyrostat.environment.frames import FRAMES
from gyrostat.errors import InputError, did_you_mean
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat_adapters.formats import dates, kvn, ndm_xml
from gyrostat_adapters.formats.blocks import Block, Format
from gyrostat_adapters.formats.lines import warn
from gyrostat_adapters.formats.timeline import SLACK, Span, increasing

_BOUNDS = ("USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
_KEYS = {
    "OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "TIME_SYSTEM", "START_TIME", *_BOUNDS,
    "INTERPOLATION", "INTERPOLATION_METHOD", "INTERPOLATION_DEGREE",
}  # fmt: skip
_FRAME_NAMES = {
    "GCRF": r"[GI]CR[FS]\d?",
    "EME2000": r"EME(2000|2K|00)|M?J2000(EQ)?|J2K",
    "MOD": r"MOD(EARTH)?",
    "TOD": r"TOD(EARTH)?",
    "CIRF": r"CIR[FS]",
    "TEME": r"TEME(OFDATE)?",
    "GTOD": r"GTOD|TDR|EFG|PEF|TIR[FS]",
    "ITRF": r"ITR[FS]?\d*|IG[SB]\d\d|WGS84|GRC|ECEF",
}
# These planets' barycentres are within a metre of their centres.
_OTHER_NAMES = {"LUNA": "MOON", "SOL": "SUN"} | {
    name: planet
    for planet, number in (("MERCURY", "1"), ("VENUS", "2"), ("MARS", "4"))
    for name in (f"{planet}BARYCENTER", number)
}

MISSION_EPOCH = "The UTC date that times count from, if the file's TIME_SYSTEM is MET or MRT."


class Dated(NamedTuple):
    """A segment with its times, in seconds since the first date of the message."""

    block: Block
    rows: Array  # the rows of the block that `t` belongs to
    t: Array
    span: Span


def earth_frame(name: str) -> str | None:
    """Return which of `frames.FRAMES` a file's name for a frame stands for, if any."""
    letters = re.sub(r"[-_ ]", "", name)
    return next((frame for frame in FRAMES if re.fullmatch(_FRAME_NAMES[frame], letters)), None)


def centre_of(block: Block) -> CentralBody:
    """Return the body that a segment is centred on, by its name or by SPICE's number for it."""
    with block.reading("CENTER_NAME") as centre:
        letters = re.sub(r"[-_ ]", "", centre).replace("CENTRE", "CENTER")
        name = _OTHER_NAMES.get(letters, letters).lower()
        for key, body in BODIES.items():
            if name in (key, str(body.naif_id)):
                return body
        raise InputError(
            f"= {shown(centre)} is not the centre of the Earth, the Moon, the Sun or a planet. "
            "Export the orbit from the one that it is about."
        )


def check_axes(frame: str, body: CentralBody) -> None:
    """Refuse one of the Earth's frames of date for an orbit about another body."""
    if frame not in ("GCRF", "EME2000"):
        body.need_earth(frame, "Give the states in ICRF or EME2000.")


def read_message(
    text: str, form: Format, file: FilePath, mission_epoch: Time | None
) -> tuple[Time, list[Dated]]:
    """Return a message's first date and its segments."""
    blocks = (ndm_xml if re.match(r"\s*<", text) else kvn).read_blocks(text, form)
    if not blocks:
        raise InputError(f"There is no segment of data in it. Give a whole {form.name}.")
    known = _KEYS | form.keys
    for key in sorted({key for block in blocks for key in block.metadata} - known)[:5]:
        warn(file, f"The key {shown(key)} is not known, and is ignored. {did_you_mean(key, known)}")
    for block in blocks:
        if not block.dates:
            raise InputError("This segment has no data. Remove it.", line=block.line)
        first, this = (each.metadata.get("OBJECT_ID") for each in (blocks[0], block))
        if first and this and first != this:
            raise InputError(
                f"The segments are of two objects, {shown(first)} and {shown(this)}. Keep one.",
                line=block.line,
            )
    epoch = read_dates(blocks[0], blocks[0].dates[:1], [blocks[0].lines[0]], mission_epoch)[0]
    return epoch, [
        _dated(block, epoch, file, mission_epoch, form.name == "OEM") for block in blocks
    ]


def read_dates(
    block: Block, texts: list[str], lines: list[int], mission_epoch: Time | None
) -> Time:
    """Return the instants of dates in a segment's time system."""
    with block.reading("TIME_SYSTEM") as name:
        system = dates.time_system(name)
    return dates.read_dates(texts, lines, system, mission_epoch)


def _dated(
    block: Block, epoch: Time, file: FilePath, mission_epoch: Time | None, burns: bool
) -> Dated:
    keys = [key for key in _BOUNDS if key in block.metadata]
    texts = [block.metadata[key] for key in keys] + block.dates
    lines = [*(block.key_lines[key] for key in keys), *block.lines]
    seconds = times.seconds_since(epoch, read_dates(block, texts, lines, mission_epoch))
    bounds, t = dict(zip(keys, seconds, strict=False)), seconds[len(keys) :]
    rows = increasing(t, block.values(*block.columns), block.lines, burns=burns)
    t = t[rows]
    if bounds.get("STOP_TIME", t[-1]) - t[-1] > 2 * np.diff(t).max(initial=SLACK):
        last = dates.in_text(epoch, t[-1])
        warn(file, f"The data end at {last}, well before STOP_TIME. The file may be cut short.")
    useable = np.clip([bounds.get(_BOUNDS[0], t[0]), bounds.get(_BOUNDS[1], t[-1])], t[0], t[-1])
    if useable[0] > useable[1]:
        with block.reading(_BOUNDS[0]):
            raise InputError("is later than USEABLE_STOP_TIME. Correct one of them.")
    return Dated(block, rows, t, Span(t[0], t[-1], *useable))
