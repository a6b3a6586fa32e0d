"""What a fit estimates beside the initial state: scales of forces, and empirical accelerations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gyrostat_adapters.orekit.bridge import cast, each


@dataclass(frozen=True)
class Scale:
    """A factor on a force, and on its `followers`: weaker ones that share its cause."""

    name: str
    model: Any
    negative: Any  # takes the model's place when the factor is below zero
    followers: Sequence[Any]
    least: float

    nominal = 1.0
    unit = 1.0  # a change that would matter

    def forces(self, value: float) -> list[Any]:
        """Return Orekit's force models, the strongest first, at this value until the next call."""
        models = [self.model if value >= 0 else self.negative, *self.followers]
        for model in models:
            driver = _scale_driver(model)
            driver.setMinValue(self.least)
            driver.setValue(float(value))
        return models


@dataclass(frozen=True)
class Amplitude:
    """The size of an empirical acceleration, in m/s²."""

    name: str
    model: Any
    driver: Any

    least = -math.inf
    nominal = 0.0
    unit = 1e-8

    def forces(self, value: float) -> list[Any]:
        """Return Orekit's force model, set to this value until the next call."""
        self.driver.setValue(float(value))
        return [self.model]


Term = Scale | Amplitude


def drivers(force: Any) -> dict[str, Any]:
    """Return a force model's parameters by name."""
    found = cast(force, "org.orekit.utils.ParameterDriversProvider").getParametersDrivers()
    return {str(d.getName()): d for d in each(found, "org.orekit.utils.ParameterDriver")}


def _scale_driver(force: Any) -> Any:
    """Orekit's own models call it a global factor, and those that call Python a scale."""
    return next(
        driver
        for name, driver in drivers(force).items()
        if name.startswith("global") or name.endswith(" scale")
    )
