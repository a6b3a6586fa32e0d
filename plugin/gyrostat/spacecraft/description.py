"""The spacecraft as a whole."""

import math

import numpy as np

from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import Mass
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.actuators import Magnetorquers, Wheels
from gyrostat.spacecraft.cmgs import Cmgs
from gyrostat.spacecraft.flexible import FlexibleMode, Structure, check_couplings
from gyrostat.spacecraft.geometry import Geometry
from gyrostat.spacecraft.inertia import Inertia
from gyrostat.spacecraft.meshes.mesh import Mesh, check_fit
from gyrostat.spacecraft.surfaces import Box, Facet, SolarArray
from gyrostat.spacecraft.thrusters import AttitudeThrusters

_TURN_IN_A_STEP = 0.25  # rad, of a gimbal at full rate or of a mode's phase


class Spacecraft(Options):
    """A spacecraft. Give its parts as objects, or as dicts of their options."""

    mass: Mass = option("The whole mass.")
    inertia: Inertia = option(
        "About the centre of mass, with the wheels locked: three principal values or a matrix."
    )
    facets: tuple[Facet, ...] = option(
        "Flat surfaces that radiation pressure and drag act on.", (), max_length=limits.MAX_FACETS
    )
    box: Box | None = option("Six more facets, from the size of a box.", None)
    solar_arrays: tuple[SolarArray, ...] = option(
        "Two-sided wings that turn to the Sun.", (), max_length=limits.MAX_ACTUATORS
    )
    meshes: tuple[Mesh, ...] = option(
        "Shapes from files, which shade each other.", (), max_length=limits.MAX_MESHES
    )
    wheels: Wheels | None = option("Reaction wheels.", None)
    magnetorquers: Magnetorquers | None = option("Magnetic coils.", None)
    cmgs: Cmgs | None = option("Single-gimbal control moment gyros.", None)
    thrusters: AttitudeThrusters | None = option(
        "Attitude thrusters, for control and for dumping momentum.", None
    )
    flexible_modes: tuple[FlexibleMode, ...] = option(
        "Modes of appendages. The inertia is then that of the whole, undeformed.",
        (),
        max_length=limits.MAX_ACTUATORS,
    )

    def check(self) -> None:
        if self.flexible_modes:
            check_couplings(self.flexible_modes, self.inertia)
        if self.meshes:
            check_fit(self.meshes, self.mass, self.inertia, alone=not (self.facets or self.box))

    @property
    def longest_step(self) -> float:
        """The longest default step that resolves the flexible modes and the gimbals' motion."""
        rates = [np.max(self.cmgs.max_gimbal_rate)] if self.cmgs else []
        if self.flexible_modes:
            rates.append(Structure.of(self.flexible_modes).free_modes(self.inertia)[0][-1])
        return float(_TURN_IN_A_STEP / max(rates)) if rates else math.inf

    @property
    def geometry(self) -> Geometry:
        """All the surfaces together, which give the force and torque of radiation and of drag."""
        return Geometry(self.facets, self.box, self.solar_arrays, self.meshes)

    @property
    def panel_normal(self) -> Array | None:
        """The mean normal, by area, of the solar arrays' fronts, or with none of the facets.

        It is None if the normals cancel, as a closed box's do, or if an array turns.
        """
        geometry = self.geometry
        return None if geometry.turning_arrays else geometry.sun_axis

    def facet_array(self, key: str) -> Array:
        """Return one option of every facet, as an array with a row for each."""
        return np.array([getattr(facet, key) for facet in self.facets], dtype=float)
