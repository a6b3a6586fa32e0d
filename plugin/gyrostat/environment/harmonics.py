"""The magnetic field of a potential in spherical harmonics.

Cunningham's recursion, as in Montenbruck and Gill, "Satellite Orbits", section 3.2. It works in
Cartesian coordinates, so the poles are points like any other.
"""

import math

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.types import Array, Vector
from gyrostat.kernel.vector import dot, row, scale, set_row


@inlined
def _fill_solid_harmonics(position: Vector, v: Array, w: Array) -> None:
    inverse_square = 1 / dot(position, position)
    x, y, z = scale(inverse_square, position)
    v[0, 0], w[0, 0] = math.sqrt(inverse_square), 0.0
    for m in range(len(v)):
        if m > 0:
            v[m, m] = (2 * m - 1) * (x * v[m - 1, m - 1] - y * w[m - 1, m - 1])
            w[m, m] = (2 * m - 1) * (x * w[m - 1, m - 1] + y * v[m - 1, m - 1])
        for n in range(m + 1, len(v)):
            near = (2 * n - 1) / (n - m) * z
            far = (n + m - 1) / (n - m) * inverse_square if n > m + 1 else 0.0
            v[n, m] = near * v[n - 1, m] - far * v[n - 2, m]
            w[n, m] = near * w[n - 1, m] - far * w[n - 2, m]


@kernel
def fill_field(positions: Array, ages: Array, terms: Array, work: Array, fields: Array) -> None:
    """Write the field at Earth-fixed positions, given in reference radii.

    `terms[set, degree, order]` holds the unnormalised g and h of two or more sets, and an age
    is a fractional index into those. `work` is zeros of the shape (2, degree + 2, degree + 2).
    """
    v, w = work[0], work[1]
    for point in range(len(positions)):
        _fill_solid_harmonics(row(positions, point), v, w)
        early = min(int(ages[point]), len(terms) - 2)
        late = ages[point] - early
        x = y = z = 0.0
        for n in range(1, terms.shape[1]):
            for m in range(n + 1):
                g = (1 - late) * terms[early, n, m, 0] + late * terms[early + 1, n, m, 0]
                h = (1 - late) * terms[early, n, m, 1] + late * terms[early + 1, n, m, 1]
                z += (n - m + 1) * (g * v[n + 1, m] + h * w[n + 1, m])
                up = 0.5 if m else 1.0
                x += up * (g * v[n + 1, m + 1] + h * w[n + 1, m + 1])
                y += up * (g * w[n + 1, m + 1] - h * v[n + 1, m + 1])
                if m:
                    down = 0.5 * (n - m + 2) * (n - m + 1)
                    x -= down * (g * v[n + 1, m - 1] + h * w[n + 1, m - 1])
                    y += down * (g * w[n + 1, m - 1] - h * v[n + 1, m - 1])
        set_row(fields, point, (x, y, z))
