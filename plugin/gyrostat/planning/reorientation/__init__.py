"""Turning an orbit by thrust along its normal. Start with `reorient`."""

from gyrostat.planning.reorientation.arcs import integrate_arc, series_arc
from gyrostat.planning.reorientation.elements import to_elements, to_quaternion
from gyrostat.planning.reorientation.plan import Arc, Plan
from gyrostat.planning.reorientation.request import Reorientation, reorient

__all__ = [
    "Arc",
    "Plan",
    "Reorientation",
    "integrate_arc",
    "reorient",
    "series_arc",
    "to_elements",
    "to_quaternion",
]
