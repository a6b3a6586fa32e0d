"""Eight thrusters in two groups of four."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI
from gyrostat.kernel.types import Array
from gyrostat.models.thrusters import Thrusters
from gyrostat.planning.thrusters.robustness import Tolerances, margin
from gyrostat.spacecraft import AttitudeThrusters

Group = Literal["north", "south"]
GROUPS = {"north": slice(0, 4), "south": slice(4, 8)}
PUSH = {"north": 1.0, "south": -1.0}  # the sign of each group's force along z


Thrust = Annotated[float, SI("N", positive=True)]
Positions = Annotated[Array, SI("m", ((8, 3),))]
Directions = Annotated[Array, SI("", ((8, 3),), normalise=True)]


class Layout(Options):
    """Eight equal thrusters. Numbers 1 to 4, "north", push along +z; 5 to 8, "south", along −z."""

    thrust: Thrust = option("The force of each thruster.")
    positions: Positions = option("Where each thruster is, from the centre of mass.")
    directions: Directions = option("The direction of each one's force, against its plume.")

    def check(self) -> None:
        for group, members in GROUPS.items():
            for index in range(8)[members]:
                if self.directions[index, 2] * PUSH[group] < 1e-6:
                    raise InputError(
                        f"Thruster {index + 1} must push along {'+' if PUSH[group] > 0 else '-'}z. "
                        "Give the direction of the force, not of the plume, and list first the "
                        "four that push along +z.",
                        key=("directions", index),
                    )

    @property
    def torques(self) -> Array:
        """Each thruster's torque, r × F."""
        return np.cross(self.positions, self.thrust * self.directions)

    @property
    def margins(self) -> dict[str, float]:
        """The margin of each group."""
        return {group: margin(self.torques[members]) for group, members in GROUPS.items()}

    @property
    def margin(self) -> float:
        """Either group alone can unload the wheels for every torque error of less than this."""
        return min(self.margins.values())

    def torque_error(self, **tolerances: Any) -> float:
        """Return a bound on any thruster's torque error.

        The keywords are tolerances on `position`, `direction` (an angle) and `centre_of_mass`.
        """
        return float(Tolerances(**tolerances).torque_errors(self.thrust, self.positions).max())

    def attitude_thrusters(self, **options: Any) -> AttitudeThrusters:
        """Return these as a spacecraft's `thrusters`, given `isp` and any of its other keys."""
        layout = {key: getattr(self, key) for key in ("positions", "directions", "thrust")}
        return AttitudeThrusters(**layout | options)

    def as_toml(self) -> str:
        """Return these as a scenario's table, to which `isp` must be added."""
        lines = ["[spacecraft.thrusters]", f'thrust = "{self.thrust!r} N"']
        for key in ("positions", "directions"):
            lines += [f"{key} = [", *(f"    {row}," for row in getattr(self, key).tolist()), "]"]
        return "\n".join([*lines, "# Add the thrusters' isp, and any min_pulse."])

    def model(self, pulses: Iterable[Any]) -> Thrusters:
        """Return the `thrusters` model that fires these thrusters by a schedule."""
        return Thrusters(
            thrust=np.full(8, self.thrust),
            positions=self.positions,
            directions=self.directions,
            pulses=tuple(pulses),
        )
