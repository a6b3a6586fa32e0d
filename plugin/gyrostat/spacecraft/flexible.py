"""Flexible modes of appendages, and how they ring on a free hub."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, Number
from gyrostat.kernel.types import Array

_LEAST_HUB = 1e-6  # of the inertia about any axis, the share that must be left to the hub


class FlexibleMode(Options):
    """One mode of an appendage, with its coordinate normalised by mass."""

    frequency: Annotated[float, SI("Hz", positive=True)] = option(
        "In cycles a second, with the hub held still."
    )
    damping: Number = option("The ratio to critical damping.", 0.005, ge=0, lt=1)
    coupling: Annotated[Array, SI("", THREE)] = option(
        "The angular momentum in body axes for a unit modal rate, in kg^0.5 m."
    )


class Structure(NamedTuple):
    """All the modes as arrays. `couplings` has a row for each."""

    angular_frequency: Array
    damping: Array
    couplings: Array

    @classmethod
    def of(cls, modes: Sequence[FlexibleMode]) -> "Structure":
        rows: Any = [(2 * math.pi * mode.frequency, mode.damping, *mode.coupling) for mode in modes]
        rows = np.reshape(rows, (-1, 5))
        return cls(rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2:].copy())

    def free_mass(self, inertia: Array) -> Array:
        """Return the modal mass matrix when the hub is free to recoil."""
        recoil = self.couplings @ np.linalg.solve(inertia, self.couplings.T)
        return np.eye(len(recoil)) - recoil

    def free_modes(self, inertia: Array) -> tuple[Array, Array]:
        """Return the angular frequencies with the hub free, and columns of shapes of unit mass."""
        slowness = 1 / self.angular_frequency
        squared, shapes = np.linalg.eigh(self.free_mass(inertia) * np.outer(slowness, slowness))
        frequency = 1 / np.sqrt(squared[::-1])
        return frequency, slowness[:, None] * shapes[:, ::-1] * frequency


def check_couplings(modes: Sequence[FlexibleMode], inertia: Array) -> None:
    """Refuse modes that would hold more of the inertia than there is."""
    couplings = Structure.of(modes).couplings
    for count in range(1, len(modes) + 1):
        taken = couplings[:count].T @ couplings[:count]
        shares, axes = np.linalg.eig(np.linalg.solve(inertia, taken))
        if shares.real.max() > 1 - _LEAST_HUB:
            axis = axes[:, shares.real.argmax()].real
            axis = axis * np.sign(axis[np.abs(axis).argmax()])
            subject = "it takes" if count == 1 else "with the modes before it, it takes"
            raise InputError(
                f"is greater than the inertia allows: {subject} {axis @ taken @ axis:.4g} kg m2 "
                f"about {(axis.round(2) + 0.0).tolist()}, where the whole spacecraft has "
                f"{axis @ inertia @ axis:.4g}. Couplings are in kg^0.5 m, and the inertia must "
                "include the appendages'.",
                key=("flexible_modes", count - 1, "coupling"),
            )
