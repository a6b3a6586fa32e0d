"""Free motion."""

from gyrostat.hookspecs import Context, Control, Controller
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector, kernel


@kernel
def _idle(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    return ZERO, ZERO


class NoControl(Controller):
    """Leave the body to the external torques; the wheels keep their speed."""

    name = "none"
    needs_law = False

    def prepare(self, context: Context) -> Control:
        return Control(_idle)
