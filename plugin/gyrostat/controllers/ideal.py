"""Perfect tracking."""

from gyrostat.hookspecs import Context, Control, Controller


class Ideal(Controller):
    """Follow the law exactly; the wheels' momentum is what that would take, limits or not."""

    name = "ideal"
    prescribes = True

    def prepare(self, context: Context) -> Control:
        return Control(None)
