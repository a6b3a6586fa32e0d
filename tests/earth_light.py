"""The Earth's albedo and infrared by brute force, and by the model at single points."""

import numpy as np
from numpy.polynomial.legendre import legval
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import AU, EARTH_RADIUS, LIGHT_SPEED
from gyrostat.environment.ephemeris import sun_position
from gyrostat.inputs import times
from gyrostat.models.pointwise import Pointwise

EPOCH = times.as_epoch("2024-01-01")
BOX_WING = gyrostat.Spacecraft(
    mass=1000,
    inertia=[1000, 1500, 1800],
    box={
        "size": [3, 1.5, 2],
        "position": [0.3, 0, -0.1],
        "specular": 0.2,
        "diffuse": 0.5,
        "infrared": {"specular": 0.1, "diffuse": 0.2},
    },
    solar_arrays=[
        {
            "area": 10,
            "axis": [0, 1, 0],
            "position": [0, 3, 0],
            "front": {"specular": 0.2, "diffuse": 0.05},
            "back": {"diffuse": 0.4, "infrared": {"diffuse": 0.1}},
        }
    ],
)


def places(height, count):
    """Yield times through a year, with positions and attitudes in any direction."""
    random = np.random.default_rng(round(height))
    for t in random.uniform(0, 3.2e7, count):
        place, attitude = Rotation.from_quat(random.normal(size=(2, 4)))
        yield t, place.apply([EARTH_RADIUS + height, 0, 0]), attitude


def loads_of(craft, **options):
    """Return the model as a function of time, position and attitude."""
    context = gyrostat.Context(spacecraft=craft, epoch=EPOCH)
    model = Pointwise(gyrostat.model("earth-radiation", **options).prepare(context))
    return lambda t, position, attitude: model(
        t, position, np.zeros(3), sun_position(EPOCH, t), np.roll(attitude.as_quat(), 1)
    )


def patches(position, count):
    """Return the centres of equal patches that spiral over the ground in view, and their area."""
    horizon, index = EARTH_RADIUS / np.linalg.norm(position), np.arange(count) + 0.5
    z, angle = 1 - (1 - horizon) * index / count, np.pi * (3 - np.sqrt(5)) * index
    spiral = np.column_stack([np.cos(angle), np.sin(angle), z])
    spiral[:, :2] *= np.sqrt(1 - z**2)[:, None]
    turn = Rotation.align_vectors([position], [[0, 0, 1]])[0]
    return EARTH_RADIUS * turn.apply(spiral), 2 * np.pi * EARTH_RADIUS**2 * (1 - horizon) / count


def brute_force(craft, t, position, attitude, flux=1361):
    """Return the force and torque in body axes, from 40 000 patches of ground."""
    ground, area = patches(position, 40_000)
    sun, up, rays = sun_position(EPOCH, t), ground / EARTH_RADIUS, position - ground
    distance = np.linalg.norm(rays, axis=1)
    view = area * (rays * up).sum(axis=1) / (np.pi * distance**3)
    pressure = view * flux / LIGHT_SPEED * AU**2 / (sun @ sun)
    season = np.cos(2 * np.pi * (EPOCH.jd + t / 86400 - 2444960.5) / 365.25)
    daylight = np.maximum(up @ sun, 0) / np.linalg.norm(sun)
    light = pressure * daylight * legval(up[:, 2], [0.34, 0.10 * season, 0.29])
    heat = pressure / 4 * legval(up[:, 2], [0.68, -0.07 * season, -0.18])
    sources, sun_body = attitude.inv().apply(-rays), attitude.inv().apply(sun - position)
    visible = np.array(craft.geometry.radiation(sources, sun=sun_body))
    infrared = np.array(craft.geometry.radiation(sources, sun=sun_body, infrared=True))
    return light @ visible + heat @ infrared
