import numpy as np
import pytest

import gyrostat
from gyrostat import InputError, testing
from gyrostat.planning.thrusters import Spec, share_burn
from support import CASES

CUBE = Spec.from_file(CASES / "thrusters.toml").replace(burn=None).solve().layout
ORBIT = {
    "source": "kepler",
    "epoch": "2026-06-01",
    "semi_major_axis": "42164 km",
    "inclination": "0 deg",
}
CRAFT = gyrostat.Spacecraft(
    mass=2000,
    inertia=[1500, 1200, 1800],
    wheels={"axes": np.eye(3), "max_torque": 0.1, "max_momentum": 6},
)
PAIR = {
    "name": "thrusters",
    "thrust": ["1 N", "500 mN"],
    "positions": [[1, 0, 0], [0, 2, 0]],
    "directions": [[0, 3, 0], [0, 0, 1]],
}


def pulses(*rows):
    return [dict(zip(("thruster", "start", "duration"), row, strict=True)) for row in rows]


def fly(model, **settings):
    return gyrostat.simulate(ORBIT, CRAFT, "inertial", models=[model], **settings)


def test_the_model_passes_the_plugin_checks():
    testing.check_model(PAIR | {"pulses": pulses((1, 0, 3000), (2, 2000, 3000))})


def test_pulses_off_the_step_overlapping_or_cut_by_the_run_give_their_exact_impulse():
    schedule = pulses((2, 3.3, 0.01), (1, -5, 6.25), (1, 3.1, 0.7), (2, 19.5, 9), (1, 50, 1))
    run = fly(PAIR | {"pulses": schedule}, duration=20, step=2, controller="ideal")
    assert run.wheel_momentum[-1] == pytest.approx([0.51, 0, 1.95], abs=1e-12)
    assert run.summary["thrusters"]["times"] == pytest.approx([1.95, 0.51])
    assert run.summary["thrusters"]["delta_v_body"] == pytest.approx([0, 1.95 / 2000, 0.255 / 2000])
    assert run.forces["thrusters"][0] == pytest.approx([0, 1, 0])
    assert not run.forces["thrusters"][5].any()


def test_no_pulses_give_no_load():
    assert not fly(PAIR, duration=10).torques["thrusters"].any()


def test_a_burn_flown_with_errors_that_the_controller_does_not_know_ends_as_planned():
    random, start = np.random.default_rng(3), [2, -1, 0.5]
    true = CUBE.replace(
        positions=CUBE.positions + random.normal(0, 0.01, (8, 3)),
        directions=CUBE.directions + random.normal(0, 0.01, (8, 3)),
    )
    burn = share_burn(true, time="1 h", momentum=start, max_momentum=6, max_final_momentum=0.5)
    schedule = burn.pulses(10.37)
    scenario = gyrostat.Scenario(
        orbit=ORBIT,
        spacecraft=CRAFT,
        attitude="inertial",
        duration=4000,
        initial={"wheel_momentum": start},
        models=[true.model(schedule)],
    )
    run = scenario.run(nominal=scenario.replace(models=[CUBE.model(schedule)]))
    exact = scenario.replace(controller="ideal").run()
    assert exact.wheel_momentum[-1] == pytest.approx(burn.momentum, abs=1e-9)
    # In closed loop each torque is turned by the pointing error of the moment.
    turned = run.peaks.tracking_error.max() * burn.times @ np.linalg.norm(burn.torques, axis=1)
    assert np.linalg.norm(run.wheel_momentum[-1] - burn.momentum) < turned < 0.2
    assert not run.summary["wheels"]["saturated"]
    assert run.tracking_error.max() < np.radians(0.05)
    assert run.tracking_error.max() > scenario.run().tracking_error.max()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pulses": pulses((3, 0, 1))}, r"pulses\[0\].thruster = 3 is not a thruster"),
        ({"pulses": pulses((0, 0, 1))}, r"pulses\[0\].thruster = 0"),
        ({"pulses": pulses((1, 0, -1))}, r"pulses\[0\].duration"),
        ({"pulses": pulses((1, 4, 1), (1, 0, 5))}, r"pulses\[0\].start = 4 s is before"),
        ({"thrust": [1, 2, 3]}, "thrust is 3 long, for 2 positions"),
        ({"directions": [[0, 0, 1]]}, "directions is 1 long"),
    ],
)
def test_a_bad_schedule_is_refused_by_key(change, message):
    with pytest.raises(InputError, match=message):
        fly(PAIR | change, duration=10)
