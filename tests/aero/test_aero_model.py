import json
import socket

import astropy.units as u
import numpy as np
import pymsis
import pytest
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import Context, InputError, Spacecraft, testing
from gyrostat.constants import EARTH_RADIUS, EARTH_RATE
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs import times
from gyrostat.models.aero import Aero
from gyrostat.models.pointwise import Pointwise
from support import ORACLES

EPOCH = times.as_epoch("2021-03-04T05:06:07")
SUN = [1.5e11, 0, 0]
POLE = rotation_to_gcrf("GTOD", EPOCH, np.zeros(1))[0, :, 2]


def craft_with(facets):
    return Spacecraft(mass=10, inertia=[1, 1, 1], facets=facets)


def uniform(density):
    return Aero(atmosphere="exponential", reference_density=density, scale_height=1e30)


def loads(model, craft, position, velocity, quaternion):
    prepared = model.prepare(Context(spacecraft=craft, epoch=EPOCH))
    return Pointwise(prepared)(0.0, position, velocity, SUN, quaternion)


@pytest.mark.parametrize("case", json.loads((ORACLES / "basilisk.json").read_text())["drag"])
def test_force_and_torque_match_basilisk(case):
    facets = [{key.removesuffix("_body"): v for key, v in f.items()} for f in case["facets"]]
    position = np.array([4e6, -5e6, 2e6])
    velocity = case["air_relative_velocity_gcrf"] + np.cross(EARTH_RATE * POLE, position)
    model, craft = uniform(case["density"]), craft_with(facets)
    force, torque = loads(model, craft, position, velocity, case["quaternion"])
    for ours, theirs in (force, case["force_body"]), (torque, case["torque_body"]):
        assert np.linalg.norm(ours - theirs) <= 1e-9 * np.linalg.norm(theirs)


@given(st.integers(0, 2**32))
def test_a_closed_box_about_its_centre_feels_its_projected_area_and_no_torque(seed):
    random = np.random.default_rng(seed)
    sides, attitude = random.uniform(0.1, 2, 3), Rotation.from_quat(random.normal(size=4))
    facets = [
        {"area": sides.prod() / side, "normal": sign * axis, "position": sign * axis * side / 2}
        for axis, side in zip(np.eye(3), sides, strict=True)
        for sign in (1, -1)
    ]
    velocity, quaternion = random.normal(size=3) * 4e3, np.roll(attitude.as_quat(), 1)
    force, torque = loads(uniform(1e-12), craft_with(facets), 7e6 * POLE, velocity, quaternion)
    flow = attitude.inv().apply(velocity)
    assert force == pytest.approx(-1.1e-12 * np.abs(flow) @ (sides.prod() / sides) * flow, 1e-9, 0)
    assert np.linalg.norm(torque) < 1e-12 * np.linalg.norm(force)


def test_a_body_that_turns_with_the_earth_feels_no_drag():
    position = np.array([6.6e6, 1e6, 1e5])
    craft = craft_with([{"area": 1, "normal": n} for n in np.vstack([np.eye(3), -np.eye(3)])])
    moving = loads(Aero(), craft, position, np.cross(EARTH_RATE * POLE, position), [1, 0, 0, 0])
    still = loads(Aero(), craft, position, np.zeros(3), [1, 0, 0, 0])
    assert np.linalg.norm(moving[0]) < 1e-20 * np.linalg.norm(still[0])


def test_density_is_that_at_astropys_geodetic_place_and_needs_no_network(monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    random = np.random.default_rng(1)
    position = Rotation.from_quat(random.normal(size=(20, 4))).apply([6.8e6, 0, 0])
    when = times.time_at(EPOCH, random.integers(0, 10**7, 20).astype(float))
    with times.offline():
        sky = GCRS(CartesianRepresentation(position.T * u.m), obstime=when)
        place = sky.transform_to(ITRS(obstime=when)).earth_location.geodetic
        dates = np.array(when.isot, dtype="datetime64[s]")
    indices = np.full(20, 190), np.full(20, 120), np.full((20, 7), 30)
    height = place.height.to_value("km")
    msis = pymsis.calculate(dates, place.lon.deg, place.lat.deg, height, *indices, version=0)
    ours = Aero(f107=190, f107_mean=120, ap=30).density(position / 1e3 * u.km, when)
    assert ours == pytest.approx(msis[:, 0], rel=1e-4, abs=0)
    exponential = Aero(atmosphere="exponential").density(position, when)
    assert exponential == pytest.approx(3.725e-12 * np.exp((400 - height) / 58.515), 1e-5, 0)


@pytest.mark.parametrize("atmosphere", ["nrlmsise-00", "exponential"])
@pytest.mark.parametrize("eccentricity", [0.001, 0.72])
def test_the_tables_of_a_long_run_give_the_torque_of_single_points(atmosphere, eccentricity):
    axis = (EARTH_RADIUS + 300e3) / (1 - eccentricity)
    orbit = testing.example_orbit() | {"semi_major_axis": axis, "eccentricity": eccentricity}
    craft, model = testing.example_spacecraft(), Aero(atmosphere=atmosphere)
    run = gyrostat.simulate(
        orbit, craft, "inertial", duration="5 d", controller="ideal", models=[model], step=20
    )
    point = Pointwise(model.prepare(Context(spacecraft=craft, epoch=run.epoch)))
    size = np.linalg.norm(run.torques["aero"], axis=1)
    # NRLMSISE-00 itself jumps a little at each midnight, when its day of the year changes.
    rows = np.flatnonzero((size > 1e-3 * size.max()) & (abs(run.t % 86400 - 43200) < 42900))
    for row in rows[:: len(rows) // 50 + 1]:
        state = run.position[row], run.velocity[row], SUN, run.quaternion[row]
        miss = point(run.t[row], *state)[1] - run.torques["aero"][row]
        assert np.linalg.norm(miss) < 1e-3 * size[row]
    assert run.t[rows[-1]] > 4 * 86400


@pytest.mark.parametrize("atmosphere", ["nrlmsise-00", "exponential"])
def test_it_passes_the_checks_for_plugins(atmosphere):
    model = gyrostat.model("aero", atmosphere=atmosphere)
    testing.check_model(model)
    assert Aero(**{k: v for k, v in model.as_dict().items() if k != "name"}) == model


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f107": 1.5e-20}, "f107 = 1.5e-20 must lie between"),
        ({"ap": -1}, "ap = -1 must lie between"),
        ({"scale_height": "50 km"}, 'atmosphere = "exponential"'),
        ({"atmosphere": "exponential", "f107": 90}, 'atmosphere = "nrlmsise-00"'),
        ({"atmosphere": "exponential", "scale_height": 60}, "Write its unit"),
    ],
)
def test_bad_options_are_refused_with_the_fix(options, message):
    with pytest.raises(InputError, match=message):
        Aero(**options)


def test_bad_points_and_a_bare_spacecraft_are_refused():
    with pytest.raises(InputError, match="inside the Earth"):
        Aero().density([6800, 0, 0], EPOCH)
    with pytest.raises(InputError, match="epoch="):
        Aero().density([7e6, 0, 0], 0)
    with pytest.raises(InputError, match="one for each"):
        Aero().density([[7e6, 0, 0]] * 2, [0, 1, 2], epoch=EPOCH)
    with pytest.raises(InputError, match="facets"):
        Aero().prepare(Context(spacecraft=craft_with([]), epoch=EPOCH))
