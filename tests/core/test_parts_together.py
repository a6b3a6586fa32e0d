"""Where CMGs, flexible modes, real wheels, thrusters and sensors meet each other and the rest."""

import numpy as np
import pytest

import gyrostat
from gyrostat import InputError
from gyrostat.registry import installed
from gyrostat.testing import example_orbit
from gyrostat_adapters.forces import forces_of_run

AXES = np.eye(3)
PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
WHEELS = {"axes": AXES, "max_torque": 1, "max_momentum": 4}
CMGS = {"pyramid": "54.74 deg", "momentum": 3, "max_gimbal_rate": 0.5}
THRUSTERS = {
    "positions": [AXES[k - 2] / 2 for k in range(3) for _ in "+-"],
    "directions": [sign * AXES[k - 1] for k in range(3) for sign in (1, -1)],
    "thrust": 0.5,
    "isp": 220,
    "min_pulse": 0.02,
}
WING = {"frequency": 0.4, "damping": 0.005, "coupling": [2.5, 0.5, 1]}
BODY = gyrostat.Spacecraft(mass=200, inertia=[40, 50, 30])
PLAIN = gyrostat.Scenario(
    orbit=example_orbit(), spacecraft=BODY, duration=1500, attitude="inertial", models=[]
)
EPHEMERIS = PLAIN.ephemeris()
SLOW_GYRO = {
    "gyro": {"angle_random_walk": 1e-7, "period": 1},
    "star_trackers": [{"boresight": axis, "noise": "1 arcsec"} for axis in (*AXES[:2], -AXES[0])],
}


def fly(parts, **keys):
    return PLAIN.replace(spacecraft=BODY.replace(**parts), **keys).run(ephemeris=EPHEMERIS)


@pytest.mark.parametrize(("delay", "sensors"), [(1, {}), (0, SLOW_GYRO)])
def test_default_gains_do_not_excite_a_mode_through_a_lag(delay, sensors):
    parts = {"wheels": WHEELS | {"delay": delay}, "flexible_modes": [WING]}
    keys = {"sensors": sensors, "initial": {"modal_coordinates": [1e-3]}, "duration": 400}
    calm = fly(parts, **keys).columns["vibration"]
    assert calm[-1] < 0.3 * calm[0]
    a_decade_below = {"name": "lyapunov", "attitude_gain": 40 * 0.2**2}
    wild = fly(parts, controller=a_decade_below, **keys).columns["vibration"]
    assert wild[-1] > 10 * wild[0]


def test_a_lag_that_any_gain_would_drive_a_mode_through_is_named():
    parts = {"wheels": WHEELS | {"delay": 0.6}, "flexible_modes": [WING | {"damping": 0}]}
    with pytest.raises(InputError, match=r"the wheels' delay adds 0\.6 s"):
        fly(parts)


@pytest.mark.parametrize("modes", [[], [WING]])
def test_the_thrusters_deadband_does_not_widen_with_a_shorter_step(modes):
    parts = {"thrusters": THRUSTERS, "flexible_modes": modes}
    initial = {"offset_rate": [1e-3, 0, 0]}
    frequency = 0.1 * 2 * np.pi * 0.4 if modes else np.sqrt(0.25 / np.sqrt(3) / 50 / 0.01)
    memory = 0.2 / (frequency if modes else 1)
    deadband = 0.25 * 0.02 / (2 * memory * 40 * frequency**2)
    for step in (0.05, 0.01):
        run = fly(parts, step=step, initial=initial, duration=200)
        assert 0.3 * deadband < run.tracking_error[run.t > 50].max() < 1.3 * deadband


def test_a_slew_about_a_failed_wheels_axis_is_timed_for_the_thrusters_that_assist():
    wheels = WHEELS | {"failures": [{"wheel": 1, "time": 0}]}
    ends = {"start": {"quaternion": [1, 0, 0, 0]}, "end": {"quaternion": [1, 1, 0, 0]}}
    law = {"name": "darboux-slew", "start_time": 5, **ends}
    thrusters = THRUSTERS | {"assist": True}
    assisted, alone = (
        fly(parts, attitude=law, duration=100)
        for parts in ({"wheels": wheels, "thrusters": thrusters}, {"thrusters": thrusters})
    )
    assert assisted.summary["slews"][0]["duration"] == alone.summary["slews"][0]["duration"]
    assert np.degrees(assisted.tracking_error.max()) < 0.2


@pytest.mark.parametrize(("axes", "assist"), [(AXES[:1], False), (AXES[:1], True), (AXES, False)])
def test_thrusters_that_stand_idle_beside_too_few_wheels_are_remarked_on(axes, assist):
    parts = {"wheels": WHEELS | {"axes": axes}, "thrusters": THRUSTERS | {"assist": assist}}
    remarked = "Give them assist = true" in repr(fly(parts, duration=10))
    assert remarked == (len(axes) == 1 and not assist)


def modes_flown(parts, **keys):
    unload = {"name": "unload", "when": {"wheel_share_above": 0.5}}
    run = fly(parts, modes=[unload, {"name": "hold"}], duration=200, **keys)
    return run, [(stay["name"], stay["start"]) for stay in run.summary["modes"]]


def test_a_wheels_share_in_a_condition_is_among_the_wheels_that_work():
    wheels = WHEELS | {"axes": PYRAMID, "coulomb_friction": 0.05}
    wheels |= {"failures": [{"wheel": 1, "time": 50}]}
    run, flown = modes_flown({"wheels": wheels}, initial={"wheel_momentum": [1.3, 1.3, 1.3]})
    fullest = np.abs(run.wheels).max(axis=1) / 4
    assert fullest[0] < 0.5 < fullest[-1]
    assert flown == [("hold", 0), ("unload", pytest.approx(50, abs=1))]


def test_what_cmgs_hold_is_not_counted_against_small_wheels_beside_them():
    parts = {"cmgs": CMGS, "wheels": WHEELS | {"max_momentum": 0.1}}
    assert modes_flown(parts, initial={"gimbal_angles": ["10 deg"] * 4})[1] == [("hold", 0)]


def dumped(parts, target):
    coils = {"magnetorquers": {"axes": AXES, "max_dipole": 100}}
    controller = {"name": "lyapunov", "dumping": {"target": target, "time_constant": 100}}
    return fly(parts | coils, controller=controller, models=["magnetic"])


def test_magnetorquers_dump_cmgs_to_a_target():
    run = dumped({"cmgs": CMGS}, [0, 0.5, 0])
    assert np.linalg.norm(run.wheel_momentum[-1] - [0, 0.5, 0]) < 0.25
    assert "The CMGs began 0.5 N m s from the dumping target" in repr(run)
    with pytest.raises(InputError, match="target is more than"):
        dumped({"cmgs": CMGS}, [0, 12, 0])
    with pytest.raises(InputError, match="no wheels or CMGs to dump"):
        dumped({"thrusters": THRUSTERS}, [0, 0, 0])


def puff(state, parameters):
    return (1.0 if 2 < state.t_step < 4 else 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)


class Puffing(gyrostat.Device):
    def log(self):
        return {"forces": np.array([[2.0, 4.0, 1.0, 0.0, 0.0]])}


class Vent(gyrostat.Effector):
    """It pushes between two output rows, and acts without being named once it is installed."""

    name, exerts_force = "vent", True

    @classmethod
    def fitted_to(cls, spacecraft):
        return cls()

    def prepare(self, context):
        return Puffing({"spent": "kg"}, dynamics=puff)


class VentPackage:
    @gyrostat.hookimpl
    def gyrostat_effectors(self):
        return [Vent]


@pytest.mark.parametrize("named", [True, False])
def test_a_saved_run_gives_hosts_the_force_of_an_effector_that_is_not_installed(named, tmp_path):
    gyrostat.register(package := VentPackage())
    try:
        keys = {"controller": "none", "step": 1, "duration": 10, "output_step": 10}
        fly({}, effectors=["vent"] * named, **keys).save(tmp_path / "a.run")
    finally:
        installed().unregister(package)
    gyrostat.load_run(tmp_path / "a.run").save(tmp_path / "copy.run")
    for name in ("a.run", "copy.run"):
        loaded = gyrostat.load_run(tmp_path / name)
        (force,) = forces_of_run(loaded)
        np.testing.assert_allclose(
            force.pieces[:, 2:5].T @ np.diff(force.pieces[:, :2]), 2 * AXES[:, :1]
        )
        with pytest.raises(InputError, match=r'effectors is not all there.*"vent"'):
            loaded.scenario.run()
