"""What a validation found."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from astropy.time import Time

from gyrostat.inputs import times
from gyrostat.kernel.types import Array

_AXES = {"orbit": ("radial", "along_track", "cross_track"), "attitude": ("x", "y", "z")}


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """A file less the model, at the file's own samples `t`, in seconds since `epoch`.

    An orbit's `residuals` are radial, along-track and cross-track, in metres. An attitude's are
    the rotation vectors from the scenario's body to the file's, in body axes and radians.
    """

    kind: Literal["orbit", "attitude"]
    file: str
    satellite: str
    epoch: Time
    t: Array
    residuals: Array
    forces: dict[str, str]  # each by its name, with what it is
    scales: dict[str, float] = field(default_factory=dict)  # the fitted factor on a force
    state: Array | None = None  # the fitted position and velocity at `epoch`, in GCRF
    notes: list[str] = field(default_factory=list)
    empirical: dict[str, float] = field(default_factory=dict)  # fitted accelerations, in m/s²
    omitted: dict[str, str] = field(default_factory=dict)  # what was not used, and why

    @property
    def points(self) -> int:
        return len(self.t)

    @property
    def _span(self) -> float:
        """From the first sample to the last. A scenario may begin before its file does."""
        return float(np.ptp(self.t))

    @property
    def rms(self) -> float:
        """The root mean square of the residuals' lengths."""
        return math.sqrt((self.residuals**2).sum(axis=1).mean())

    @property
    def max(self) -> float:
        """The greatest of the residuals' lengths."""
        return float(np.linalg.norm(self.residuals, axis=1).max())

    @property
    def components(self) -> dict[str, dict[str, float]]:
        """The `rms` and the `max` along each axis."""
        return {
            axis: {"rms": math.sqrt((column**2).mean()), "max": float(np.abs(column).max())}
            for axis, column in zip(_AXES[self.kind], self.residuals.T, strict=True)
        }

    def as_dict(self) -> dict[str, Any]:
        """Return the figures in SI, as `--json` prints them."""
        with times.offline():
            epoch = self.epoch.isot
        result = {
            "rms": self.rms,
            "max": self.max,
            "points": self.points,
            "forces": list(self.forces),
            "unit": "m" if self.kind == "orbit" else "rad",
            **self.components,
            "kind": self.kind,
            "file": self.file,
            "satellite": self.satellite,
            "epoch": epoch,
            "span": self._span,
            "force_details": self.forces,
            "scales": self.scales,
            "empirical": self.empirical,
            "omitted": self.omitted,
            "notes": self.notes,
        }
        if self.state is not None:
            result |= {"position": self.state[:3].tolist(), "velocity": self.state[3:].tolist()}
        return result

    def in_words(self, value: float) -> str:
        """Return a residual with its unit."""
        if self.kind == "attitude":
            return f"{math.degrees(value):.3g}°"
        return f"{value / 1e3:.3g} km" if value >= 999.5 else f"{value:.3g} m"

    @property
    def headline(self) -> str:
        what = "The fit leaves" if self.kind == "orbit" else "The attitudes differ by"
        return (
            f"{what} {self.in_words(self.rms)} RMS and {self.in_words(self.max)} at most, over "
            f"{self.points} points in {times.in_words(self._span)}."
        )

    def __repr__(self) -> str:
        parts = (
            f"{axis.replace('_', '-')} {self.in_words(figures['rms'])}"
            for axis, figures in self.components.items()
        )
        lines = [self.headline, f"RMS by axis: {', '.join(parts)}."]
        lines += [f"  {name}: {what}" for name, what in self.forces.items()]
        if self.empirical:
            terms = ", ".join(f"{name} {1e9 * size:.3g}" for name, size in self.empirical.items())
            lines.append(f"Empirical terms, in nm/s²: {terms}.")
        if self.omitted:
            lines += ["Not used:", *(f"  {name}: {why}" for name, why in self.omitted.items())]
        return "\n".join([*lines, *self.notes])
