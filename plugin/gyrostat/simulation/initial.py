"""The motion at t = 0."""

from typing import Annotated

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, AngularRate, Momentum, RotationVector, UnitQuaternion
from gyrostat.kernel.quaternion import from_rotation_vector, multiply, rotate_back
from gyrostat.kernel.types import IDENTITY, Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.spacecraft import Spacecraft, Wheels
from gyrostat.spacecraft.actuators import wheel_momenta
from gyrostat.spacecraft.cmgs import Angles

_ForEachMode = Annotated[Array, SI("", ((-1,),))]


class Initial(Options):
    """The motion at t = 0: outright, or as an offset from the commanded motion."""

    quaternion: UnitQuaternion | None = option("Scalar first, from body axes to GCRF.", None)
    rate: AngularRate | None = option("In body axes. Default with `quaternion`: zero.", None)
    offset: RotationVector | None = option("From the commanded attitude to the body.", None)
    offset_rate: AngularRate | None = option("The body's rate less the commanded one.", None)
    wheel_momentum: Momentum = option("Of all wheels together, in body axes.", (0, 0, 0))
    gimbal_angles: Angles | None = option("Of each CMG. Default: zero.", None)
    modal_coordinates: _ForEachMode | None = option(
        "Of each flexible mode, in kg^0.5 m. Default: zero.", None
    )
    modal_rates: _ForEachMode | None = option("Their rates, in kg^0.5 m/s. Default: zero.", None)

    def check(self) -> None:
        for outright, relative in (("quaternion", "offset"), ("rate", "offset_rate")):
            if getattr(self, outright) is not None and getattr(self, relative) is not None:
                raise InputError(f"Give {outright} or {relative}, not both.")

    @property
    def on_command(self) -> bool:
        """Whether the body starts on the commanded motion."""
        return all(x is None for x in (self.quaternion, self.rate, self.offset, self.offset_rate))

    def motion(self, command: Motion | None) -> tuple[Array, Array]:
        """Return the quaternion and the rate, given the commanded motion at t = 0."""
        if command is None and not (self.offset is None and self.offset_rate is None):
            raise InputError("An offset needs an attitude law. Give quaternion and rate instead.")
        q = as_tuple(IDENTITY if command is None else command.quaternion)
        rate = np.zeros(3) if command is None else command.rate
        if self.offset is not None:
            turn = from_rotation_vector(as_tuple(self.offset))
            q, rate = multiply(q, turn), np.array(rotate_back(turn, as_tuple(rate)))
        if self.quaternion is not None:
            turn = multiply((q[0], -q[1], -q[2], -q[3]), as_tuple(self.quaternion))
            carried = np.array(rotate_back(turn, as_tuple(rate)))
            q, rate = self.quaternion, np.zeros(3) if self.offset_rate is None else carried
        if self.offset_rate is not None:
            rate = rate + self.offset_rate
        return np.array(q), np.array(rate if self.rate is None else self.rate)

    def check_against(self, spacecraft: Spacecraft) -> None:
        """Refuse a state that does not have one value for each CMG or flexible mode."""
        modes = len(spacecraft.flexible_modes), "flexible modes"
        gimbals = spacecraft.cmgs.count if spacecraft.cmgs else 0, "CMGs"
        counts = {"gimbal_angles": gimbals, "modal_coordinates": modes, "modal_rates": modes}
        for key, (count, parts) in counts.items():
            if (values := getattr(self, key)) is not None and len(values) != count:
                advice = "Give one for each." if count else "Describe them, or remove this."
                raise InputError(
                    f"is {len(values)} values, and the spacecraft has {count or 'no'} {parts}. "
                    + advice,
                    key=key,
                )
        if spacecraft.cmgs and not spacecraft.wheels and self.wheel_momentum.any():
            raise InputError(
                "is not zero, but the spacecraft has no wheels. What its CMGs hold follows from "
                "gimbal_angles, so give those.",
                key="wheel_momentum",
            )

    def storable_in(self, spacecraft: Spacecraft) -> "Initial":
        """Return this with its momentum along the wheels' axes, refusing more than they hold."""
        wheels, initial = spacecraft.wheels, self
        if wheels is not None and np.linalg.matrix_rank(wheels.shares) < 3:
            along = (wheels.shares @ self.wheel_momentum) @ wheels.axes
            initial = self.replace(wheel_momentum=along)
        initial.wheel_shares(wheels)
        return initial

    def wheel_shares(self, wheels: Wheels | None) -> Array:
        """Return each wheel's momentum, refusing a total that the wheels cannot hold."""
        with located("wheel_momentum"):
            return wheel_momenta(wheels, self.wheel_momentum)
