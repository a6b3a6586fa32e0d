import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InputError
from gyrostat.motion import angle_between, as_quaternion
from gyrostat.testing import check_law
from support import CASES, cli, edited

TRUTH = np.loadtxt(CASES / "route-truth.csv", delimiter=",", skiprows=1)
STILL = [1, 0, 0, 0]


def route(t, rates, **options):
    options = {"quaternion": STILL} | options
    return gyrostat.guide(gyrostat.law("spline-route", times=t, rates=rates, **options))


@pytest.mark.parametrize(("degree", "rate", "angle"), [(3, 1.5e-7, 2e-9), (5, 1e-9, 1e-10)])
def test_route_is_within_its_bounds_of_the_truth_and_knows_its_error(degree, rate, angle):
    scenario = gyrostat.load(CASES / "route.toml")
    run = scenario.replace(attitude=scenario.attitude.replace(degree=degree)).run()
    assert run.t == pytest.approx(TRUTH[:, 0])
    rate_error = np.linalg.norm(run.rate - TRUTH[:, 5:], axis=1).max()
    attitude_error = angle_between(run.quaternion, TRUTH[:, 1:5]).max()
    print(f"Degree {degree}: {np.degrees(rate_error):.1e} deg/s, {attitude_error:.1e} rad.")
    assert np.degrees(rate_error) < rate
    assert attitude_error < angle
    (figures,) = run.summary["routes"]
    assert (figures["samples"], figures["knots"]) == (193, 25)
    assert figures["rate_error"] == pytest.approx(rate_error, rel=0.1, abs=1e-16)
    assert figures["attitude_error"] == pytest.approx(attitude_error, rel=0.1, abs=1e-14)


def test_coning_is_followed_as_its_closed_form_says():
    def attitude(t):
        return Rotation.from_euler("ZXZ", np.column_stack([0.7 * t, 0.5 + 0 * t, -0.3 * t]))

    t = np.linspace(0, 60, 1201)
    rates = attitude(t).inv().apply([0, 0, 0.7]) + np.array([0, 0, -0.3])
    law = route(t, rates, quaternion=as_quaternion(attitude(t)[0]))
    between = np.linspace(0, 60, 777)
    assert (law.sample(between).attitude.inv() * attitude(between)).magnitude().max() < 1e-11


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([3, 5]), st.integers(6, 14))
def test_rough_uneven_rates_are_integrated_as_an_ode_solver_does(
    assert_derivatives, seed, degree, count
):
    random = np.random.default_rng(seed)
    t, rates = 5 + np.cumsum(random.uniform(0.5, 1.5, count)), random.normal(0, 0.2, (count, 3))
    law = route(t, rates, degree=degree)
    assert law.sample(t).rate == pytest.approx(rates, abs=1e-12)
    assert law.rate_error is None

    def turning(time, axes):
        return np.cross(axes.reshape(3, 3), law.evaluate(np.array([time])).rate[0]).ravel()

    solved = solve_ivp(turning, t[:2], np.eye(3).ravel(), "DOP853", rtol=1e-13, atol=1e-13)
    assert law.sample(t[1]).attitude.as_matrix().ravel() == pytest.approx(
        solved.y[:, -1], abs=1e-11
    )
    assert_derivatives(law, (t[:-1] + t[1:]) / 2, 2.0**-8)


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize("knot_step", [0.1, 1.0, 2.3, 7.0, 1000.0])
def test_polynomial_rates_are_met_whatever_the_knots(degree, knot_step):
    t = np.linspace(0, 10, 41)
    rates = np.polynomial.polynomial.polyval(t / 10, np.full((degree + 1, 3), 0.01)).T
    assert route(t, rates, degree=degree, knot_step=knot_step).sample(t).rate == pytest.approx(
        rates, abs=1e-12
    )


def test_a_stray_sample_between_knots_shows_in_the_error():
    t, rates = np.arange(41.0), np.full((41, 3), 0.01)
    rates[22, 1] += 1e-4
    assert route(t, rates, knot_step=4).rate_error == pytest.approx(1e-4)


def test_route_takes_quantities_and_can_be_moved_in_time():
    t, rates = np.linspace(10, 11, 9) * u.min, np.tile([0, 0, 1.5], (9, 1)) * u.deg / u.s
    law = route(t, rates, start_time="5 s")
    assert law.span == (5, 65)
    assert law.sample(65).attitude.as_rotvec(degrees=True) == pytest.approx([0, 0, 90])
    with pytest.raises(InputError, match="covers 5 s to 65 s"):
        law.sample(66)


def test_route_passes_the_checks_for_any_law():
    check_law(gyrostat.load(CASES / "route.toml").attitude, duration=48)


@pytest.mark.parametrize(
    ("line", "row", "message"),
    [
        (12, "1.0,0,0,0", "goes backwards from 2.25 s"),
        (12, "2.25,0,0,0", "repeats"),
        (12, "2.5,nan,0,0", 'wx = "nan" is not a finite number'),
        (12, "2.5,0,1e9,0", "past the limit"),
        (4, None, "Too few samples: they end here, after 3"),
    ],
)
def test_faults_in_a_rates_file_exit_2_and_name_the_line(tmp_path, line, row, message):
    lines = (CASES / "route-rates.csv").read_text().splitlines()
    lines = [*lines[: line - 1], row, *lines[line:]] if row else lines[:line]
    (tmp_path / "route-rates.csv").write_text("\n".join(lines))
    result = cli("run", edited("route.toml", tmp_path), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert f"route-rates.csv, line {line}: " in result.output
    assert message in " ".join(result.output.split())
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("t", "rates", "message"),
    [
        ([0, 1, 2, 2, 3, 4], np.zeros((6, 3)), r"times\[3\]: t = 2 s repeats"),
        ([0, 1, 2, 3], np.zeros((4, 3)), "or take degree = 3"),
        ([0, 1, 2], np.zeros((6, 3)), "one time for each of the 6 rows"),
        (None, np.zeros((6, 3)), "one time for each of the 6 rows"),
        (np.arange(6), np.zeros((6, 4)), "wrong shape"),
        (np.arange(6), np.diag([0, np.nan, 0]).repeat(2, axis=0), r"rates\[2\]\[1\]"),
        (np.arange(6), "rates.csv", "times is not for rates in a file"),
        (1e8 * np.arange(6), np.eye(6, 3), "too far between samples"),
    ],
)
def test_faults_in_arrays_name_the_row(t, rates, message):
    with pytest.raises(InputError, match=message):
        route(t, rates)
