"""The sizing figures against closed forms, and against a history of every step."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import MU_EARTH
from support import CASES

RADIUS, INERTIA = 7e6, np.array([18.0, 22.0, 27.0])
RATE = np.sqrt(MU_EARTH / RADIUS**3)
PERIOD = 2 * np.pi / RATE
ORBIT = gyrostat.orbit("kepler", epoch="2026-03-20", semi_major_axis=RADIUS, inclination="0 deg")
CRAFT = gyrostat.Spacecraft(mass=150, inertia=INERTIA)


def sizing_of(law, orbit=ORBIT, orbits=2.5):
    run = gyrostat.simulate(
        orbit, CRAFT, law, duration=orbits * PERIOD, step=5, output_step=orbits * PERIOD
    )
    return run.summary["sizing"]


def leaning(roll, pitch):
    return gyrostat.law("offset", law="nadir", rotation=[f"{roll} rad", f"{pitch} rad", "0 rad"])


def test_a_pitched_body_gains_only_secular_momentum():
    torque, figures = 1.5 * RATE**2 * 9 * np.sin(0.6), sizing_of(leaning(0, 0.3))
    assert figures["orbit_period"] == pytest.approx(PERIOD)
    assert figures["secular_momentum_per_orbit"] == pytest.approx(torque * PERIOD, rel=1e-5)
    assert figures["cyclic_momentum"] < 1e-6 * torque * PERIOD
    assert figures["peak_torque"] == pytest.approx([0, torque, 0], rel=1e-5, abs=1e-12)
    assert figures["peak_momentum"][1] == pytest.approx(2.5 * torque * PERIOD, rel=1e-5)
    assert not figures["includes_actuators"]


def test_a_rolled_body_has_only_cyclic_momentum():
    torque, figures = 1.5 * RATE**2 * 5 * np.sin(0.6), sizing_of(leaning(0.3, 0))
    assert figures["cyclic_momentum"] == pytest.approx(torque / RATE, rel=2e-3)
    assert figures["secular_momentum_per_orbit"] < 1e-3 * torque / RATE


def test_a_body_at_rest_has_the_mean_of_its_torque_as_secular():
    turn = Rotation.from_rotvec([0.3, -0.5, 0.2])
    normal, inertia = np.array([0, 0, 1.0]), turn.as_matrix() * INERTIA @ turn.as_matrix().T
    mean = -1.5 * RATE**2 * np.cross(normal, inertia @ normal)
    figures = sizing_of(gyrostat.law("inertial", quaternion=turn))
    expected = np.linalg.norm(mean) * PERIOD
    assert figures["secular_momentum_per_orbit"] == pytest.approx(expected, rel=1e-3)


def test_less_than_an_orbit_has_no_figure_for_one():
    assert sizing_of("nadir", orbits=0.9).keys() == {"peak_torque", "peak_momentum"}


def test_closed_loop_peaks_are_those_of_the_wheels_at_every_step():
    scenario = gyrostat.load(CASES.parent / "releases" / "0.1.0" / "mission.toml")
    figures = scenario.run().summary["sizing"]
    full = scenario.replace(output_step=1).run()
    torque = full.wheel_torques @ scenario.spacecraft.wheels.axes
    assert figures["peak_torque"] == pytest.approx(abs(torque).max(axis=0))
    assert figures["peak_momentum"] == pytest.approx(abs(full.wheel_momentum).max(axis=0))
    assert figures["includes_actuators"]


def test_what_flexible_modes_hold_is_not_counted_as_the_actuators():
    scenario = gyrostat.load(CASES / "slew.toml")
    craft = scenario.spacecraft.replace(
        flexible_modes=[{"frequency": 0.05, "coupling": [15, 1, 3]}]
    )
    run = scenario.replace(spacecraft=craft, controller="ideal", step=0.1, output_step=0.1).run()
    torque = np.diff(run.wheel_momentum, axis=0) / np.diff(run.t)[:, None]
    figures = run.summary["sizing"]
    assert figures["peak_momentum"] == pytest.approx(abs(run.wheel_momentum).max(axis=0), rel=1e-3)
    assert figures["peak_torque"] == pytest.approx(abs(torque).max(axis=0), rel=0.02)
