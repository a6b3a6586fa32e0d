"""The net force of attitude thrusters, in the orbits of Orekit and of poliastro."""

import astropy.units as u
import numpy as np
import pytest

import gyrostat
from gyrostat import InputError
from gyrostat_adapters import orekit, poliastro

AXES = np.eye(3)
# Six single thrusters, so that every torque comes with a force
THRUSTERS = {
    "positions": [AXES[k - 2] / 2 for k in range(3) for _ in "+-"],
    "directions": [sign * AXES[k - 1] for k in range(3) for sign in (1, -1)],
    "thrust": 1,
    "isp": 220,
    "min_pulse": 0.6,  # few pulses, since Orekit is slow with many manoeuvres
    "dumping": {"above": 2},
}
WHEELS = {"axes": AXES, "max_torque": 0.1, "max_momentum": 8}
CRAFT = gyrostat.Spacecraft(mass=100, inertia=[20, 12, 25], wheels=WHEELS, thrusters=THRUSTERS)
DUMP = {"duration": 900, "models": [], "initial": {"wheel_momentum": [3, -1.5, 1]}}


def state(o, propagator, t):
    end = propagator.propagate(o.date(t)).getPVCoordinates()
    return np.array([*end.getPosition().toArray(), *end.getVelocity().toArray()])


@pytest.fixture(scope="module")
def dumped(o):
    propagator = o.numerical(tolerance=1e-7)
    return propagator, orekit.attach(propagator, CRAFT, "nadir", tolerance="1 cm", **DUMP)


def test_a_dump_moves_the_orbit_as_orekits_own_manoeuvres_do(o, dumped):
    propagator, run = dumped
    pulses = run.effectors["attitude-thrusters"].log["pulses"]
    model = gyrostat.model(
        "thrusters",
        **{key: THRUSTERS[key] for key in ("positions", "directions", "thrust")},
        pulses=[{"thruster": int(n), "start": t, "duration": d} for n, t, d in pulses],
    )
    burns = orekit.thruster_maneuvers(model, run.epoch)
    native = state(o, o.numerical(*burns, law=orekit.attitude_provider(run), tolerance=1e-7), 900)
    moved = native - state(o, o.numerical(tolerance=1e-7), 900)
    miss = state(o, propagator, 900) - native
    assert np.linalg.norm(moved[:3]) > 30
    assert np.linalg.norm(miss[:3]) < 2e-4 * np.linalg.norm(moved[:3])
    assert np.linalg.norm(miss[3:]) < 2e-4 * np.linalg.norm(moved[3:])
    assert np.linalg.norm(run.position[-1] - native[:3]) < 0.02


def test_the_delta_v_is_the_hand_calculations_and_orekits(o):
    """So far out, gravity bends nothing, and the change in velocity is the thrusters' alone."""
    free, pushed = (o.numerical(orbit=o.orbit(a=4e8), tolerance=1e-7) for _ in "12")
    craft = CRAFT.replace(thrusters=THRUSTERS | {"min_pulse": 0.02})
    run = orekit.attach(pushed, craft, "inertial", **DUMP | {"duration": 300})
    change = (state(o, pushed, 300) - state(o, free, 300))[3:]
    by_hand = np.roll(run.wheel_momentum[-1] - run.wheel_momentum[0], -1) / 0.5 / 100
    assert change == pytest.approx(run.summary["attitude_thrusters"]["delta_v"], abs=1e-7)
    assert change == pytest.approx(by_hand, rel=1e-3)


def test_a_saved_runs_thrusters_reach_other_propagators_and_never_twice(o, dumped, tmp_path):
    attached, run = dumped
    run.save(tmp_path / "dump.run")
    options = {"degree": 0, "third_bodies": False}
    ready = orekit.propagator(
        o.orbit(), attitude=gyrostat.load_run(tmp_path / "dump.run"), **options
    )
    by_hand = o.numerical(orekit.force_model("effectors", run), tolerance=1e-7)
    for propagator in (ready, by_hand):
        assert np.linalg.norm(state(o, propagator, 900)[:3] - run.position[-1]) < 0.02
    with pytest.raises(InputError, match="a run's thrusters already"):
        orekit.attach(attached, CRAFT, "nadir", **DUMP | {"duration": -100})


def test_poliastro_flies_the_same_dump(p, dumped):
    run = poliastro.attach(p.leo, CRAFT, "nadir", tolerance="1 cm", **DUMP)
    end = p.leo.propagate(900 * u.s, method=poliastro.cowell(p.leo, run))
    assert np.linalg.norm(end.r.to_value(u.m) - run.position[-1]) < 0.01
    assert np.linalg.norm(run.position[-1] - dumped[1].position[-1]) < 0.02
