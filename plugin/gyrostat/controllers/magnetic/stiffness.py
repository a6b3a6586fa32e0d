"""The models' torque about a commanded motion, and how it changes with the attitude."""

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.dynamics import external_torque, state_at
from gyrostat.kernel.quaternion import (
    from_rotation_vector,
    multiply,
    quaternion_row,
    to_body_matrix,
)
from gyrostat.kernel.surroundings import environment_at
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import row, set_row


@kernel
def fill_torques(
    models: Array,
    environment: Parameters,
    t: Array,
    quaternion: Array,
    rate: Array,
    dipole: Vector,
    turns: Array,
    torques: Array,
) -> None:
    """Write `torques[time, turn]`: in body axes, with the body turned off its law."""
    pieces = (0, 0)
    for index in range(len(t)):
        place = environment_at(environment, t[index], pieces)
        pieces = place.pieces
        for turn in range(len(turns)):
            q = multiply(quaternion_row(quaternion, index), from_rotation_vector(row(turns, turn)))
            state = state_at(place, t[index], q, to_body_matrix(q), row(rate, index), dipole)
            set_row(torques[index], turn, external_torque(models, state))
