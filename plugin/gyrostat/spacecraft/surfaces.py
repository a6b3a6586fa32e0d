"""The flat surfaces that solar radiation pressure and drag act on: facets, a box, solar arrays."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, Angle, Direction, Position
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.optics import Optics

Area = Annotated[float, SI("m2", positive=True)]
DragCoefficient = Annotated[float, SI(positive=True)]


class Panel(NamedTuple):
    """A flat, one-sided surface that is fixed in the body, whatever it was described as."""

    area: float
    normal: Array
    position: Array
    optics: Optics
    drag_coefficient: float


class Facet(Optics):
    """A flat, one-sided surface that nothing shadows."""

    area: Area = option("The facet's area.")
    normal: Direction = option("The outward normal.")
    position: Position = option("The centre of pressure, from the centre of mass.", (0, 0, 0))
    drag_coefficient: DragCoefficient = option("On the projected area.", 2.2)

    def _panels(self) -> list[Panel]:
        return [Panel(self.area, self.normal, self.position, self, self.drag_coefficient)]


class Box(Optics):
    """Six like facets, square to the body axes."""

    size: Annotated[Array, SI("m", THREE, positive=True)] = option("Its edges along x, y and z.")
    position: Position = option("Its centre, from the centre of mass.", (0, 0, 0))
    drag_coefficient: DragCoefficient = option("On the projected area.", 2.2)

    def _panels(self) -> list[Panel]:
        return [
            Panel(
                float(self.size.prod() / edge),
                normal,
                self.position + edge / 2 * normal,
                self,
                self.drag_coefficient,
            )
            for edge, axis in zip(self.size, np.eye(3), strict=True)
            for normal in (axis, -axis)
        ]


class SolarArray(Options):
    """A flat, two-sided wing that turns about an axis to face the Sun as nearly as it can."""

    area: Area = option("The area of one face.")
    axis: Direction = option("The axis that it turns about.")
    position: Position = option("The centre of pressure, from the centre of mass.", (0, 0, 0))
    front: Optics = option("The optics of the face with the cells.", {})
    back: Optics | None = option("The optics of the other face. Default: as the front.", None)
    cant: Angle = option("How far the front's normal leans towards `axis`.", "0 deg")
    normal: Direction | None = option(
        "Where the front faces at an angle of zero, before the cant. Default: body +z, or +x if "
        "`axis` is near z.",
        None,
    )
    limits: Annotated[Array, SI("rad", ((2,),))] | None = option(
        "The least and the greatest angle, right-handed about `axis`. Default: none.", None
    )
    angle: Angle | None = option("Holds the array at this angle.", None)
    drag_coefficient: DragCoefficient = option("On the projected area.", 2.2)

    def check(self) -> None:
        if abs(self.cant) >= math.pi / 2:
            raise InputError("is outside its range. Give less than 90 deg either way.", key="cant")
        if self.normal is not None and abs(self.normal @ self.axis) > 0.02:
            raise InputError(
                "is not at right angles to axis. Give the direction across the axis, and any "
                "lean towards the axis as cant.",
                key="normal",
            )
        if self.limits is None:
            return
        if self.angle is not None:
            raise InputError("is given beside angle, which holds the array still.", key="limits")
        if self.limits[0] > self.limits[1]:
            raise InputError(
                'is in the wrong order. Give the least first, as in ["-90 deg", "90 deg"].',
                key="limits",
            )

    @property
    def faces(self) -> tuple[Optics, Optics]:
        """The optics of the front and of the back."""
        return self.front, self.back or self.front

    @property
    def travel(self) -> tuple[float, float]:
        """The middle of the angles that it can take, and how far it turns each way from there."""
        if self.angle is not None:
            return self.angle, 0.0
        least, most = (-math.pi, math.pi) if self.limits is None else self.limits
        return float(least + most) / 2, min(float(most - least) / 2, math.pi)

    @property
    def turns_freely(self) -> bool:
        """Whether it has no cant and no limit, as a host's own Sun-pointing panel has none."""
        return self.cant == 0 and self.travel[1] == math.pi

    def _facing(self, angle: float) -> Array:
        """Return the direction across the axis that the front faces at an angle."""
        zero = self.normal
        if zero is None:
            zero = np.eye(3)[2 if abs(self.axis[2]) < 0.9 else 0]
        zero = zero - self.axis * (self.axis @ zero)
        zero = zero / np.linalg.norm(zero)
        return np.asarray(math.cos(angle) * zero + math.sin(angle) * np.cross(self.axis, zero))

    def _panels(self) -> list[Panel]:
        """Return the front and the back, in the middle of their travel."""
        front = math.cos(self.cant) * self._facing(self.travel[0]) + math.sin(self.cant) * self.axis
        return [
            Panel(self.area, normal, self.position, optics, self.drag_coefficient)
            for normal, optics in zip((front, -front), self.faces, strict=True)
        ]
