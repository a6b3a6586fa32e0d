"""Requirements, studies and saving with modes, cones, sensors and every kind of actuator."""

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters.montecarlo import run_study
from gyrostat_adapters.montecarlo.plan import Plan
from support import CASES

pytestmark = pytest.mark.filterwarnings("ignore:The mode")

MISSION = gyrostat.load(CASES / "mission.toml")
STATION = "modes.downlink.when.visible.min_elevation"


@pytest.fixture(scope="module")
def mission():
    day = {"name": "day", "max_error": "1 deg", "modes": ["charge"]}
    unseen = {"name": "unseen", "max_error": "1 deg", "modes": ["downlink"]}
    wanted = {"max_pointing_error": "1 deg", "max_wheel_share": 0.8, "pointing": [day, unseen]}
    return MISSION.replace(duration=4000, step=0.5, output_step=0.5, requirements=wanted).run()


def test_pointing_leaves_out_slews_and_detumbling_and_wheels_do_not(mission):
    figures, mode = mission.summary["requirements"], mission.columns["mode"]
    error = np.where(mission.columns["slewing"], 0, mission.tracking_error)
    assert figures["pointing_error"]["value"] == pytest.approx(error.max(), rel=0.01)
    day = error[(mode == 3) & (mission.t > 2000)].max()  # the first stay is all slew
    assert error.max() > figures["day"]["value"] == pytest.approx(day, rel=0.01)
    assert error.max() < 0.9 * mission.tracking_error.max()
    assert figures["wheel_share"]["value"] == pytest.approx(abs(mission.wheels).max() / 0.03, 0.01)
    assert "no attitude was commanded, so there was no error to judge" in repr(mission)


def test_a_requirement_on_a_mode_that_is_never_flown_fails(mission):
    assert mission.summary["requirements"]["unseen"]["value"] is None
    assert not mission.summary["ok"]
    assert "could not be judged" in repr(mission)


@pytest.mark.parametrize(("mode", "message"), [("nigth", 'mean "night"'), ("detumble", "no attit")])
def test_a_requirement_on_an_unknown_or_lawless_mode_is_refused(mode, message):
    with pytest.raises(gyrostat.InputError, match=message):
        MISSION.replace(requirements={"pointing": [{"max_error": "1 deg", "modes": [mode]}]})


def test_a_mission_with_a_function_for_a_condition_loads_but_is_not_flown_without_it(tmp_path):
    early = {"name": "early", "when": {"along_orbit": lambda t, r, v: t < 50}, "attitude": "nadir"}
    modes = [early, {"name": "later", "attitude": "nadir"}]
    run = MISSION.replace(duration=100, initial={}, modes=modes, requirements={}).run()
    run.save(tmp_path / "a.run")
    loaded = gyrostat.load_run(tmp_path / "a.run")
    assert loaded.summary == run.summary
    with pytest.raises(gyrostat.InputError, match=r"modes is not all there.* Python object"):
        loaded.scenario.run()
    assert loaded.scenario.replace(modes=modes).run().summary == run.summary


def test_a_study_of_a_mission_has_the_same_columns_whatever_its_stays():
    table = {"initial.rate": {"relative_sigma": 0.2}}
    scenario = MISSION.replace(duration=2000, step=1, requirements={}, dispersions=table)
    study = run_study(scenario, runs=3, workers=0)
    assert np.ptp(study.table["time_in_mode.detumble"]) > 0
    assert not [name for name in study.table if name.startswith(("modes", "slews"))]


def test_every_kind_of_part_is_drawn_item_by_item_and_the_nominal_is_kept():
    craft = MISSION.spacecraft.replace(
        cmgs={"pyramid": "54.74 deg", "momentum": 0.01, "max_gimbal_rate": "1 rad/s"},
        flexible_modes=[{"frequency": 1, "coupling": [0.01, 0, 0]}],
        thrusters={
            "positions": np.kron(np.eye(3), [[0.1], [-0.1]]),
            "directions": np.roll(np.eye(3), 1, axis=1).repeat(2, axis=0),
            "thrust": 0.01,
            "isp": 60,
        },
    )
    counts = {
        "spacecraft.cmgs.momentum": 4,
        "spacecraft.thrusters.thrust": 6,
        "spacecraft.wheels.max_torque": 3,
        "spacecraft.flexible_modes.frequency": 1,
        "sensors.star_trackers.noise": 1,
        "keep_out.angle": 1,
        STATION: 1,
    }
    scenario = MISSION.replace(
        spacecraft=craft,
        sensors={"star_trackers": [{"boresight": [0, 1, 0], "noise": "9 arcsec"}]},
        keep_out=[{"axis": [0, 0, 1], "target": "sun", "angle": "20 deg"}],
        dispersions={key: {"relative_sigma": 0.05} for key in counts},
    )
    plan = Plan.of(scenario, seed=1)
    draw = plan.dispersions.draw(plan.nominal, 1, 0)
    for key, names in plan.dispersions.columns.items():
        assert len({draw.values[name] for name in names}) == counts[key], key
    assert draw.scenario.modes[1].when.visible.min_elevation != np.radians(10)
    assert draw.scenario.spacecraft != plan.nominal.spacecraft == craft
    with pytest.raises(gyrostat.InputError, match="is a requirement"):
        Plan.of(scenario.replace(dispersions={"requirements.after": {"sigma": 1}}), seed=1)
