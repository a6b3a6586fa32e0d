"""Controllers that see only what sensors give, and a plugin's own sensor and estimator."""

import numpy as np
import pytest

import gyrostat
from gyrostat import testing
from gyrostat.kernel import ZERO
from gyrostat.registry import installed

TORQUE = (1e-4, -2e-4, 3e-4)
HOLD = gyrostat.Scenario(
    orbit=testing.example_orbit(),
    spacecraft=testing.example_spacecraft(),
    attitude="inertial",
    duration=600,
    step=0.5,
    models=[],
)


class Leak(gyrostat.Model):
    name, exerts_force = "leak", False

    def prepare(self, context):
        return gyrostat.Loads(lambda state, parameters: (ZERO, TORQUE))


def lyapunov(**options):
    return HOLD.replace(duration=200, models=[Leak()], controller={"name": "lyapunov", **options})


def test_without_feed_forward_a_torque_leaves_an_error_that_the_integral_takes_out():
    assert lyapunov(attitude_gain=2).run().tracking_error[-1] < 1e-12
    steady = lyapunov(attitude_gain=2, feed_forward=False).run().tracking_error[-1]
    assert steady == pytest.approx(np.linalg.norm(TORQUE) / 2, rel=1e-4)
    for integral in ({"integral": True}, {"integral_gain": 0.08}):
        run = lyapunov(attitude_gain=2, feed_forward=False, **integral).run()
        assert run.tracking_error[-1] < 1e-3 * steady


def test_the_integral_does_not_wind_up_in_a_large_turn():
    turn = HOLD.replace(initial={"offset": ["150 deg", "0 deg", "0 deg"]})
    run = turn.replace(controller={"name": "lyapunov", "integral": True}).run()
    settled = turn.run().summary["pointing"]["settling_time"]
    assert run.summary["pointing"]["settling_time"] <= settled + 1
    assert np.degrees(run.tracking_error[run.t > settled + 20].max()) < 0.3


def test_an_integral_gain_that_would_diverge_is_refused():
    with pytest.raises(
        gyrostat.InputError, match=r"controller.integral_gain = 5 N m/s is too much"
    ):
        lyapunov(integral_gain=5).run()


def test_dumping_works_without_feed_forward():
    controller = {"name": "lyapunov", "dumping": True, "feed_forward": False}
    start = {"wheel_momentum": [0.3, -0.2, 0.2]}
    run = HOLD.replace(
        duration=6000, models=["magnetic"], controller=controller, initial=start
    ).run()
    assert run.summary["dumping"]["final_excess"] < 0.03
    assert run.tracking_error.max() < 1e-5


@pytest.mark.parametrize("estimator", ["mekf", "wahba"])
def test_default_gains_keep_noise_to_a_tenth_of_the_torque(estimator):
    tracker = {"boresight": [0, 0, 1], "noise": "0.2 deg", "roll_noise": "0.2 deg"}
    tracker |= {f"{body}_exclusion": "0 deg" for body in ("sun", "earth", "moon")}
    sensors = {"gyro": {"angle_random_walk": "2 deg/sqrt(h)"}, "star_trackers": [tracker]}
    noisy = HOLD.replace(sensors=sensors, estimator=estimator)
    stiff = noisy.replace(controller={"name": "lyapunov", "attitude_gain": 4})
    calm, rough = (
        np.std(run.wheel_torques[run.t > 100]) / 0.03 for run in (noisy.run(), stiff.run())
    )
    assert 0.02 < calm < 0.1
    assert rough > 0.3


def test_b_dot_reads_the_magnetometer_and_nothing_else():
    craft = gyrostat.Spacecraft(
        mass=4, inertia=[0.04, 0.04, 0.01], magnetorquers={"axes": np.eye(3), "max_dipole": 0.3}
    )
    start = {"rate": ["4 deg/s", "-3 deg/s", "2 deg/s"]}
    tumble = HOLD.replace(
        spacecraft=craft,
        attitude=None,
        controller="b-dot",
        models=["magnetic"],
        initial=start,
        duration=5000,
    )
    field = {"magnetometer": {"noise": "50 nT"}}
    run = tumble.replace(sensors=field).run()
    ideal = tumble.run().summary["detumbling"]["time"]
    assert run.summary["detumbling"]["time"] == pytest.approx(ideal, rel=0.2)
    misled = tumble.replace(
        sensors=field | {"gyro": {"bias": [0.1, 0, 0]}}, estimator="wahba"
    ).run()
    assert np.array_equal(misled.rate, run.rate)
    with pytest.raises(gyrostat.InputError, match="reads only the magnetometer"):
        tumble.replace(sensors={"gyro": {}}).run()


def test_a_plugins_sensor_and_estimator_are_found_by_name_and_called_on_their_own_clocks():
    read, asked, seen = [], [], {}

    def tick(truth, parameters):
        read.append(truth.t)
        parameters.reading[0, :3] = truth.t
        return -1.0 if 10 < truth.t < 20 else 1.0

    class Stopwatch(gyrostat.Sensor):
        name = "stopwatch"
        period: float = 1.0

        def prepare(self, context):
            return gyrostat.Sensing(tick, "rate", self.period, 0.0, ["broken", "asleep"])

    def echo(onboard, parameters):
        asked.append(onboard.t)
        return (1.0, 0.0, 0.0, 0.0), tuple(parameters.readings.value[0, :3])

    class Echo(gyrostat.Estimator):
        name = "echo"

        def prepare(self, context):
            return gyrostat.Estimation(echo, readings=context.sensors.readings)

    class Listener(gyrostat.Controller):
        name = "listener"

        def prepare(self, context):
            control = gyrostat.Control(lambda now, _: (seen.update({now.t: now}), (ZERO, ZERO))[1])
            control.update = lambda t, measured: t + 3  # so that windows end at readings
            return control

    class Hooks:
        gyrostat_sensors = gyrostat.hookimpl(lambda self: [Stopwatch])
        gyrostat_estimators = gyrostat.hookimpl(lambda self: [Echo])

    gyrostat.register(hooks := Hooks())
    try:
        sensors = {"stopwatch": {"period": 0.75}}
        run = HOLD.replace(
            duration=29, step=1, sensors=sensors, estimator="echo", controller=Listener()
        ).run()
    finally:
        installed().unregister(hooks)
    assert read == pytest.approx(np.arange(0, 29, 0.75))
    assert asked == pytest.approx(np.union1d(read, np.arange(30)))
    assert [now.rate[0] for now in seen.values()] == pytest.approx(np.arange(30) // 0.75 * 0.75)
    assert "The stopwatch had no reading for 9.75 s, from 10.5 s: asleep." in str(run)
