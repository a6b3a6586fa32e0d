"""TLEs and conics at the edges of what they can mean."""

from importlib.resources import files

import astropy.units as u
import erfa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sgp4.io import fix_checksum

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat.constants import AU, EARTH_RADIUS, MU_EARTH
from gyrostat.inputs import times
from gyrostat.orbits.sampling import sample_orbit

FIRST = "1 99002U 24101BC  24200.50000000  .00001000  00000+0  12345-3 0  999"
SECOND = "2 99002  51.6000  80.0000 0011000 120.0000 240.0000 15.50000000 4321"
EPOCH = "2025-01-01"


def tle(first=FIRST, second=SECOND):
    return gyrostat.orbit("tle", lines=[fix_checksum(first), fix_checksum(second)])


def after_a_day(source):
    return source.trajectory(source.own_epoch(), 1e5)(np.array([1e5]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("24101BC ", "24 1  BC"),
        ("24101BC ", "TBA-1   "),
        ("99002U", "99002 "),
        (" 0  999", " 3  999"),
    ],
)
def test_what_does_not_bear_on_the_orbit_may_be_written_any_way(old, new):
    np.testing.assert_array_equal(after_a_day(tle(FIRST.replace(old, new))), after_a_day(tle()))


@pytest.mark.parametrize(("field", "value"), [(" 98700-10", 9.87e-11), ("-50000-12", -5e-13)])
def test_an_exponent_may_have_two_digits(field, value):
    line = FIRST.replace("  12345-3", field)
    assert tle(line)._satellite().bstar == pytest.approx(value, rel=1e-9, abs=0)


def test_lines_in_their_columns_need_no_checksum_but_a_wrong_one_is_refused():
    bare = gyrostat.orbit("tle", lines=[FIRST, SECOND + "  "])
    np.testing.assert_array_equal(after_a_day(bare), after_a_day(tle()))
    wrong = str((int(fix_checksum(SECOND)[-1]) + 1) % 10)
    with pytest.raises(InputError, match="line 2 has the checksum"):
        gyrostat.orbit("tle", lines=[FIRST, SECOND + wrong])


@pytest.mark.parametrize("kind", "1456")
def test_elements_of_another_theory_are_refused(kind):
    with pytest.raises(InputError, match=f"ephemeris type, in column 63, is {kind}"):
        after_a_day(tle(FIRST.replace(" 0  999", f" {kind}  999")))


def test_type_2_is_flown_with_a_warning():
    with pytest.warns(GyrostatWarning, match="Brouwer"):
        assert (after_a_day(tle(FIRST.replace(" 0  999", " 2  999"))) == after_a_day(tle())).all()


@pytest.mark.filterwarnings("ignore:The run starts", "ignore:.*dubious year")
@pytest.mark.parametrize("drag", [" 20000-1", "-20000-1", " 50000-2"])
def test_a_tle_is_flown_only_where_sgp4_gives_a_real_orbit(drag):
    source, flown = tle(FIRST.replace(" 12345-3", drag)), []
    for days in np.outer([-1, 1], np.geomspace(0.3, 3000, 14)).ravel():
        try:
            path = source.trajectory(source.own_epoch() + days * u.day, 60.0)
            ends = path(np.array([0.0, 1.0]))
        except InputError:
            continue
        flown.append(days)
        assert np.linalg.norm(ends[1, :3] - ends[0, :3] - ends[:, 3:].mean(axis=0)) < 50
        whole = source._satellite()
        assert not any(whole.sgp4_tsince(1440 * day)[0] for day in np.linspace(0, days, 500))
    assert {-0.3, 0.3} < set(flown)
    assert max(np.abs(flown)) < 1000


@pytest.mark.parametrize("number", ["04632", "14128", "20413"])
def test_sgp4s_own_jumps_are_followed_on_both_sides(number):
    """These are the cases of Lyddane's choice in Vallado and others' verification set."""
    text = (files("sgp4") / "SGP4-VER.TLE").read_text().splitlines()
    source = tle(*[line[:68] for line in text if line[2:7] == number][:2])
    start = source.own_epoch() + {"04632": -4, "20413": 0.5}.get(number, 0) * u.day
    with pytest.warns(GyrostatWarning, match="jumps by"):
        ephemeris = sample_orbit(source, duration="3 d", epoch=start)
    near = np.add.outer(ephemeris.breaks, np.outer([-1, 1], np.geomspace(1e-4, 1e3, 30)))
    t = np.sort(np.append(near, np.linspace(0, 259200, 3000))).clip(0, 259200)
    true = source.trajectory(start, 259200.0)(t)
    assert np.linalg.norm(ephemeris.position(t) - true[:, :3], axis=1).max() <= ephemeris.error
    assert ephemeris.error < 0.02


@settings(max_examples=40)
@given(st.floats(-1.3e4, 1.3e4), st.just(0.0) | st.floats(1, 6000), st.floats(100, 12000))
def test_a_conic_is_refused_only_if_the_run_goes_inside_the_earth(climb, across, duration):
    def gravity(_, y):
        return np.r_[y[3:], -MU_EARTH * y[:3] / np.linalg.norm(y[:3]) ** 3]

    def deep(_, y):
        return np.linalg.norm(y[:3]) - 0.9 * EARTH_RADIUS

    deep.terminal, start = True, [9e6, 0, 0, climb, across, 0]
    path = solve_ivp(
        gravity, (0, duration), start, "DOP853", rtol=1e-12, events=deep, dense_output=True
    )
    least = np.linalg.norm(path.sol(np.linspace(0, path.t[-1], 3000))[:3], axis=0).min()
    source = gyrostat.orbit("state", epoch=EPOCH, position=start[:3], velocity=start[3:])
    if least < EARTH_RADIUS - 100:
        with pytest.raises(InputError, match="inside the Earth"):
            source.trajectory(source.own_epoch(), duration)
    elif least > EARTH_RADIUS + 100:
        end = sample_orbit(source, duration=duration).position(duration)
        np.testing.assert_allclose(end, path.y[:3, -1], atol=0.05, rtol=0)


def test_elements_may_give_a_ballistic_arc_but_not_a_run_after_its_impact():
    shape = {"semi_major_axis": "7000 km", "eccentricity": 0.3, "inclination": "30 deg"}
    source = gyrostat.orbit("kepler", epoch=EPOCH, true_anomaly="120 deg", **shape)
    assert np.linalg.norm(sample_orbit(source, duration=2500).position(2500)) > EARTH_RADIUS
    with pytest.raises(InputError, match="periapsis 4900 km"):
        sample_orbit(source, duration=100, epoch=source.own_epoch() + 7000 * u.s)
    with pytest.raises(InputError, match="inside the Earth"):
        gyrostat.orbit("kepler", epoch=EPOCH, **shape)


def test_an_orbit_about_the_moon_is_not_taken_for_the_earths_in_silence():
    moon = erfa.moon98(*times.tt(times.as_epoch(EPOCH), 0.0))
    state = {"position": AU * moon["p"] + [0, 0, 2e6], "velocity": AU * moon["v"] / 86400 + 900}
    with pytest.warns(GyrostatWarning, match="2000 km from the Moon's centre"):
        sample_orbit(gyrostat.orbit("state", epoch=EPOCH, **state), duration=600)
