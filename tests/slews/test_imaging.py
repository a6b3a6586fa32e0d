import json
import re
from functools import cache

import astropy.units as u
import astropy_iers_data
import numpy as np
import pytest
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation, EarthLocation
from astropy.utils import iers
from scipy.integrate import solve_ivp

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.inputs import times
from gyrostat.motion import angle_between
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_law
from support import CASES, cli, edited

WHEELS = {"axes": np.eye(3), "max_torque": 2, "max_momentum": 40}


@pytest.fixture(scope="module")
def case():
    return gyrostat.load(CASES / "imaging.toml")


def guide(case, attitude=None, **changes):
    where = {"orbit": case.orbit, "epoch": case.epoch, "duration": case.duration} | changes
    return gyrostat.guide(attitude or case.attitude, **where)


def changed(case, number, **changes):
    strips = list(case.attitude.strips)
    strips[number - 1] = strips[number - 1].replace(**changes)
    return case.attitude.replace(strips=strips)


def along_geodesic(strip, distances):
    """Return ITRF points, from the geodesic's equations in latitude, longitude and azimuth."""
    a, e2 = 6378137.0, 6.69437999014e-3

    def slope(_, y):
        latitude, _, azimuth = y
        w2 = 1 - e2 * np.sin(latitude) ** 2
        across, along = a / np.sqrt(w2) + strip.height, a * (1 - e2) / w2**1.5 + strip.height
        east = np.sin(azimuth) / (across * np.cos(latitude))
        return np.cos(azimuth) / along, east, east * np.sin(latitude)

    first = strip.latitude, strip.longitude, strip.azimuth
    path = solve_ivp(slope, (0, distances.max()), first, rtol=1e-12, atol=1e-13, dense_output=True)
    latitude, longitude, _ = path.sol(distances)
    place = EarthLocation.from_geodetic(longitude * u.rad, latitude * u.rad, strip.height * u.m)
    return np.column_stack([part.to_value(u.m) for part in place.geocentric])


@cache
def earth_orientation():
    """Astropy 5 does not know of the installed table, and its own is years old."""
    return iers.IERS_A.read(astropy_iers_data.IERS_A_FILE)


def in_body_axes(law, orbit, t, points):
    """Return the vectors from the spacecraft to ITRF points, by astropy's frames."""
    with times.offline(), iers.earth_orientation_table.set(earth_orientation()):
        when = times.time_at(orbit.epoch, t)
        ground = ITRS(CartesianRepresentation(points.T * u.m), obstime=when)
        gcrf = ground.transform_to(GCRS(obstime=when)).cartesian.xyz.to_value(u.m).T
    return law.sample(t).attitude.inv().apply(gcrf - orbit.position(t))


def image_velocity(law, orbit, t, points, h=0.02):
    """Return how the images of fixed ground points move in a focal plane at unit distance."""
    before, after = (in_body_axes(law, orbit, t + shift, points) for shift in (-h, h))
    return (after[:, :2] / after[:, 2:] - before[:, :2] / before[:, 2:]) / (2 * h)


def assert_scans(law, orbit, strip):
    t = np.linspace(strip.start + 0.02, strip.end - 0.02, 15)
    points = along_geodesic(strip, strip.ground_speed * (t - strip.start))
    sight = in_body_axes(law, orbit, t, points)
    assert (sight[:, 2] > 0).all()
    along, sideways = image_velocity(law, orbit, t, points).T
    assert (along < 0).all()
    miss, drift = np.linalg.norm(sight[:, :2], axis=1).max(), np.abs(sideways / along).max()
    print(f"The boresight misses by {miss:.1e} m, and the image drifts by {drift:.1e}.")
    assert miss < 0.1
    assert drift < 1e-6


def test_boresight_follows_each_strip_with_no_sideways_drift(case):
    law, orbit = guide(case), case.ephemeris()
    for strip in case.attitude.strips:
        assert_scans(law, orbit, strip)


@pytest.mark.parametrize(
    ("elements", "place", "duration", "speed"),
    [
        ({"inclination": "90 deg", "true_anomaly": "80 deg"}, (87, 30, 5), 100, 7e3),  # the pole
        ({"raan": "60 deg"}, (-2, 179.5, 80), 60, 3e3),  # the date line
        ({"raan": "60 deg"}, (3, 178, 260), 0.2, 2e3),  # a blink, against the flight
        ({"semi_major_axis": "42164 km"}, (30, 100, 120), 2e4, 150),
    ],
)
def test_other_orbits_and_strips_are_followed_too(elements, place, duration, speed):
    source = {"source": "kepler", "semi_major_axis": "7100 km", "eccentricity": 0}
    source |= {"inclination": "5 deg", "raan": "0 deg", "argument_of_periapsis": "0 deg"} | elements
    where = {"epoch": "2025-06-01T00:00:00", "duration": duration + 250}
    angles = dict(zip(("latitude", "longitude", "azimuth"), place * u.deg, strict=True))
    strip = angles | {"start": 100, "duration": duration, "ground_speed": speed, "height": "2 km"}
    options = gyrostat.law("imaging", strips=[strip])
    law = gyrostat.guide(options, orbit=source, **where)
    assert_scans(law, sample_orbit(source, **where), options.strips[0])


def test_image_rate_is_constant_and_keeps_to_the_geodesic(case):
    options = changed(case, 2, ground_speed=None, image_rate="0.4 deg/s")
    law, orbit, strip = guide(case, options), case.ephemeris(), options.strips[1]
    t = np.linspace(strip.start + 0.02, strip.end - 0.02, 12)
    distances = 5e3 * (t - strip.start)
    for _ in range(4):  # Newton's method, for the point of the geodesic on the detector line
        here, on = (
            in_body_axes(law, orbit, t, along_geodesic(strip, distances + d)) for d in (0, 9)
        )
        distances -= 9 * here[:, 0] / (on[:, 0] - here[:, 0])
    assert np.abs(here[:, :2]).max() < 0.1
    velocity = image_velocity(law, orbit, t, along_geodesic(strip, distances))
    assert velocity == pytest.approx(np.tile([-np.radians(0.4), 0], (12, 1)), abs=1e-8)
    assert np.ptp(np.diff(distances)) > 10  # so this is not a constant ground speed


def test_pass_is_smooth_from_nadir_to_nadir_and_slews_fill_their_gaps(
    case, assert_continuous, assert_derivatives
):
    law = guide(case)
    assert [slew.span for slew in law.slews] == [(0, 70), (90, 170), (185, 280), (310, 420)]
    assert_continuous(law, [70, 90, 170, 185, 280, 310])
    for t in (70, 170, 280):
        assert law.sample(t - 1e-9).jerk == pytest.approx(law.sample(t + 1e-9).jerk, abs=1e-12)
    own, nadir = law.sample([0, 420]), guide(case, "nadir").sample([0, 420])
    assert angle_between(own.quaternion, nadir.quaternion).max() < 1e-12
    assert own.rate == pytest.approx(nadir.rate, abs=1e-14)
    assert own.acceleration == pytest.approx(nadir.acceleration, abs=1e-14)
    assert_derivatives(law, np.arange(2.3, 420, 5), 2.0**-6)
    check_law(
        case.attitude.replace(wheel_share=99), orbit=case.orbit, epoch=case.epoch, duration=420
    )


def test_long_gaps_are_spent_at_nadir(case, assert_continuous):
    law = guide(case, case.attitude.replace(slew_time=40), duration="1 d")
    spans = [(30, 70), (90, 130), (130, 170), (185, 225), (240, 280), (310, 350)]
    assert [slew.span for slew in law.slews] == spans
    assert_continuous(law, law.breaks())
    t = [10, 230, 5e4]
    nadir = guide(case, "nadir", duration="1 d").sample(t)
    assert angle_between(law.sample(t).quaternion, nadir.quaternion).max() < 1e-14
    assert guide(case, duration="1 d").slews[-1].span == (310, 610)


def test_slews_take_longer_than_slew_time_when_the_limits_need_it(case, assert_continuous):
    law = guide(case, case.attitude.replace(slew_time=5, max_rate="0.8 deg/s"))
    assert min(slew.duration for slew in law.slews) > 5
    assert_continuous(law, np.ravel([slew.span for slew in law.slews]))
    rates = law.sample(np.linspace(0, 420, 20_000)).rate
    assert np.degrees(np.linalg.norm(rates, axis=1).max()) <= 0.8


def test_strips_may_come_in_any_order(case):
    backwards = guide(case, case.attitude.replace(strips=case.attitude.strips[::-1]))
    t = np.linspace(0, 420, 50)
    assert np.array_equal(backwards.sample(t).quaternion, guide(case).sample(t).quaternion)


@pytest.mark.parametrize(
    ("number", "changes", "kind", "message"),
    [
        (2, {"latitude": "-45 deg"}, InfeasibleError, "Strip 2 is below the horizon"),
        (3, {"ground_speed": "150 km/s"}, InfeasibleError, r"Strip 3 goes below the horizon 1\d\."),
        (3, {"ground_speed": None, "image_rate": "3 deg/s"}, InfeasibleError, "Strip 3 goes below"),
        (2, {"start": 85}, InfeasibleError, "Strip 2 overlaps strip 1"),
        (2, {"start": 90}, InfeasibleError, "Strip 2 cannot be reached in time from strip 1"),
        (1, {"start": 0}, InfeasibleError, "Strip 1 cannot be reached in time from nadir"),
        (1, {"ground_speed": "70 km/s"}, InfeasibleError, "Strip 1 cannot be scanned.*max_rate"),
        (3, {"start": 400}, InputError, "Strip 3 lasts from 400 s to 430 s, outside the run"),
        (3, {"image_rate": 0.01}, InputError, "either ground_speed"),
        (3, {"latitude": "91 deg"}, InputError, "latitude = 91 deg must be at most 90"),
    ],
)
def test_bad_strips_are_refused_by_number(case, number, changes, kind, message):
    with pytest.raises(kind, match=message):
        guide(case, changed(case, number, **changes))


def test_unreachable_strip_exits_1_with_the_earliest_start_that_works(case, tmp_path):
    path = edited("imaging.toml", tmp_path, ('"170 s"', '"93 s"'))
    result = cli("run", path, "--out", tmp_path / "out")
    message = " ".join(result.output.split())
    assert result.exit_code == 1
    assert "Strip 2 cannot be reached in time from strip 1: no slew of 3 s" in message
    start = float(re.search(r'start = "(\S+) s"', message)[1])
    guide(case, changed(case, 2, start=start))
    with pytest.raises(InfeasibleError):
        guide(case, changed(case, 2, start=start - 0.1))


def test_run_too_short_to_regain_nadir_is_given_a_duration_that_works(case):
    with pytest.raises(InfeasibleError, match="Strip 3 leaves too little time") as refusal:
        guide(case, duration=311)
    duration = float(re.search(r'duration = "(\S+) s"', str(refusal.value))[1])
    assert guide(case, duration=duration).slews[-1].span == (310, duration)


def test_reported_error_is_the_flown_boresights_distance_from_the_strip(case):
    craft = case.spacecraft.replace(wheels=WHEELS)
    run = case.replace(spacecraft=craft, controller="lyapunov", step=1, output_step=1).run()
    assert run.summary["ok"]
    for strip, figures in zip(case.attitude.strips, run.summary["strips"], strict=True):
        t = run.t[(run.t >= strip.start) & (run.t <= strip.end)]
        points = along_geodesic(strip, strip.ground_speed * (t - strip.start))
        sight = in_body_axes(run.guidance, run.ephemeris, t, points)
        flown = (run.attitude(t).inv() * run.guidance.sample(t).attitude).apply(sight)
        across = np.linalg.norm(flown[:, :2], axis=1)
        assert across.max() > 20
        assert figures["max_error"] == pytest.approx((across / flown[:, 2]).max(), rel=0.03)
        assert 0.97 < figures["max_ground_error"] / across.max() < 1.3  # the ground is oblique
        assert figures["length"] == pytest.approx(strip.ground_speed * strip.duration)


def test_reported_error_needs_no_output_rows_on_the_strips(case):
    craft = case.spacecraft.replace(wheels=WHEELS)
    flown = case.replace(spacecraft=craft, controller="lyapunov", step=1)
    dense, sparse, ideal = (
        [strip["max_error"] for strip in scenario.replace(output_step=step).run().summary["strips"]]
        for scenario, step in ((flown, 1), (flown, 420), (case, 420))
    )
    assert sparse == pytest.approx(dense, abs=1e-5)
    assert max(ideal) < 1e-9


def test_report_shows_the_strips_even_when_the_boresight_misses_the_earth(tmp_path):
    adrift = ('name = "ideal"', 'name = "none"\n[initial]\noffset = ["120 deg", "0 deg", "0 deg"]')
    result = cli("run", edited("imaging.toml", tmp_path, adrift), "--out", tmp_path)
    assert "The boresight was not held on strip" in result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [strip["max_ground_error"] for strip in summary["strips"]] == [None] * 3
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("Strips on the ground", "Pointing error on the strips", "off the ground", "jerk"):
        assert words in page
