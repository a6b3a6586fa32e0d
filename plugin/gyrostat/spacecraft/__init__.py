"""The spacecraft: its mass, surfaces and actuators, in body axes from the centre of mass."""

from gyrostat.spacecraft.actuators import ONE_OR_EACH, Magnetorquers, Wheels
from gyrostat.spacecraft.cmgs import Cmgs
from gyrostat.spacecraft.description import Spacecraft
from gyrostat.spacecraft.flexible import FlexibleMode
from gyrostat.spacecraft.geometry import Geometry
from gyrostat.spacecraft.meshes.mesh import Mesh
from gyrostat.spacecraft.surfaces import Box, Facet, SolarArray
from gyrostat.spacecraft.thrusters import AttitudeThrusters

__all__ = [
    "ONE_OR_EACH",
    "AttitudeThrusters",
    "Box",
    "Cmgs",
    "Facet",
    "FlexibleMode",
    "Geometry",
    "Magnetorquers",
    "Mesh",
    "SolarArray",
    "Spacecraft",
    "Wheels",
]
