"""Empirical accelerations, which take up what the physical models lack.

ECOM is that of Beutler and others, "Extended orbit modeling techniques at the CODE processing
center" (1994), with its angle counted from the Sun, as Orekit's ECOM2 has it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gyrostat.environment.central_body import EARTH
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.bridge import java
from gyrostat_adapters.orekit.values import as_vector, gcrf
from gyrostat_adapters.validation.terms import Amplitude, drivers

_GNSS_HEIGHT = 1e7  # m; an orbit that stays above this gets ECOM
# The constant term towards the Sun is left out, since the scale of SRP does its work.
_ECOM = {"Y0": "Y0", "B0": "B0", "Bc": "Bcos0", "Bs": "Bsin0"}
_AXES = {"along_track": (0, 1, 0), "cross_track": (0, 0, 1)}
_PHASES = {"cos": math.pi / 2, "sin": 0.0}
_PACKAGE = "org.orekit.forces.empirical"


class Empirical(NamedTuple):
    description: str
    terms: list[Amplitude]


def empirical_terms(date: Any, t: Array, states: Array) -> Empirical:
    """Return the terms that suit an orbit, given as states at `t` seconds after `date`."""
    if np.linalg.norm(states[:, :3], axis=1).min() > EARTH.radius + _GNSS_HEIGHT:
        return Empirical("ECOM's Y and B terms", [_ecom(*names) for names in _ECOM.items()])
    rate, first = np.polyfit(t, _argument_of_latitude(t, states), 1)
    node, period = date.shiftedBy(float(-first / rate)), float(2 * math.pi / rate)
    terms = [_harmonic(axis, phase, node, period) for axis in _AXES for phase in _PHASES]
    return Empirical("once a revolution, along and across the track", terms)


def _ecom(name: str, ending: str) -> Amplitude:
    model = java("org.orekit.forces.radiation.ECOM2")(0, 1, 0.0, sun(), EARTH.radius)
    return Amplitude(name, model, _driver(model, ending))


def _harmonic(axis: str, phase: str, node: Any, period: float) -> Amplitude:
    name = f"{axis}_{phase}"
    wave = java(f"{_PACKAGE}.HarmonicAccelerationModel")(name, node, period, 1)
    local = java("org.orekit.attitudes.LofOffset")(gcrf(), java("org.orekit.frames.LOFType").QSW)
    model = java(f"{_PACKAGE}.ParametricAcceleration")(as_vector(_AXES[axis]), local, wave)
    _driver(model, "φ").setValue(_PHASES[phase])
    return Amplitude(name, model, _driver(model, "γ"))


def _driver(model: Any, ending: str) -> Any:
    return next(driver for name, driver in drivers(model).items() if name.endswith(ending))


def _argument_of_latitude(t: Array, states: Array) -> Array:
    """Return the angle from the ascending node, or on the equator from x, with whole turns."""
    position, velocity = states[:, :3], states[:, 3:]
    normal = np.cross(position, velocity)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    node = np.cross([0, 0, 1], normal)
    if np.linalg.norm(node, axis=1).min() < 0.01:
        node = np.cross(normal, np.cross([1, 0, 0], normal))
    angle = np.arctan2((np.cross(node, position) * normal).sum(1), (node * position).sum(1))
    # Samples may be more than half a turn apart, so the mean motion is taken out to unwrap.
    inverse_axis = 2 / np.linalg.norm(position, axis=1) - (velocity**2).sum(1) / EARTH.mu
    mean = math.sqrt(EARTH.mu * abs(inverse_axis.mean()) ** 3) * t
    return mean + np.unwrap(angle - mean)
