"""The answer to a spec, as figures and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.hookspecs import Finding
from gyrostat.inputs.options import plain
from gyrostat.planning.thrusters.burn import Burn
from gyrostat.planning.thrusters.layout import GROUPS, Layout
from gyrostat.planning.thrusters.robustness import PaperTests, paper_tests
from gyrostat.planning.thrusters.wording import at_least, listed

if TYPE_CHECKING:
    from gyrostat.planning.thrusters.spec import Spec


@dataclass(frozen=True, eq=False)
class Plan:
    """A layout, how robust it is, and the burn if one was asked for."""

    spec: "Spec" = field(repr=False)
    layout: Layout
    torque_error: float  # the bound that the margin is judged against
    tolerance_error: float | None  # the bound that follows from the tolerances, if there are any
    burn: Burn | None

    @property
    def margin(self) -> float:
        return self.layout.margin

    @property
    def robust(self) -> bool:
        """Whether either group alone can unload the wheels, whatever the errors."""
        return self.margin > self.torque_error

    @property
    def tests(self) -> dict[str, PaperTests]:
        """The paper's tests of each group."""
        torques = self.layout.torques
        return {
            name: paper_tests(torques[rows], self.torque_error) for name, rows in GROUPS.items()
        }

    @property
    def findings(self) -> list[Finding]:
        """The verdict, line by line."""
        burn = _about_burn(self.burn) if self.burn else ()
        return [self._about_margin(), *self._about_faces(), *burn]

    def as_dict(self) -> dict[str, Any]:
        """Return what `gyrostat thrusters --json` prints."""
        layout = self.layout
        rows = zip(layout.positions, layout.directions, layout.torques, strict=True)
        return plain(
            {
                "thrusters": [{"position": r, "direction": e, "torque": m} for r, e, m in rows],
                "margin": self.margin,
                "robust": self.robust,
                "burn": _burn_figures(self.burn) if self.burn else None,
                "thrust": layout.thrust,
                "margins": layout.margins,
                "torque_error": self.torque_error,
                "tolerance_error": self.tolerance_error,
                "tests": {group: tests._asdict() for group, tests in self.tests.items()},
                "verdict": [finding._asdict() for finding in self.findings],
            }
        )

    def _about_margin(self) -> Finding:
        weak = [group for group, radius in self.layout.margins.items() if radius == 0]
        if weak:
            return Finding(
                False,
                f"The margin is 0: zero is not inside the tetrahedron of the {' or '.join(weak)} "
                "group's torques, so it cannot unload the wheels in every direction.",
            )
        text = f"The margin is {self.margin:.4g} N m"
        if self.torque_error == 0:
            return Finding(True, f"{text}: either group unloads the wheels under any less error.")
        text += f", against a torque error of {self.torque_error:.4g} N m"
        text += " from the tolerances" if self.torque_error == self.tolerance_error else ""
        if self.robust:
            return Finding(True, f"{text}: either group alone can always unload the wheels.")
        text += ": some errors leave a group unable to unload the wheels."
        if self.spec.layout == "cube":
            text += f' It takes cube_half_side = "{at_least(3**0.5 * self.torque_error)} N m".'
        return Finding(False, text)

    def _about_faces(self) -> Iterator[Finding]:
        positions, widths = self.layout.positions, self.spec.face_half_width
        inward = positions[:, 2] * self.layout.directions[:, 2] > 0
        if inward.any():
            yield Finding(
                False,
                f"The plumes of thrusters {_numbers(inward)} point into the body. One that pushes "
                "along +z belongs on the -z face, and the reverse.",
            )
        together = (positions[:, None] == positions).all(axis=2).sum(axis=1) > 1
        if together.any():
            yield Finding(None, f"Thrusters {_numbers(together)} each share a point with another.")
        if widths is not None:
            outside = (np.abs(positions[:, :2]) > widths * (1 + 1e-9)).any(axis=1)
            if outside.any():
                yield Finding(False, f"Thrusters {_numbers(outside)} lie past face_half_width.")


def _numbers(chosen: Any) -> str:
    return str((np.flatnonzero(chosen) + 1).tolist())


def _about_burn(burn: Burn) -> Iterator[Finding]:
    request = burn.request
    if request.failed:
        text = f"Failed thrusters: {list(request.failed)}. The {burn.group} group flies the burn"
        if burn.other_node:
            text += " at the other node, half an orbit away; give the momentum expected there"
            if request.torque_offsets is not None and len(request.torque_offsets) == 4:
                text += ". Its torques are taken as nominal; give eight torque_offsets to set them"
        yield Finding(None, f"{text}.")
    push, unit = (burn.impulse, "N s") if burn.delta_v is None else (burn.delta_v, "m/s")
    across = np.hypot(*push[:2])
    across = across if across > 1e-9 * abs(push[2]) else 0
    yield Finding(
        True,
        f"Thrusters {burn.thrusters[0]} to {burn.thrusters[-1]} fire for {listed(burn.times, 6)} s."
        f" That gives {push[2]:.4g} {unit} along z and {across:.3g} {unit} in the "
        f"plane, and leaves the wheels at {listed(burn.momentum)} N m s.",
    )
    t, momentum = burn.history()
    peak = np.abs(momentum).max(axis=0)
    inside = bool((peak <= request.max_momentum * (1 + 1e-9)).all())
    text = f"Pulses: {len(t) - 1}, the shortest of {np.diff(t).min():.3g} s. "
    text += f"The wheels peak at {listed(peak)} N m s"
    yield Finding(inside, f"{text}." if inside else f"{text}, since they start past max_momentum.")
    if not np.allclose(
        momentum[-1], burn.momentum, rtol=0, atol=1e-6 * np.min(request.max_momentum)
    ):
        yield Finding(
            None,
            "Those times end on limits that no pulses reach from inside, so the pulses are shared "
            f"to end at {listed(momentum[-1])} N m s. Give max_final_momentum to leave more room.",
        )


def _burn_figures(burn: Burn) -> dict[str, Any]:
    keys = (
        "times",
        "momentum",
        "group",
        "other_node",
        "thrusters",
        "shares",
        "time_ranges",
        "share_ranges",
        "impulse",
        "delta_v",
    )
    equal = burn.request.momentum + burn.times.sum() * burn.torques.mean(axis=0)
    return {key: getattr(burn, key) for key in keys} | {
        "equal_shares_momentum": equal,
        "peak_momentum": np.abs(burn.history()[1]).max(axis=0),
        "pulses": burn.pulses(),
    }
