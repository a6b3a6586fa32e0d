"""Perfect tracking."""

from typing import TYPE_CHECKING

import numpy as np

from gyrostat.hookspecs import Context, Control, Controller, Finding, Review
from gyrostat.motion import KNOT_TOLERANCE

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class Ideal(Controller):
    """Follow the law exactly; the wheels' momentum is what that would take, limits or not."""

    name = "ideal"
    prescribes = True

    def prepare(self, context: Context) -> Control:
        return _Following(None)


class _Following(Control):
    def review(self, run: "Run") -> Review:
        sizes = np.column_stack(run.knots.jumps)
        notable = np.flatnonzero(sizes.max(axis=1) > 10 * KNOT_TOLERANCE)
        if not notable.size:
            return Review()
        angle, rate = np.degrees(sizes.max(axis=0)).round(6)
        text = (
            f"The law jumps, first at t = {run.knots.breaks[notable[0]]:g} s, by up to "
            f"{angle:.3g}° and {rate:.3g}°/s. No torque is counted for following that."
        )
        return Review(findings=[Finding(None, text)])
