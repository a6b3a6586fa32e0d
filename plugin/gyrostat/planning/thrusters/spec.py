"""A spec file: the layout to design or check, and a burn to share."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator

from gyrostat.errors import InfeasibleError, InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Length
from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters.burn import BurnRequest, share
from gyrostat.planning.thrusters.layout import Directions, Layout, Positions, Thrust
from gyrostat.planning.thrusters.mounting import AxialFraction, Faces, cube
from gyrostat.planning.thrusters.optimal import optimal
from gyrostat.planning.thrusters.plan import Plan
from gyrostat.planning.thrusters.robustness import Tolerances, not_negative
from gyrostat.planning.thrusters.wording import at_least, at_most

_FACES = ("face_distance", "face_half_width", "axial_fraction")
_MOUNTINGS = ("positions", "directions")


class Spec(Options):
    """What `gyrostat thrusters` reads. `from_file` reads one, and `solve` answers it."""

    name: str = option("Free text, shown in the report.", "")
    thrust: Thrust = option("The force of each thruster.")
    layout: Literal["cube", "optimal", "given"] = option(
        "The paper's cube of torques, the free layout of greatest margin, or one to check.", "cube"
    )
    face_distance: Length | None = option(
        "From the centre of mass to each of the two faces, along z. A design needs it.", None
    )
    face_half_width: Annotated[Array, SI("m", ((), (2,)), positive=True)] | None = option(
        "From a face's centre to its edges: one value, or for x and y. A design needs it.", None
    )
    axial_fraction: AxialFraction | None = option(
        "The size of the z component of each thrust direction. A design needs it.", None
    )
    cube_half_side: Annotated[float, SI("N m", positive=True)] | None = option(
        'For "cube": the size of each torque component. Default: the largest that fits.', None
    )
    cube_solution: Literal["inner", "outer"] | None = option(
        'For "cube": which of the two mountings of each torque. Default: inner, if it fits.', None
    )
    positions: Positions | None = option(
        'For "given": where thrusters 1 to 8 are, from the centre of mass.', None
    )
    directions: Directions | None = option(
        'For "given": the direction of each force, 1 to 4 along +z and 5 to 8 along −z.', None
    )
    torque_error: Annotated[float, SI("N m"), AfterValidator(not_negative)] = option(
        "A bound on each thruster's torque error, which the margin must exceed.", 0
    )
    tolerances: Tolerances | None = option(
        "Errors of mounting. Their bound takes the place of `torque_error` if it is greater.", None
    )
    burn: BurnRequest | None = option("A burn to share among the thrusters.", None)

    def check(self) -> None:
        for key in _MOUNTINGS if self.layout == "given" else _FACES:
            if getattr(self, key) is None:
                meaning = type(self).model_fields[key].description
                raise InputError(f'is missing, for layout = "{self.layout}". {meaning}', key=key)
        if self.layout == "given":
            self._layout()
            return
        for key in _MOUNTINGS:
            if getattr(self, key) is not None:
                raise InputError(
                    f'is not used by layout = "{self.layout}". Remove it, or take "given".', key=key
                )

    def solve(self) -> Plan:
        """Design or check the layout, and share the burn.

        A layout that is fixed by the spec may come back with `robust` false. Where the design is
        left free and none is robust, that is an InfeasibleError.
        """
        layout = self._layout()
        bound = None
        if self.tolerances:
            bound = float(self.tolerances.torque_errors(self.thrust, layout.positions).max())
        error = max(self.torque_error, bound or 0.0)
        free = self.layout == "optimal" or (self.layout == "cube" and not self.cube_half_side)
        if free and layout.margin <= error:
            raise self._too_uncertain(layout.margin, error)
        return Plan(self, layout, error, bound, share(layout, self.burn) if self.burn else None)

    def _layout(self) -> Layout:
        if self.layout == "given":
            return Layout(thrust=self.thrust, **{key: getattr(self, key) for key in _MOUNTINGS})
        distance, widths, axial_fraction = (getattr(self, key) for key in _FACES)
        faces = Faces(self.thrust, distance, np.broadcast_to(widths, 2), axial_fraction)
        if self.layout == "optimal":
            return optimal(faces)
        return cube(faces, self.cube_half_side, self.cube_solution)

    def _too_uncertain(self, margin: float, error: float) -> InfeasibleError:
        if error > self.torque_error:
            limit, cure = f"The torque error of {error:.4g} N m from the tolerances", "Tighten them"
        else:
            limit = f"torque_error = {error:g} N m"
            cure = f'Give torque_error = "{at_most(margin * (1 - 1e-9))} N m" or less'
            if margin > 0:
                needed = self.thrust * error / margin * (1 + 1e-9)
                cure += f', or thrust = "{at_least(needed)} N" or more'
        what = "largest cube" if self.layout == "cube" else "best layout"
        return InfeasibleError(
            f"{limit} is the limit that binds: the {what} on these faces has a margin of "
            f"{margin:.4g} N m. {cure}, or widen the faces."
        )
