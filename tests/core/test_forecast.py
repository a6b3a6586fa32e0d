"""Forecasting the torque, against calling the models at every Runge-Kutta stage."""

import math
from unittest.mock import patch

import numpy as np
import pytest

import gyrostat
from gyrostat.kernel import ZERO, kernel, scale
from gyrostat.motion import angle_between
from gyrostat.simulation import steps
from support import CASES, ROOT

LOW = gyrostat.load(ROOT / "benchmarks" / "low_orbit.toml").replace(duration="2 h", output_step=7)
HEO = gyrostat.load(CASES / "heo.toml").replace(duration="8 h")
STILL = LOW.replace(attitude="inertial", controller="lyapunov", models=["gravity-gradient", "srp"])


@kernel
def _probe(state, parameters):
    parameters.calls[0] += 1
    switched = parameters.switched if state.t_step > parameters.at else 0.0
    beating = parameters.beating * (1 - math.cos(2 * math.pi * state.t))
    x, y, z = scale(-parameters.damping, state.rate)
    return ZERO, (x + switched + beating, y + parameters.pull * state.dipole[0], z)


def probe(gradual=False, **values):
    """Return a third party's model, which declares no break, and the count of its calls."""
    calls = np.zeros(1)
    values = dict.fromkeys(["switched", "at", "beating", "damping", "pull"], 0.0) | values

    class Probe(gyrostat.Model):
        name = "probe"
        exerts_force = False
        feels_dipole = not gradual

        def prepare(self, context):
            loads = gyrostat.Loads(_probe, calls=calls, **values)
            loads.gradual = gradual
            return loads

    return Probe(), calls


def beside(scenario, model):
    return scenario.replace(models=[*scenario.chosen_models, model])


def in_full(scenario, **keys):
    with patch.multiple(steps, TRACKED_TORQUE=0.0, FREE_TORQUE=0.0, SENSED_TORQUE=0.0):
        return scenario.run(**keys)


def assert_alike(scenario, **keys):
    run, full = scenario.run(**keys), in_full(scenario, **keys)
    torque = np.linalg.norm(sum(full.torques.values()), axis=1)
    miss = np.linalg.norm(run.total_momentum - full.total_momentum, axis=1).max()
    assert miss < 3e-7 * torque.mean() * scenario.duration
    assert angle_between(run.quaternion, full.quaternion).max() < 1e-9


def calls_in_a_step(scenario, fly=gyrostat.Scenario.run, gradual=False):
    model, calls = probe(gradual)
    run = fly(beside(scenario, model))
    return (calls[0] - len(run.t)) / run.duration


def test_a_slow_torque_takes_one_call_in_a_step_and_not_four():
    assert calls_in_a_step(HEO, in_full) == pytest.approx(4, abs=0.01)
    assert 1 <= calls_in_a_step(HEO) < 1.2


def test_gradual_models_on_a_still_body_take_less_than_one():
    assert calls_in_a_step(HEO, gradual=True) < 0.3


def test_a_tumbling_body_keeps_all_four():
    tumbling = STILL.replace(controller="none", initial={"rate": [0.03, -0.02, 0.05]})
    assert calls_in_a_step(tumbling) == pytest.approx(4, abs=0.01)
    assert_alike(tumbling)


def test_a_body_that_drifts_freely_is_unchanged():
    assert_alike(HEO.replace(controller="none", initial={"rate": [1e-5, 0, 2e-5]}))


def test_slews_and_holds_are_unchanged():
    assert_alike(HEO)


def test_a_run_that_steers_by_sensors_is_unchanged_and_still_forecast():
    sensed = gyrostat.load(CASES / "estimator.toml").replace(duration="2 h", step=1)
    assert_alike(sensed)
    assert calls_in_a_step(sensed) < 3  # one of them is the controller's, at the estimate


def test_the_torque_that_a_study_feeds_forward_is_unchanged():
    true = HEO.replace(spacecraft=HEO.spacecraft.replace(inertia=[160, 115, 190]))
    assert_alike(true.replace(models={"gravity-gradient": {}, "srp": {"flux": 1500}}), nominal=HEO)


@pytest.mark.parametrize("size", ["7000 km", "42164 km"])
def test_a_shadows_edge_is_unchanged(size):
    orbit = {
        "source": "kepler",
        "semi_major_axis": size,
        "true_anomaly": "165 deg",
        "inclination": "0 deg",
    }
    eclipsed = HEO.replace(orbit=orbit, attitude="sun-pointing", initial={}, duration="2 h")
    assert set(eclipsed.run().sunlight) >= {0, 1}
    assert_alike(eclipsed)


def test_a_dipole_that_changes_at_each_tick_is_unchanged_and_still_forecast():
    assert_alike(LOW)
    assert_alike(LOW.replace(control_period=3))
    assert 2 <= calls_in_a_step(LOW) < 3


@pytest.mark.parametrize(
    "values",
    [
        {"switched": 1e-6, "at": 1000.0},
        {"switched": 1e-6, "at": 1000.7},
        {"beating": 1e-7},
        {"damping": 1e-3},
        {"pull": 1e-5},
    ],
    ids=["switch", "switch in a step", "zero at each node", "rate", "dipole"],
)
def test_a_third_partys_model_is_unchanged(values):
    assert_alike(beside(LOW.replace(initial={"rate": [0.01, 0, 0]}), probe(**values)[0]))
