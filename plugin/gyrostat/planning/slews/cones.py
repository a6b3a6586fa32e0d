"""Keep-out and keep-in cones, and the margin that an attitude has from each."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gyrostat.environment.central_body import BODIES
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import Angle, Direction
from gyrostat.kernel.backend import kernel
from gyrostat.kernel.quaternion import quaternion_row, rotate
from gyrostat.kernel.types import Array, Vector, as_tuple
from gyrostat.kernel.vector import cross, dot, norm, row
from gyrostat.planning.pointing.targets import AnyTarget, Target, in_words
from gyrostat.planning.slews.peaks import greatest

if TYPE_CHECKING:
    from gyrostat.planning.slews.planner import AnySlew

ROUNDING = 1e-12  # rad: an attitude on a cone's edge keeps it

_LONGEST_GAP = 10.0  # s between the samples of a slew, for the targets' own motion
_NEAR = 0.15  # rad: more than a margin can dip between those samples


class Cone(Options):
    """A bound on the angle between a body axis and a target."""

    key: ClassVar[str]  # of the scenario's list that it stands in
    side: ClassVar[float]  # the sign of the margin's change as the axis leaves the target

    axis: Direction = option("The body axis, such as a camera's boresight.")
    target: AnyTarget = option(
        'Any target of the law `point`, such as "sun", "moon", "earth" or a direction in GCRF.'
    )
    name: str = option('What the axis is called in messages, such as "star tracker".', "")
    angle: Angle

    def check(self) -> None:
        if not (0 < self.angle < math.pi or (self.from_limb and self.angle == 0)):
            raise InputError(
                f"= {math.degrees(self.angle):g} deg is not between 0 and 180 deg. Give the "
                "cone's half-angle.",
                key="angle",
            )

    @property
    def from_limb(self) -> bool:
        """Whether the angle counts from the limb of a body, and not from its centre."""
        return self.side > 0 and isinstance(self.target, str) and self.target in (*BODIES, "nadir")

    @property
    def words(self) -> str:
        """The cone, as a message names it."""
        axis = self.name or "axis [" + ", ".join(f"{value + 0:.4g}" for value in self.axis) + "]"
        kind, target = self.key.replace("_", "-"), in_words(self.target)
        if isinstance(self.target, str) and self.target in BODIES:
            target = BODIES[self.target].title
        return f"the {math.degrees(self.angle):g}° {kind} cone of {axis} about {target}"


class KeepOut(Cone):
    """A body axis that must stay away from a target."""

    key, side = "keep_out", 1.0

    angle: Angle = option("The least angle from the target; for a body, from its limb.")


class KeepIn(Cone):
    """A body axis that must stay near a target."""

    key, side = "keep_in", -1.0

    angle: Angle = option("The greatest angle from the target's centre.")


class _Lists(Options):
    keep_out: tuple[KeepOut, ...]
    keep_in: tuple[KeepIn, ...]


def as_cones(keep_out: Any = (), keep_in: Any = ()) -> tuple[Cone, ...]:
    """Return the cones of two lists of tables, as `Context` holds them."""
    lists = _Lists(keep_out=keep_out, keep_in=keep_in)
    return (*lists.keep_out, *lists.keep_in)


@kernel
def _fill_margins(
    axis: Vector, side: float, angle: float, radius: float, q: Array, sight: Array, margins: Array
) -> None:
    """Write each attitude's margin. A row of `sight` serves a run of as many attitudes as fit."""
    each = len(q) // max(len(sight), 1)
    for index in range(len(sight)):
        target = row(sight, index)
        edge = angle + (math.asin(min(radius / norm(target), 1.0)) if radius else 0.0)
        for at in range(index * each, (index + 1) * each):
            pointed = rotate(quaternion_row(q, at), axis)
            apart = math.atan2(norm(cross(pointed, target)), dot(pointed, target))
            margins[at] = side * (apart - edge)


class Cones:
    """Cones along an orbit. A margin is in radians, and negative where a cone is violated."""

    def __init__(self, cones: Sequence[Cone], ephemeris: Ephemeris | None) -> None:
        self.each, self._ephemeris = tuple(cones), ephemeris
        self._targets: list[Target | None] = []
        self._radii: list[float] = []
        for cone in cones:
            self._add(cone)

    def _add(self, cone: Cone) -> None:
        target, radius = None, 0.0
        if not isinstance(cone.target, np.ndarray):
            if self._ephemeris is None:
                raise InputError(f"An orbit and a duration are needed for {cone.words}. Give them.")
            target = Target(cone.target, self._ephemeris)
            if cone.from_limb:
                radius = BODIES.get(str(cone.target), self._ephemeris.central_body).radius
        self._targets.append(target)
        self._radii.append(float(radius))

    def __len__(self) -> int:
        return len(self.each)

    def sights(self, t: Array) -> list[Array]:
        """Return the vectors to each target, in GCRF. Past the orbit's ends they stand still."""
        if self._ephemeris:
            t = np.clip(t, 0.0, self._ephemeris.duration)
        return [
            np.full((len(t), 3), target.jets(t)[:, 0] if target else cone.target, dtype=float)
            for cone, target in zip(self.each, self._targets, strict=True)
        ]

    def margins(self, t: Array, quaternion: Array) -> Array:
        """Return the margins at some times, with a row for each time and a column for each cone."""
        return self.margins_from(self.sights(t), quaternion)

    def margins_from(self, sights: list[Array], quaternion: Array) -> Array:
        """Like `margins`, from `sights`. Each time may have several attitudes, side by side."""
        margins, q = np.empty((len(self), len(quaternion))), np.ascontiguousarray(quaternion)
        for cone, radius, sight, out in zip(self.each, self._radii, sights, margins, strict=True):
            _fill_margins(as_tuple(cone.axis), cone.side, cone.angle, radius, q, sight, out)
        return margins.T

    def least(self, slew: "AnySlew", above: float = 0.0) -> Array:
        """Return each cone's least margin in a slew, which is exact unless well `above` a value."""
        if not self.each:
            return np.empty(0)
        since, motion = slew.survey
        t, quaternion = slew.start + since, motion.quaternion
        if np.diff(t).max() > _LONGEST_GAP:
            t = np.union1d(t, np.arange(*slew.span, _LONGEST_GAP))
            quaternion = slew.evaluate(t).quaternion
        return -greatest(
            lambda t: -self.margins(t, slew.evaluate(t).quaternion),
            t,
            -self.margins(t, quaternion),
            -above - _NEAR,
        )

    def edges(self, sights: list[Array]) -> Array:
        """Return the half-angles about the targets' centres, in the shape of `margins`."""
        limbs = [
            np.arcsin(np.minimum(radius / np.linalg.norm(sight, axis=1), 1))
            for radius, sight in zip(self._radii, sights, strict=True)
        ]
        return np.transpose(limbs) + [cone.angle for cone in self.each]

    def only(self, kept: Any) -> "Cones":
        """Return the cones for which a row of truth values holds."""
        if np.all(kept):
            return self
        some = Cones((), self._ephemeris)
        some.each = tuple(compress(self.each, kept))
        some._targets = list(compress(self._targets, kept))
        some._radii = list(compress(self._radii, kept))
        return some
