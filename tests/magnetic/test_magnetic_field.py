import datetime
import json

import astropy.units as u
import numpy as np
import ppigrf
import pytest
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InputError, testing
from gyrostat.environment import geomagnetism
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs import times
from gyrostat.models.magnetic import Magnetic
from gyrostat.motion import as_rotation
from support import ORACLES

EPOCH = times.as_epoch("2022-08-09T10:00:00")


def miss(ours, theirs):
    return (np.linalg.norm(ours - theirs, axis=-1) / np.linalg.norm(theirs, axis=-1)).max()


def by_ppigrf(position, date):
    radius = np.linalg.norm(position)
    up = position / radius
    east = np.cross([0, 0, 1], up) / np.hypot(*up[:2])
    angles = np.degrees([np.arccos(up[2]), np.arctan2(up[1], up[0])])
    parts = np.ravel(ppigrf.igrf_gc(radius / 1e3, *angles, date))
    return 1e-9 * parts @ [up, np.cross(east, up), east]


@pytest.mark.parametrize("case", json.loads((ORACLES / "basilisk.json").read_text())["dipole"])
def test_the_tilted_dipole_matches_basilisk(case):
    assert case["radius"] == geomagnetism.REFERENCE_RADIUS
    model = Magnetic(
        field="tilted-dipole", gauss_coefficients=[case[k] for k in ("g10", "g11", "h11")]
    )
    to_gcrf = rotation_to_gcrf("GTOD", EPOCH, np.array([7200.0]))[0]
    field = model.flux_density(to_gcrf @ case["position_fixed"], 7200, epoch=EPOCH)
    assert miss(field @ to_gcrf, case["field_fixed"]) < 1e-9


@pytest.mark.parametrize("year", [1961, 1999, 2024, 2029])
def test_the_igrf_matches_ppigrf(year):
    random = np.random.default_rng(year)
    position = Rotation.from_quat(random.normal(size=4)).apply([random.uniform(6.4e6, 8e6), 0, 0])
    date = datetime.datetime(year, 7, 8, 9)
    field = geomagnetism.igrf_field(position[None], np.array([date], dtype="datetime64[ms]"))
    assert miss(field[0], by_ppigrf(position, date)) < 1e-12


def test_the_igrf_in_gcrf_matches_ppigrf_turned_by_astropy():
    when, position = times.time_at(EPOCH, 123456.0), np.array([3e6, -4e6, 4.7e6])
    with times.offline():
        axes = GCRS(CartesianRepresentation(np.eye(3) * u.m), obstime=when)
        to_fixed = axes.transform_to(ITRS(obstime=when)).cartesian.xyz.value
    expected = by_ppigrf(to_fixed @ position, when.datetime) @ to_fixed
    assert miss(Magnetic().flux_density(position, when), expected) < 1e-5


def test_the_igrf_is_smooth_across_the_poles():
    for z in 7e6, -7e6:
        points = np.array([[0, 0, z], [1, 1, z]])
        at, near = geomagnetism.igrf_field(points, np.array(["2020"] * 2, dtype="datetime64[ms]"))
        assert miss(at, near) < 1e-6


@given(st.integers(0, 2**32), st.sampled_from(["igrf", "tilted-dipole", "axial-dipole"]))
def test_the_field_has_no_divergence_and_no_curl(seed, name):
    centre = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).apply([6.9e6, 0, 0])
    field = Magnetic(field=name).flux_density(centre + np.vstack([np.eye(3), -np.eye(3)]), EPOCH)
    gradient = field[:3] - field[3:]
    assert (
        abs(np.trace(gradient)) + np.abs(gradient - gradient.T).max() < 1e-6 * abs(gradient).max()
    )


def test_far_away_the_default_tilted_dipole_is_the_igrf():
    position = [[3e9, 1e9, -2e9], [0, 0, 4e9]]
    tilted = Magnetic(field="tilted-dipole").flux_density(position, EPOCH)
    assert miss(tilted, Magnetic().flux_density(position, EPOCH)) < 1e-3
    axial = Magnetic(field="axial-dipole").flux_density(position, EPOCH)
    assert 0.1 < miss(axial, tilted) < 0.3


@pytest.mark.parametrize("eccentricity", [0, 0.7])
def test_the_torque_of_a_long_run_is_the_residual_dipole_across_the_field(eccentricity):
    shape = {"semi_major_axis": 6.7e6 / (1 - eccentricity), "eccentricity": eccentricity}
    model = Magnetic(residual_dipole=[0.3, -0.2, 0.1])
    run = gyrostat.simulate(
        testing.example_orbit() | shape,
        testing.example_spacecraft(),
        "nadir",
        duration="5 d",
        step=20,
        controller="ideal",
        models=[model],
    )
    field = as_rotation(run.quaternion).inv().apply(model.flux_density(run.position, run.time))
    error = run.torques["magnetic"] - np.cross(model.residual_dipole, field)
    assert (np.linalg.norm(error, axis=1) < 1e-6 * np.linalg.norm(field, axis=1)).all()
    assert run.summary["magnetic_field"]["min"] == pytest.approx(
        np.linalg.norm(field, axis=1).min(), rel=0.01
    )


def test_the_models_pass_the_checks_for_plugins():
    testing.check_model(Magnetic(residual_dipole=[1, 2, 3]))
    testing.check_model(gyrostat.model("aero-linear", gamma=0.1))


def test_a_run_past_the_igrfs_last_date_is_refused_and_a_dipole_serves():
    settings = {"orbit": testing.example_orbit(), "spacecraft": testing.example_spacecraft()}
    settings |= {"attitude": "nadir", "epoch": "2090-01-01", "duration": 100}
    with pytest.raises(InputError, match=r"IGRF is known up to.*tilted-dipole"):
        gyrostat.simulate(models=["magnetic"], **settings)
    assert gyrostat.simulate(models=[Magnetic(field="tilted-dipole")], **settings).summary["ok"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moment": 7.9e22}, "far from the Earth's"),
        ({"gauss_coefficients": [-3e-5, 0, 0]}, "tilted-dipole"),
        ({"field": "tilted-dipole", "gauss_coefficients": [-29350, 0, 0]}, "nT"),
        ({"residual_dipole": ["1 T", 0, 0]}, "A m2"),
    ],
)
def test_bad_options_are_refused_with_the_fix(options, message):
    with pytest.raises(InputError, match=message):
        Magnetic(**options)
