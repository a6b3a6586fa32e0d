"""How one option is drawn: component by component, or turned by a random rotation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.errors import InputError, located
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, shown, to_si_array
from gyrostat.kernel.quaternion import from_rotation_vector, multiply
from gyrostat.kernel.types import Array, as_tuple
from gyrostat_adapters.montecarlo.keys import Target

_INERTIA = ("spacecraft", "inertia")


class Distribution(Options):
    """One entry of [dispersions]. Give one key: one value, or one for each component."""

    sigma: Any = option("Normal about the nominal value, with this standard deviation.", None)
    relative_sigma: Any = option("The same, as a share of each nominal component.", None)
    half_width: Any = option("Uniform, this far to either side of the nominal value.", None)
    relative_half_width: Any = option("The same, as a share of each nominal component.", None)
    uniform: Any = option("Uniform between the two values of [least, greatest].", None)

    def check(self) -> None:
        if sum(value is not None for value in self.given.values()) != 1:
            raise InputError(f"Give exactly one of: {', '.join(type(self).model_fields)}.")

    @property
    def form(self) -> str:
        """The key that was given."""
        return next(key for key, value in self.given.items() if value is not None)


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of one target, in SI. `drawn` marks the components that it changes."""

    target: Target
    normal: bool
    centre: Array
    width: Array  # the standard deviation, or half the range
    drawn: Array

    def apply(self, value: Array, random: np.random.Generator) -> None:
        """Write a draw into the option's value."""
        shape = self.centre.shape
        unit = random.standard_normal(shape) if self.normal else random.uniform(-1, 1, shape)
        np.copyto(value, self.centre + self.width * unit, where=self.drawn)
        if self.target.route == _INERTIA:
            np.copyto(value, value.T.copy(), where=self.drawn.T & ~self.drawn)


class Turn(Spread):
    """A random rotation of each direction, or of an attitude about its own axes."""

    def apply(self, value: Array, random: np.random.Generator) -> None:
        for index in np.ndindex(value.shape[:-1]):
            if self.drawn[index].all():
                value[index] = self._turned(self.centre[index], self.width[index], random)

    def _turned(self, nominal: Array, width: Array, random: np.random.Generator) -> Any:
        is_direction = self.target.marker.normalise and len(nominal) == 3
        if self.normal:
            turn = width * random.standard_normal(3)
        elif is_direction:
            turn = _within_cone(nominal, width[0], random)
        else:
            turn = _within_angle(width[0], random)
        if is_direction:  # a turn about the direction itself would only shorten the tilt
            return Rotation.from_rotvec(turn - nominal * (turn @ nominal)).apply(nominal.copy())
        if len(nominal) == 4:
            return multiply(as_tuple(nominal), from_rotation_vector(as_tuple(turn)))
        return (Rotation.from_rotvec(nominal.copy()) * Rotation.from_rotvec(turn)).as_rotvec()


def _within_cone(direction: Array, widest: float, random: np.random.Generator) -> Array:
    """Return a turn that takes a direction evenly over the cap around it."""
    axis = np.cross(direction, random.standard_normal(3))
    angle = 2 * math.asin(math.sin(widest / 2) * math.sqrt(random.random()))
    return axis * angle / np.linalg.norm(axis)


def _within_angle(widest: float, random: np.random.Generator) -> Array:
    """Return any turn up to an angle, all equally likely: the angle's density is sin²(θ/2)."""
    while True:
        angle = widest * random.random() ** (1 / 3)
        if random.random() <= np.sinc(angle / (2 * math.pi)) ** 2:
            axis = random.standard_normal(3)
            return axis * angle / np.linalg.norm(axis)


def distribution_of(entry: Any) -> Distribution:
    """Return an entry of [dispersions], checked as far as it can be without its target."""
    if not isinstance(entry, Mapping):
        raise InputError(
            f"= {shown(entry)} is not a distribution. Write {{ sigma = ... }} or "
            "{ uniform = [..., ...] }."
        )
    return Distribution(**{str(key): value for key, value in entry.items()})


def spread_of(target: Target, distribution: Distribution, *, principal: bool) -> Spread:
    """Fit a distribution to a target. `principal` says that the inertia was given as 3 values."""
    form, marker = distribution.form, target.marker
    given = getattr(distribution, form)
    if target.value is None and (form != "uniform" or target.index or marker.normalise):
        other = "" if marker.normalise or target.index else ", or take uniform = [..., ...]"
        raise InputError(f"has no nominal value in this scenario. Give {target.name} one{other}.")
    is_rotation_vector = (marker.unit, marker.shapes) == ("rad", THREE) and not target.index
    if marker.normalise or (is_rotation_vector and form in ("sigma", "half_width")):
        return _turn(target, form, given)
    with located(form):
        if form == "uniform":
            centre, width = _range(given, marker.unit)
        else:
            relative = form.startswith("relative")
            centre, width = None, _width(given, "" if relative else marker.unit)
        return _fitted(target, form, centre, width, principal)


def _fitted(
    target: Target, form: str, middle: Array | None, width: Array, principal: bool
) -> Spread:
    nominal = target.value
    if nominal is None:
        shapes = target.marker.shapes
        nominal = np.zeros(width.shape if width.ndim or -1 in shapes[0] else shapes[0])
    drawn = np.zeros(nominal.shape, dtype=bool)
    index: Any = target.index
    if target.route == _INERTIA and width.ndim < 2 and not index and (principal or width.ndim):
        index = np.diag_indices(3)
    elif target.route == _INERTIA and len(index) == 1:
        index *= 2  # inertia[1] is the moment about y
    drawn[index] = True
    centre, widths = nominal.copy(), np.zeros(nominal.shape)
    try:
        widths[index] = np.broadcast_to(width, np.shape(nominal[index]))
        if middle is not None:
            centre[index] = middle
    except ValueError:
        wanted = SI(shapes=tuple(dict.fromkeys([(), np.shape(nominal[index])]))).form
        raise InputError(f"has the wrong shape for {target.label}. Give {wanted}.") from None
    if target.route == _INERTIA:
        if (np.triu(drawn, 1) & drawn.T & ((widths != widths.T) | (centre != centre.T))).any():
            raise InputError("is not symmetric. Make each product of inertia equal its mirror.")
        drawn &= ~np.tril(drawn.T, -1)  # each product is drawn once, and mirrored
    if form.startswith("relative"):
        widths *= np.abs(nominal)
        drawn &= nominal != 0  # zeros stay as they are, so they are no draws
    return Spread(target, form.endswith("sigma"), centre, widths, drawn)


def _turn(target: Target, form: str, given: Any) -> Turn:
    nominal = target.value
    assert nominal is not None
    if len(target.index) == nominal.ndim:
        raise InputError(f'is one component of a unit vector. Disperse "{target.name}" whole.')
    if form not in ("sigma", "half_width"):
        raise InputError(
            'is dispersed as a rotation. Give an angle, as sigma = "1 deg" or half_width = "5 deg".'
        )
    with located(form):
        width = _width(given, "rad")
        if width.shape not in ((), (3,)) or (width.ndim and form == "half_width"):
            each = ", or one about each axis" if form == "sigma" else ""
            raise InputError(f"= {shown(given)} has the wrong shape. Give one angle{each}.")
        if width.max() > math.pi * (1 + 1e-12):
            raise InputError(f'= {shown(given)} is past half a turn. Give "180 deg" or less.')
    drawn = np.zeros(nominal.shape, dtype=bool)
    drawn[target.index] = True
    return Turn(target, form == "sigma", nominal, np.full((*nominal.shape[:-1], 3), width), drawn)


def _width(given: Any, unit: str) -> Array:
    width = np.asarray(to_si_array(given, unit))
    if width.size == 0 or (width < 0).any():
        raise InputError(f"= {shown(given)} must be zero or more.")
    return width


def _range(given: Any, unit: str) -> tuple[Array, Array]:
    ends = to_si_array(given, unit, depth=3)
    if ends.shape[:1] != (2,):
        raise InputError(f"= {shown(given)} is not a range. Write [least, greatest].")
    if (ends[1] < ends[0]).any():
        raise InputError(f"= {shown(given)} runs backwards. Write [least, greatest].")
    return np.asarray(ends[0] / 2 + ends[1] / 2), np.asarray(ends[1] / 2 - ends[0] / 2)
