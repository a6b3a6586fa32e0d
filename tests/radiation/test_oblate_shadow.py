import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import AU, SUN_RADIUS
from gyrostat.environment.central_body import EARTH
from gyrostat.environment.shadow import Shadow
from gyrostat.kernel.surroundings import limb_angle, sunlight


@given(st.integers(0, 2**32))
def test_the_penumbra_of_an_ellipsoid_is_that_of_rays_cast_at_the_suns_disc(seed):
    random = np.random.default_rng(seed)
    pole = Rotation.from_quat(random.normal(size=4)).apply([0, 0, 1])
    shadow = Shadow(EARTH.radius, EARTH.flattening, tuple(pole))
    position = np.array([EARTH.radius + 10 ** random.uniform(5.3, 7.5), 0, 0])
    disc = SUN_RADIUS / AU
    angle = limb_angle(tuple(position), (0.0, 1.0, 0.0), *shadow) + random.uniform(-1.2, 1.2) * disc
    sun = np.array([-np.cos(angle), np.sin(angle), 0])
    index = np.arange(4000) + 0.5
    spiral = disc * np.sqrt(index / 4000) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * index)
    rays = sun + np.outer(spiral.real, np.cross(sun, [0, 0, 1])) + np.outer(spiral.imag, [0, 0, 1])
    stretch = np.eye(3) + np.outer(pole, pole) * (EARTH.radius / EARTH.polar_radius - 1)
    misses = np.linalg.norm(np.cross(stretch @ position, rays @ stretch), axis=1)
    clear = misses > EARTH.radius * np.linalg.norm(rays @ stretch, axis=1)
    light = sunlight(tuple(position), tuple(sun), AU, *shadow)
    assert light == pytest.approx(clear.mean(), abs=4e-3)
    outer, inner = (shadow.past_edge(side, position, position + AU * sun) for side in (1, -1))
    assert (outer >= 0, inner <= 0) == (light == 1, light == 0)


def test_over_the_poles_an_oblate_earth_shortens_the_eclipse_as_its_polar_radius_says():
    radius, plate = 7.1e6, {"area": 1, "normal": [0, 0, 1]}
    craft = gyrostat.Spacecraft(mass=1, inertia=[1, 1, 1], facets=[plate])
    # At the equinox the Sun is on the x axis, in this orbit's plane.
    orbit = gyrostat.orbit(
        "kepler", epoch="2026-03-21", semi_major_axis=radius, inclination="90 deg"
    )
    dark = []
    for shadow in ("spherical", "oblate"):
        models = [{"name": "srp", "shadow": shadow}]
        run = gyrostat.simulate(
            orbit, craft, "sun-pointing", duration=5000, step=1, output_step=1, models=models
        )
        force = np.linalg.norm(run.forces["srp"], axis=1)
        dark.append((1 - force / force[0]).sum())
    turn = np.arcsin(EARTH.radius / radius) - np.arcsin(EARTH.polar_radius / radius)
    assert dark[0] - dark[1] == pytest.approx(2 * turn / np.sqrt(EARTH.mu / radius**3), rel=0.01)
