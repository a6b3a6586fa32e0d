"""CCSDS orbit ephemeris messages (502.0-B, versions 1 to 3) as an orbit source."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.frames import FRAMES, rotation_to_gcrf, states_to_gcrf
from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats import ccsds
from gyrostat_adapters.formats.arc import Arc, position_rounding
from gyrostat_adapters.formats.blocks import Format
from gyrostat_adapters.formats.timeline import Span, Timeline
from gyrostat_adapters.formats.track import Track, TrackSource, between_impulses, check_radii

_COLUMNS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_FORMAT = Format(
    "OEM", (1, 2, 3), frozenset({"REF_FRAME", "REF_FRAME_EPOCH"}), lambda block: _COLUMNS, 3
)
_OF_DATE = ("MOD", "TOD", "CIRF", "TEME")  # REF_FRAME_EPOCH holds these still


class OEM(TrackSource):
    """A CCSDS orbit ephemeris message, in KVN or XML, gzipped or not."""

    name = "oem"

    file: File = option("The OEM, centred on the Earth, the Moon, the Sun or a planet.")
    mission_epoch: Epoch | None = option(ccsds.MISSION_EPOCH, None)

    @cached_property
    def track(self) -> Track:
        return read_oem(read_text(self.file), self.file, self.mission_epoch)


def read_oem(text: str, file: FilePath, mission_epoch: Time | None = None) -> Track:
    """Return the orbit in the text of an OEM."""
    with located(file=file):
        epoch, segments = ccsds.read_message(text, _FORMAT, file, mission_epoch)
        segments = [part for segment in segments for part in _between_impulses(segment)]
        body = ccsds.centre_of(segments[0].block)
        arcs = [_arc(segment, epoch, file, body) for segment in segments]
    max(arcs, key=lambda arc: len(arc.t)).check_gravity(file)
    name = segments[0].block.metadata.get("OBJECT_NAME", "")
    return Track(name, arcs, Timeline(file, epoch, [segment.span for segment in segments]))


def _between_impulses(segment: ccsds.Dated) -> Iterator[ccsds.Dated]:
    """Some writers mark a burn by giving its date twice, where the standard has a new segment."""
    for rows in between_impulses(segment.t, segment.block.values(*_COLUMNS)[segment.rows]):
        t = segment.t[rows]
        span = Span(*np.clip(segment.span, t[0], t[-1]))
        yield ccsds.Dated(segment.block, segment.rows[rows], t, span)


def _arc(segment: ccsds.Dated, epoch: Time, file: FilePath, body: CentralBody) -> Arc:
    block = segment.block
    if (centre := ccsds.centre_of(block)) != body:
        raise InputError(
            f"This segment is about {centre.title}, and the first is about {body.title}. A run has "
            "one central body: keep the segments of one.",
            line=block.key_lines["CENTER_NAME"],
        )
    with block.reading("REF_FRAME") as name:
        frame = ccsds.earth_frame(name.replace("OFEPOCH", ""))
        if frame is None:
            hint = did_you_mean(name, FRAMES if body.is_earth else ("ICRF", "EME2000"))
            raise InputError(f"= {shown(name)} is not a known frame. {hint}")
        ccsds.check_axes(frame, body)
    states = 1e3 * block.values(*_COLUMNS)[segment.rows]
    check_radii(states[:, :3], block.lines, segment.rows, body=body)
    rounding = position_rounding(states[:, :3])
    if frame in _OF_DATE and ("REF_FRAME_EPOCH" in block.metadata or "OFEPOCH" in name):
        with block.reading("REF_FRAME_EPOCH") as date:
            line = block.key_lines["REF_FRAME_EPOCH"]
            held = ccsds.read_dates(block, [date], [line], None)[0]
        turn = rotation_to_gcrf(frame, held, np.zeros(1))[0]
        states = (states.reshape(-1, 3) @ turn.T).reshape(-1, 6)
        frame = "GCRF"  # a frame that is held still has no motion of its own to remember
    else:
        states = states_to_gcrf(frame, epoch, segment.t, states)
    return Arc(segment.t, states[:, :3], states[:, 3:], file, frame, rounding, body)
