"""Magnetorquers. Each one's state is its dipole, on which the model `magnetic` then acts."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import Self

from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.hookspecs import Context, Curve, Device, Effector, Panel, Plot, Review
from gyrostat.hookspecs.device import spell_in_words
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Command, Vector
from gyrostat.kernel.vector import dot, row
from gyrostat.results.run import Run
from gyrostat.spacecraft import Magnetorquers, Spacecraft


@kernel
def _command(command: Command, coils: Parameters) -> tuple[Vector, Vector]:
    """Share the dipole by least squares, and clip each coil alone."""
    saturated = False
    for index in range(len(coils.state)):
        wanted, most = dot(row(coils.allocation, index), command.dipole), coils.max_dipole[index]
        coils.state[index] = min(max(wanted, -most), most)
        saturated |= abs(wanted) >= most * (1 - 1e-12)
    coils.saturated[0] = saturated
    return ZERO, along(coils.nominal_axes, coils.state)


class Coils(Effector):
    """The magnetorquers of `spacecraft.magnetorquers`. They act without being named."""

    name = "magnetorquers"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.magnetorquers else None

    def prepare(self, context: Context) -> Device:
        return _Magnetorquers(*true_and_nominal(context, "magnetorquers"))


class _Magnetorquers(Device):
    def __init__(self, true: Magnetorquers, nominal: Magnetorquers) -> None:
        super().__init__(
            {f"magnetorquer {number}": "A m2" for number in range(1, len(true.axes) + 1)},
            dipole=true.axes,
            command=_command,
            limits=("dipole",),
            parameters={
                "nominal_axes": nominal.axes,
                "allocation": nominal.shares,
                "max_dipole": true.max_dipole,
            },
        )

    def review(self, run: Run) -> Review:
        figures = {"saturation": run.effectors[self.name].saturation["dipole"]}
        columns = {f"dipole_{axis}": row for axis, row in zip("xyz", run.dipole.T, strict=True)}
        return Review({"magnetorquers": figures}, [], columns, [self._plot])

    def _plot(self, run: Run) -> Iterator[Plot]:
        history, most = run.effectors[self.name], self.parameters.max_dipole
        use = (history.peak_state / most).max()
        if use == 0:
            return
        curves = [Curve(f"coil {n}", values) for n, values in enumerate(history.state.T, 1)]
        levels = np.unique(most)
        panels = [Panel("Dipole, A m²", curves, limits={"limit": [*levels, *-levels]})]
        spell = history.saturation["dipole"]
        text = f"No magnetorquer reached its limit: the busiest used {use:.0%} of it."
        if spell["first"] is not None:
            text = f"A magnetorquer was at its limit {spell_in_words(spell)}."
        yield Plot("Magnetorquers", panels, text, order=26)
