"""The Sun-synchronous orbit, against clocks, real satellites' inclinations and J2 integrated."""

import datetime

import numpy as np
import pytest
from astropy.time import Time
from scipy.integrate import solve_ivp

import gyrostat
from gyrostat import InputError
from gyrostat.environment.central_body import BODIES, EARTH
from gyrostat.environment.rotation import equator_to_icrf, fixed_to_icrf
from gyrostat.environment.solar_system import BUILT_IN
from gyrostat.inputs.records import as_record
from gyrostat.testing import check_orbit_source

EPOCH, DAY = Time("2024-03-10T07:00:00"), 86400.0


def orbit(**keys):
    keys = {"altitude": "705 km", "local_time": "10:30", "epoch": EPOCH} | keys
    return gyrostat.orbit("sun-synchronous", **keys)


def nodes(source, t):
    """Return the direction of the ascending node on the axes of the body's equator."""
    axes = equator_to_icrf(source.central_body(), EPOCH, t)
    states = source.trajectory(EPOCH, t.max())(t).reshape(-1, 2, 3) @ axes
    return np.cross([0, 0, 1], np.cross(states[:, 0], states[:, 1])), axes


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [({}, 98.2), ({"altitude": "786 km"}, 98.55), ({"altitude": "378 km", "body": "mars"}, 92.9)],
    ids=["Landsat", "Envisat", "Mars Global Surveyor"],
)
def test_the_inclination_is_that_of_real_satellites(keys, degrees):
    assert np.degrees(orbit(**keys).inclination) == pytest.approx(degrees, abs=0.06)


@pytest.mark.parametrize(("node", "ascending_at"), [("ascending", 10.5), ("descending", 22.5)])
def test_the_node_keeps_its_local_time_for_a_year(node, ascending_at):
    t = np.linspace(0, 365 * DAY, 40)
    lines, axes = nodes(orbit(node=node), t)
    x, y, _ = np.einsum("nji,njk,nk->in", fixed_to_icrf(EARTH, EPOCH, t), axes, lines)
    hours = (7 + t / 3600 + np.degrees(np.arctan2(y, x)) / 15) % 24  # UTC, plus the longitude
    assert 3600 * np.abs(hours - ascending_at).max() < 3


def test_at_mars_the_true_solar_time_swings_about_the_one_given():
    source = orbit(body="mars", altitude="300 km", local_time="15:00")
    t = np.linspace(0, 686.97 * DAY, 200, endpoint=False)
    lines, axes = nodes(source, t)
    sun = BUILT_IN.position(BODIES["sun"], BODIES["mars"], EPOCH, t)
    x, y, _ = np.einsum("nji,nj->in", axes, sun)
    minutes = np.degrees(np.angle((lines[:, 0] + 1j * lines[:, 1]) / (x + 1j * y))) * 4 - 180
    # Mars's equation of time runs from −51 to +40 minutes.
    assert (minutes.min(), minutes.mean(), minutes.max()) == pytest.approx((-51, 0, 40), abs=0.7)


def test_the_drift_is_what_j2_gives():
    source, t = orbit(), np.linspace(0, 30_000, 600)
    states = source.trajectory(EPOCH, t[-1])(t).reshape(-1, 2, 3) @ equator_to_icrf(EARTH, EPOCH, t)

    def motion(_, state):
        r, up = np.linalg.norm(state[:3]), state[2] / np.linalg.norm(state[:3])
        bulge = 1.5 * EARTH.j2 * (EARTH.radius / r) ** 2 * (np.array([1, 1, 3]) - 5 * up**2)
        return np.append(state[3:], -EARTH.mu / r**3 * state[:3] * (1 + bulge))

    # The osculating state at the node, from the first-order theory of a circular orbit.
    small, sine2 = EARTH.j2 * (EARTH.radius / 7083137) ** 2, np.sin(source.inclination) ** 2
    start = states[0] * [[1 + small * (2.5 * sine2 - 1.5)], [1 + small * (2.75 * sine2 - 1.5)]]
    flown = solve_ivp(motion, t[[0, -1]], start.ravel(), "DOP853", t, rtol=1e-10, atol=1e-6).y.T
    normals = (np.cross(each[:, :3], each[:, 3:]) for each in (flown, states.reshape(-1, 6)))
    rates = [np.polyfit(t, np.unwrap(np.arctan2(h[:, 1], h[:, 0])), 1)[0] for h in normals]
    assert rates[0] == pytest.approx(rates[1], rel=0.01)
    check_orbit_source(source)


def test_the_local_time_is_taken_as_people_write_it_and_survives_a_record():
    assert orbit(local_time=datetime.time(10, 30)) == orbit(local_time="10.5 h") == orbit()
    assert orbit(local_time="6:00:30").local_time == 6 * 3600 + 30
    scenario = gyrostat.Scenario(
        orbit=orbit(local_time="00:10"),
        spacecraft={"mass": 1, "inertia": [1, 1, 1]},
        attitude="nadir",
        duration=60,
    )
    assert gyrostat.Scenario(**as_record(scenario)).orbit == scenario.orbit


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"local_time": 10.5}, "not a time of day"),
        ({"local_time": "1030"}, "not a time of day"),
        ({"local_time": "10:30 pm"}, "24-hour clock"),
        ({"local_time": "25:00"}, "outside the day"),
        ({"altitude": "7000 km"}, 'too high.*"5974 km" or less'),
        ({"altitude": 600}, 'write "600 km"'),
        ({"body": "moon"}, "'earth' or 'mars'"),
    ],
)
def test_what_is_no_such_orbit_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        orbit(**keys)
