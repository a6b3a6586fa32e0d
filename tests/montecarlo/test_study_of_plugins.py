"""A study disperses and reports a third party's parts as it does our own."""

import numpy as np
import pytest

import gyrostat
from gyrostat import units
from gyrostat.hookspecs import Headline
from gyrostat_adapters.montecarlo import run_study
from gyrostat_adapters.montecarlo.plan import Plan
from support import CASES


class Venting(gyrostat.Loads):
    def review(self, run):
        return gyrostat.Review(
            {"vent": {"impulse": self.parameters.leak * run.duration}},
            headlines={"vent.impulse": Headline("Vented $x^$ impulse", "mN m s", 1e3)},
            limits={"rate": 0.01},
        )


class Vent(gyrostat.Model):
    """A steady torque."""

    name = "vent"
    leak: units.Number = gyrostat.option("In N m.", 1e-3)

    def prepare(self, context):
        return Venting(lambda state, p: ((0, 0, 0), (0, 0, p.leak)), leak=self.leak)


class Flywheel(gyrostat.Effector):
    """Only its options are used."""

    name = "flywheel"
    mass: units.Mass = gyrostat.option("Its mass.", 2)
    axis: units.Direction = gyrostat.option("Its axis.", (0, 0, 1))


def test_figure_that_a_plugin_declares_is_explained_and_plotted(tmp_path):
    scenario = gyrostat.load(CASES / "heo.toml").replace(
        duration=4,
        attitude=None,
        controller="none",
        models=[Vent()],
        dispersions={"models.vent.leak": {"relative_sigma": 0.1}},
    )
    study = run_study(scenario, runs=24, workers=0, out=tmp_path)
    assert study.summary["influence"]["vent.impulse"]["models.vent.leak"] > 0.95
    assert "Vented $x^$ impulse" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_effectors_options_are_dispersed_by_its_name():
    spread = {
        "effectors.flywheel.mass": {"uniform": [3, 4]},
        "effectors[0].axis": {"sigma": "1 deg"},
    }
    scenario = gyrostat.load(CASES / "heo.toml").replace(effectors=[Flywheel()], dispersions=spread)
    plan = Plan.of(scenario, 0)
    draw = plan.dispersions.draw(plan.nominal, 0, 5)
    (flown,) = draw.scenario.effectors
    assert 3 < flown.mass == draw.values["effectors.flywheel.mass"] < 4
    assert 0 < np.degrees(np.arccos(draw.values["effectors.flywheel.axis[2]"])) < 5
    with pytest.raises(gyrostat.InputError, match='no effector "flywhel"'):
        Plan.of(scenario.replace(dispersions={"effectors.flywhel.mass": {"sigma": 1}}), 0)
