"""The surfaces that solar radiation pressure and drag act on."""

from typing import Annotated

from pydantic import AfterValidator

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Direction, Number, Position


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"= {value:g} must lie between 0 and 1.")
    return value


Fraction = Annotated[Number, AfterValidator(_fraction)]


class Facet(Options):
    """A flat, one-sided surface that nothing shadows."""

    area: Annotated[float, SI("m2", positive=True)] = option("The facet's area.")
    normal: Direction = option("The outward normal.")
    position: Position = option("The centre of pressure, from the centre of mass.", (0, 0, 0))
    reflectance: Fraction = option("The share of light that is reflected.", 0)
    specularity: Fraction = option("The share of reflected light that is specular.", 0)
    drag_coefficient: Annotated[float, SI(positive=True)] = option("On the projected area.", 2.2)
