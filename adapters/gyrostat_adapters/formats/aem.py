"""CCSDS attitude ephemeris messages (504.0-B, versions 1 and 2) as an attitude law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.frames import FRAMES
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs import times
from gyrostat.inputs.options import File, option
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat_adapters.formats import attitude_types, ccsds, quaternions
from gyrostat_adapters.formats.attitude_interpolator import AttitudeInterpolator, rates_contradict
from gyrostat_adapters.formats.blocks import Block, Format
from gyrostat_adapters.formats.lines import rounded_up, warn
from gyrostat_adapters.formats.polynomials import pieces_at
from gyrostat_adapters.formats.reference_frames import ORBIT_FRAMES, frame_motion, reference_frame
from gyrostat_adapters.formats.timeline import Timeline

_KEYS = {
    "REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "ATTITUDE_TYPE", "QUATERNION_TYPE",
    "EULER_ROT_SEQ", "RATE_FRAME", "ANGVEL_FRAME",
}  # fmt: skip
_FORMAT = Format("AEM", (1, 2), frozenset(_KEYS), attitude_types.columns)
_DEFAULT_DEGREE = 4
_NOTABLE_ERROR = math.radians(0.01)


@dataclass(frozen=True)
class History:
    """The segments of an AEM: the body's turning, each relative to its frame."""

    turnings: Sequence[AttitudeInterpolator]
    frames: Sequence[str]
    timeline: Timeline
    centres: Sequence[CentralBody] = ()  # that the file names for frames that move with the orbit


class HistoryLaw(Law):
    """A law that replays a file. Subclasses write `history`."""

    @cached_property
    def history(self) -> History:
        raise NotImplementedError

    def prepare(self, context: Context) -> Guidance:
        guidance = Replay(self.history, context)
        timeline, start = self.history.timeline, guidance.offset
        if context.duration is None:
            _warn_of_doubts(self.history, timeline.edges[0], timeline.edges[-1])
        else:
            timeline.check(start, start + context.duration)
            _warn_of_doubts(self.history, start, start + context.duration)
        return guidance


class AEM(HistoryLaw):
    """Follow a CCSDS attitude ephemeris message, in KVN or XML, gzipped or not."""

    name = "aem"

    file: File = option("The AEM.")
    segment: int | None = option(
        "The one segment to follow, counted from 0. Default: all of them in turn.", None, ge=0
    )
    mission_epoch: Epoch | None = option(ccsds.MISSION_EPOCH, None)

    @cached_property
    def history(self) -> History:
        return read_aem(read_text(self.file), self.file, self.segment, self.mission_epoch)


def read_aem(
    text: str, file: FilePath, segment: int | None = None, mission_epoch: Time | None = None
) -> History:
    """Return the attitude in the text of an AEM, or in one of its segments."""
    with located(file=file):
        epoch, segments = ccsds.read_message(text, _FORMAT, file, mission_epoch)
        if segment is not None:
            if segment >= len(segments):
                last = len(segments) - 1
                raise InputError(f"= {segment} is too great. Give 0 to {last}.", key="segment")
            segments = [segments[segment]]
        turnings, frames = zip(*(_turning(each, file) for each in segments), strict=True)
        centres = [
            ccsds.centre_of(each.block)
            for each, frame in zip(segments, frames, strict=True)
            if frame in ORBIT_FRAMES and "CENTER_NAME" in each.block.metadata
        ]
    timeline = Timeline(file, epoch, [each.span for each in segments])
    return History(turnings, frames, timeline, centres)


def _turning(segment: ccsds.Dated, file: FilePath) -> tuple[AttitudeInterpolator, str]:
    block = segment.block
    side, frame = _reference(block, file)
    origin = block.choice("ATTITUDE_DIR", ("A2B", "B2A"), "A2B" if block.version > 1 else None)[0]
    quaternion, rate = attitude_types.attitudes(segment, origin)
    if origin != side:
        rate = None if rate is None else -quaternions.rotate(quaternion, rate)
        quaternion = quaternions.conjugate(quaternion)
    if frame in ORBIT_FRAMES and not block.metadata[f"REF_FRAME_{side}"].endswith("_ROTATING"):
        rate = None  # some writers count the frame's own turning in it, and some do not
    if rate is not None and rates_contradict(segment.t, quaternion, rate):
        warn(
            file,
            f"The rates of the segment at line {block.line} do not match its attitudes, and are "
            "ignored. They should be in deg/s, at samples close enough to follow the motion.",
        )
        rate = None
    rounding = attitude_types.rounding(block)
    return AttitudeInterpolator(segment.t, quaternion, rate, _degree(block), rounding), frame


def _reference(block: Block, file: FilePath) -> tuple[str, str]:
    """Return which of "A" and "B" is the frame outside the spacecraft, and what frame it is."""
    names = {}
    for side in "AB":
        with block.reading(f"REF_FRAME_{side}") as name:
            names[side] = name
    outside = {side: frame for side, name in names.items() if (frame := reference_frame(name))}
    if len(outside) != 1:
        raise InputError(
            f"The frames are {shown(names['A'])} and {shown(names['B'])}. One must be the body, "
            f"such as SC_BODY_1, and the other one of: {', '.join([*FRAMES, *ORBIT_FRAMES])}.",
            line=block.key_lines["REF_FRAME_A"],
        )
    side, frame = outside.popitem()
    body = names["B" if side == "A" else "A"]
    if "BODY" not in body:
        warn(file, f"{shown(body)} is taken as the body. The law `offset` can turn it to that.")
    return side, frame


def _degree(block: Block) -> int:
    if block.metadata.get("INTERPOLATION_METHOD") == "LINEAR":
        return 1
    if "INTERPOLATION_DEGREE" not in block.metadata:
        return _DEFAULT_DEGREE
    with block.reading("INTERPOLATION_DEGREE") as text:
        if not (text.isdecimal() and len(text) < 4):
            raise InputError(f"= {shown(text)} is not a degree. Give a small whole number.")
        return int(text)


def _warn_of_doubts(history: History, start: float, end: float) -> None:
    timeline, worst, when = history.timeline, 0.0, start
    if (shared := timeline.overlap(start, end)) is not None:
        warn(
            timeline.file,
            f"Segments overlap from {timeline.date(shared)}, and the later one is followed. "
            "The option `segment` chooses one.",
        )
    for index, first, last in timeline.parts(start, end):
        if index >= 0:
            turning = history.turnings[index]
            ends = pieces_at(turning.t, np.array([first + 1e-6, last - 1e-6]))
            errors = turning.errors(np.arange(ends.min(), ends.max() + 1))
            if errors.max() > worst:
                worst, when = errors.max(), turning.t[ends.min() + errors.argmax()]
    if worst > _NOTABLE_ERROR:
        warn(
            timeline.file,
            f"The samples are too coarse to interpolate well: after {timeline.date(when)} the "
            f"attitude between them may be off by {rounded_up(math.degrees(worst))}°.",
        )


class Replay(Guidance):
    """An AEM's motion in GCRF, from the context's epoch or else from its own first date."""

    def __init__(self, history: History, context: Context) -> None:
        self._history, timeline = history, history.timeline
        own = times.time_at(timeline.epoch, timeline.edges[0])
        self.epoch = own if context.epoch is None else context.epoch
        self.offset = float(times.seconds_since(timeline.epoch, self.epoch))
        self.span = (timeline.edges[0] - self.offset, timeline.edges[-1] - self.offset)
        if any(frame in ORBIT_FRAMES for frame in history.frames):
            with located("its frame moves with the orbit", file=timeline.file):
                duration, body = context.need_ephemeris().duration, context.central_body
                if other := next((c for c in history.centres if c.name != body.name), None):
                    raise InputError(
                        f"CENTER_NAME is {other.title}, and this orbit is about {body.title}. "
                        "Give the orbit that the file was written for."
                    )
            self.span = (max(self.span[0], 0.0), min(self.span[1], duration))
        self._frames = {name: frame_motion(name, self.epoch, context) for name in history.frames}

    def evaluate(self, t: Array) -> Motion:
        result = Motion(np.empty((len(t), 4)), np.empty((len(t), 3)), np.empty((len(t), 3)))
        for index, chosen in self._history.timeline.split(t + self.offset):
            motion = self.of_segment(index, t[chosen])
            result.quaternion[chosen] = motion.quaternion
            result.rate[chosen], result.acceleration[chosen] = motion.rate, motion.acceleration
        return result

    def of_segment(self, index: int, t: Array) -> Motion:
        """Return the motion that one segment gives, whichever answers for those times."""
        motion = self._history.turnings[index].evaluate(t + self.offset)
        frame = self._history.frames[index]
        return motion if frame == "GCRF" else quaternions.compose(self._frames[frame](t), motion)

    def breaks(self) -> Array:
        kinks = (turning.breaks() for turning in self._history.turnings)
        return np.concatenate([self._history.timeline.edges, *kinks]) - self.offset
