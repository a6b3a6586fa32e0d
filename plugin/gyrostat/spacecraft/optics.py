"""How a surface treats the light that falls on it."""

from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import Number


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"= {value:g} must lie between 0 and 1.")
    return value


Fraction = Annotated[Number, AfterValidator(_fraction)]

_ROUNDING = 0.0015  # two shares of three decimals can add up to 1.001


class Shares(NamedTuple):
    """The shares of the incident light that leave a surface again. The rest is absorbed."""

    specular: float
    diffuse: float  # with what is absorbed and radiated again at once


def _check_sum(specular: float, diffuse: float) -> None:
    if specular + diffuse > 1 + _ROUNDING:
        raise InputError(
            f"= {diffuse:g} and specular = {specular:g} add up to more than all the light. Each "
            "is a share of the incident light, so their sum is at most 1.",
            key="diffuse",
        )


class Infrared(Options):
    """A surface's optics in the thermal infrared."""

    specular: Fraction = option("The share of the infrared that is reflected specularly.", 0)
    diffuse: Fraction = option("The share of the infrared that is reflected diffusely.", 0)

    def check(self) -> None:
        _check_sum(self.specular, self.diffuse)


class Optics(Options):
    """Give `reflectance` and `specularity`, or `specular` and `diffuse` as macro-models do."""

    reflectance: Fraction = option("The share of light that is reflected.", 0)
    specularity: Fraction = option("The share of reflected light that is specular.", 0)
    specular: Fraction | None = option(
        "In place of those two: the share of all the light that is reflected specularly.", None
    )
    diffuse: Fraction | None = option("And the share of it that is reflected diffusely.", None)
    infrared: Infrared | None = option("Default: as in visible light.", None)
    reradiates: bool = option("What is absorbed leaves the same face at once, diffusely.", False)

    def check(self) -> None:
        if not self._as_macro_model:
            return
        for key in ("reflectance", "specularity"):
            if getattr(self, key):
                raise InputError(
                    "is given beside specular or diffuse, which say the same in another way. "
                    "Keep reflectance and specularity, or specular and diffuse.",
                    key=key,
                )
        specular, diffuse = self.specular or 0.0, self.diffuse or 0.0
        _check_sum(specular, diffuse)
        # A plugin that reads only these two still sees the right surface.
        reflected = specular + diffuse
        vars(self).update(
            reflectance=min(reflected, 1.0), specularity=specular / reflected if reflected else 0.0
        )

    @property
    def _as_macro_model(self) -> bool:
        return self.specular is not None or self.diffuse is not None

    def as_dict(self) -> dict[str, Any]:
        derived = ("reflectance", "specularity") if self._as_macro_model else ()
        return {key: value for key, value in super().as_dict().items() if key not in derived}

    def shares(self, *, infrared: bool = False) -> Shares:
        """Return the shares of visible light, or of the infrared, that leave the surface."""
        if infrared and self.infrared is not None:
            specular, diffuse = self.infrared.specular, self.infrared.diffuse
        else:
            specular = self.reflectance * self.specularity
            diffuse = self.reflectance - specular
        return Shares(specular, 1 - specular if self.reradiates else min(diffuse, 1 - specular))
