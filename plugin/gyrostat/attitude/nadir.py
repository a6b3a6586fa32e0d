"""Earth pointing."""

from gyrostat.hookspecs import Context, Guidance, KernelGuidance, Law
from gyrostat.kernel import Parameters, Surroundings, align, kernel
from gyrostat.kernel.types import Attitude


@kernel
def nadir(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    return align((0.0, 0.0, -1.0), surroundings.position, (1.0, 0.0, 0.0), surroundings.velocity)


class Nadir(Law):
    """Point +z at the Earth's centre, with +y against the orbit normal and +x about forwards."""

    name = "nadir"

    def prepare(self, context: Context) -> Guidance:
        return KernelGuidance(context, nadir)
