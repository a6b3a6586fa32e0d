import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from gyrostat import InputError
from gyrostat.planning.reorientation import integrate_arc, series_arc, to_elements, to_quaternion

GLONASS = to_quaternion(inclination="64.8 deg", raan="215.25 deg")
REVOLUTION = np.linspace(0, 2 * np.pi, 200)


def reference(ratio, e, anomalies, start=0.0):
    def slope(anomaly, q):
        roll, (w, x, y, z) = ratio / (1 + e * np.cos(anomaly)) ** 3, q
        return np.array([-x * roll - z, w * roll + y, z * roll - x, w - y * roll]) / 2

    span = start, anomalies[-1]
    return solve_ivp(slope, span, GLONASS, "DOP853", anomalies, rtol=1e-13, atol=1e-14).y.T


def series_errors(ratio, e):
    exact, arc = reference(ratio, e, REVOLUTION), {"thrust_ratio": ratio, "eccentricity": e}
    series = (series_arc(GLONASS, REVOLUTION * u.rad, order=order, **arc) for order in range(3))
    return np.array([np.abs(one.quaternion - exact).max() for one in series])


def test_glonass_orbit_has_the_quaternion_that_pankratov_prints():
    assert pytest.approx([-0.255650, -0.162241, 0.510674, 0.804694], abs=1e-6) == GLONASS


def test_one_revolution_ends_at_the_reference_quaternion():
    end = integrate_arc(GLONASS, "360 deg", thrust_ratio=0.35, eccentricity=0.01)
    assert end == pytest.approx([0.38903355, 0.07897921, -0.5683453, -0.72069328], abs=1e-8)


@pytest.mark.parametrize(
    ("e", "table"),
    [
        (0.001, [1.1e-3, 1.5e-6, 2.5e-9]),
        (0.01, [1.1e-2, 1.5e-4, 2.5e-6]),
        (0.05, [5.8e-2, 3.8e-3, 3.2e-4]),
    ],
)
def test_series_errors_are_those_of_the_reference_table(e, table):
    assert series_errors(0.35, e) == pytest.approx(table, rel=0.03)  # the table has two digits


@pytest.mark.parametrize("ratio", [0.35, -0.01, np.sqrt(3)])  # at √3 the second harmonic resonates
def test_series_errors_fall_as_the_first_three_powers_of_eccentricity(ratio):
    powers = np.log2(series_errors(ratio, 0.004) / series_errors(ratio, 0.002))
    assert powers == pytest.approx([1, 2, 3], abs=0.03)


def test_series_errors_shrink_with_the_thrust_down_to_an_electric_engines():
    assert (series_errors(1e-6, 0.05) < 2e-5 * series_errors(0.35, 0.05)).all()
    assert (series_errors(0.0, 0.05) < 1e-12).all()


@pytest.mark.parametrize("ratio", [0.35, 1e-6])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_series_error_grows_at_most_linearly_over_1000_revolutions(ratio, order):
    counts = np.array([1, 10, 100, 1000])
    anomalies = (counts[:, None] * 2 * np.pi - REVOLUTION) * u.rad
    arc = {"thrust_ratio": ratio, "eccentricity": 0.01}
    series = series_arc(GLONASS, anomalies, order=order, **arc)
    errors = np.linalg.norm(series.quaternion - integrate_arc(GLONASS, anomalies, **arc), axis=-1)
    assert (errors.max(axis=1) <= 1.001 * counts * errors[0].max()).all()


@given(st.floats(-2, 2), st.floats(0, 0.6), st.floats(-7, 7), st.floats(0.01, 20), st.booleans())
def test_integrator_and_error_bounds_hold_on_any_arc(ratio, e, start, length, backwards):
    end = start + (-length if backwards else length)
    exact = reference(ratio, e, [end], start)[0]
    arc = {"thrust_ratio": ratio, "eccentricity": e, "start": start * u.rad}
    assert integrate_arc(GLONASS, end * u.rad, **arc) == pytest.approx(exact, abs=3e-10)
    for order in range(3):
        series = series_arc(GLONASS, end * u.rad, order=order, **arc)
        assert np.linalg.norm(series.quaternion - exact) <= series.error + 1e-11


@pytest.mark.parametrize("order", [0, 1, 2])
def test_error_bound_is_within_ten_times_the_error_in_the_papers_case(order):
    series = series_arc(GLONASS, "360 deg", thrust_ratio=0.35, eccentricity=0.01, order=order)
    assert series.error < 10 * series_errors(0.35, 0.01)[order]


def test_integrator_holds_at_high_eccentricity():
    found = integrate_arc(GLONASS, REVOLUTION * u.rad, thrust_ratio=0.01, eccentricity=0.95)
    assert found == pytest.approx(reference(0.01, 0.95, REVOLUTION), abs=1e-10)


@pytest.mark.parametrize("function", [integrate_arc, lambda *a, **k: series_arc(*a, **k)[0]])
def test_every_argument_broadcasts(function):
    ratios, eccentricities, ends = [[0.1], [-0.3]], [0, 0.01, 0.02], [1, 9, -20] * u.rad
    many = function(GLONASS, ends, thrust_ratio=ratios, eccentricity=eccentricities)
    assert many.shape == (2, 3, 4)
    one = function(GLONASS, ends[1], thrust_ratio=-0.3, eccentricity=0.01)
    assert many[1, 1] == pytest.approx(one, abs=1e-14)


@given(st.sampled_from([0, 1e-9, 180]) | st.floats(0, 180), *[st.floats(-400, 400)] * 3)
def test_elements_and_quaternions_agree_with_scipy_even_on_the_equator(tilt, node, apse, anomaly):
    at = {"true_anomaly": anomaly * u.deg}
    q = to_quaternion(
        inclination=tilt * u.deg, raan=node * u.deg, argument_of_periapsis=apse * u.deg, **at
    )
    expected = Rotation.from_euler("ZXZ", [node, tilt, apse + anomaly], degrees=True)
    assert (Rotation.from_quat(np.roll(q, -1)).inv() * expected).magnitude() < 1e-14
    back = to_elements(-q, **at)
    angles = [back.raan, back.inclination, back.argument_of_periapsis + np.radians(anomaly)]
    assert (Rotation.from_euler("ZXZ", angles).inv() * expected).magnitude() < 1e-11
    assert tilt not in (0, 180) or back.raan == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"anomaly": 1.0}, "anomaly = 1.0 has no unit"),
        ({"eccentricity": 1.0}, "eccentricity is not an ellipse's"),
        ({"thrust_ratio": np.nan}, "thrust_ratio = nan is not a finite number"),
        ({"thrust_ratio": [1, 2], "eccentricity": [0, 0, 0]}, "shapes do not fit"),
        ({"quaternion": [0, 0, 0, 0]}, "is not a quaternion"),
        ({"order": 3}, "Give 0, 1 or 2"),
    ],
)
def test_bad_arc_is_refused_by_name(change, message):
    arc = {"quaternion": GLONASS, "anomaly": "1 rad", "thrust_ratio": 0.1, "eccentricity": 0.0}
    with pytest.raises(InputError, match=message):
        series_arc(**arc | change)
