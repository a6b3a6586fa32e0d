"""The non-gravitational forces of a fit, and which of them are scaled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gyrostat.errors import InputError, did_you_mean
from gyrostat.hookspecs import Model
from gyrostat.inputs.units import shown
from gyrostat_adapters.validation.terms import Scale


@dataclass(frozen=True)
class Surfaces:
    """Orekit force models by name, with the attitude and the mass that they act on."""

    attitude: Any
    mass: float
    forces: dict[str, Any]
    descriptions: dict[str, str]
    least: dict[str, float] = field(default_factory=dict)  # the bound of each scale that is fitted
    effects: dict[str, str] = field(default_factory=dict)  # what each force is called
    follows: dict[str, str] = field(default_factory=dict)  # a force that takes another's scale
    area_to_mass: dict[str, float] = field(default_factory=dict)  # of a plate, at a scale of 1
    negatives: dict[str, Any] = field(default_factory=dict)  # what acts if a scale is negative

    def __or__(self, other: "Surfaces") -> "Surfaces":
        """Return the forces of both, on the other's attitude and mass."""
        tables = {key: value for key, value in vars(self).items() if isinstance(value, dict)}
        return replace(other, **{key: own | getattr(other, key) for key, own in tables.items()})

    @property
    def scales(self) -> list[Scale]:
        """The factors that are fitted."""
        scales = []
        for name, least in self.least.items():
            followers = [f for key, f in self.forces.items() if key != name == self._scale(key)]
            force = self.forces[name]
            scales.append(Scale(name, force, self.negatives.get(name, force), followers, least))
        return scales

    @property
    def unscaled(self) -> list[Any]:
        """The force models that act as they are."""
        return [force for name, force in self.forces.items() if self._scale(name) not in self.least]

    def _scale(self, name: str) -> str:
        return name if name in self.least else self.follows.get(name, name)

    def choose(self, scale: Sequence[str], hold: Sequence[str]) -> "Surfaces":
        """Return these forces with more of them scaled, and others held as they are."""
        for key, names in (("scale", scale), ("hold", hold)):
            for name in names:
                if name not in self.forces:
                    hint = did_you_mean(name, self.forces)
                    raise InputError(f"= {shown(name)} is no model of this fit. {hint}", key=key)
        if both := [name for name in scale if name in hold]:
            raise InputError(f"= {shown(both[0])} is also to be scaled. Choose one.", key="hold")
        least = self.least | {name: self.least.get(name, -math.inf) for name in scale}
        return replace(
            self,
            least={name: bound for name, bound in least.items() if name not in hold},
            follows={name: other for name, other in self.follows.items() if name not in hold},
        )

    def described(self, scales: dict[str, float]) -> dict[str, str]:
        """Say what each force is, and what the fit made of it."""
        described = {}
        for name, description in self.descriptions.items():
            scale, size = scales.get(self._scale(name)), self.area_to_mass.get(name)
            if scale is None:
                outcome = f"held at {size:.3g} m²/kg" if size else "not scaled"
            elif name not in scales:
                outcome = f"scaled with {self._scale(name)}"
            elif size:
                outcome = f"fitted at {scale * size:.3g} m²/kg"
            else:
                outcome = f"fitted at {scale:.3g} times its value"
            described[name] = f"{description}, {outcome}"
        return described


def acting(
    attitude: Any, mass: float, parts: Sequence[tuple[Model, Any, str]], **more: Any
) -> Surfaces:
    """Return the forces of models, each given with Orekit's force and with what that acts on."""
    effects = {model.name: model.effect or f'force of "{model.name}"' for model, *_ in parts}
    return Surfaces(
        attitude,
        mass,
        forces={model.name: force for model, force, _ in parts},
        descriptions={
            model.name: " ".join(filter(None, [effects[model.name], model.conditions(), where]))
            for model, _, where in parts
        },
        least={
            model.name: model.least_scale for model, *_ in parts if model.least_scale is not None
        },
        effects=effects,
        **more,
    )
