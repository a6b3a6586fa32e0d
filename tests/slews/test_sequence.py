import re

import numpy as np
import pytest

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat.motion import angle_between
from gyrostat.testing import check_law, example_orbit, example_spacecraft
from gyrostat_adapters import write_report
from support import CASES

WHERE = {"orbit": example_orbit(), "duration": 1500}
LIMITS = {"max_rate": "2 deg/s", "max_acceleration": "0.1 deg/s2"}


def sequence(*legs, **options):
    return gyrostat.law("sequence", legs=legs, **options)


@pytest.fixture(scope="module")
def tour():
    return sequence(
        {"law": "nadir", "end": 100},
        {"law": "sun-pointing", "duration": 60},
        {"law": gyrostat.load(CASES / "route.toml").attitude.replace(start_time=600)},
        {"law": {"name": "offset", "law": "nadir", "quaternion": [3, 1, 0, 0]}, "start": 900},
        **LIMITS,
    )


def test_each_leg_is_its_own_law_and_the_joins_are_smooth(tour, assert_continuous):
    law = gyrostat.guide(tour, **WHERE)
    first, second, third = (slew.span for slew in law.slews)
    assert (first[0], second[0], second[1]) == pytest.approx((100, first[1] + 60, 600))
    assert third == (648, 900)
    assert_continuous(law, [*first, *second, *third])
    for leg, t in zip(tour.legs, (50, first[1] + 30, 620, 1500), strict=True):
        own = gyrostat.guide(leg.law, **WHERE).sample(t)
        assert angle_between(law.sample(t).quaternion, own.quaternion) < 1e-14
    motion = law.sample(np.linspace(0, 1500, 30_000))
    assert np.degrees(np.linalg.norm(motion.rate, axis=1).max()) <= 2
    assert np.degrees(np.linalg.norm(motion.acceleration, axis=1).max()) <= 0.1
    check_law(tour.replace(wheel_share=10), duration=1500)


def test_sequence_of_fixed_attitudes_needs_no_orbit():
    turned = {"name": "inertial", "quaternion": [1, 0, 1, 0]}
    legs = [{"law": law, "duration": 10} for law in ("inertial", turned)] + [{"law": "inertial"}]
    law = gyrostat.guide(sequence(*legs, slew_time=30))
    assert [slew.span for slew in law.slews] == [(10, 40), (50, 80)]
    angles = np.degrees(law.sample([5, 45, 500]).attitude.magnitude())
    assert angles == pytest.approx([0, 90, 0], abs=1e-12)


def test_imaging_can_be_a_leg_and_is_reviewed(assert_continuous):
    case = gyrostat.load(CASES / "imaging.toml")
    legs = {"law": case.attitude, "end": 330}, {"law": "sun-pointing"}
    run = case.replace(attitude=sequence(*legs, **LIMITS), duration=600).run()
    assert_continuous(run.guidance, run.guidance.breaks())
    assert [slew["start"] for slew in run.summary["slews"]] == [0, 90, 185, 310, 330]
    assert max(strip["max_ground_error"] for strip in run.summary["strips"]) < 0.01
    assert run.sun_angle[-1] < 1e-9


def test_leg_that_cannot_be_reached_is_given_the_earliest_start():
    def starting(start):
        legs = {"law": "nadir", "end": 100}, {"law": "sun-pointing", "start": start}
        return gyrostat.guide(sequence(*legs, **LIMITS), **WHERE)

    with pytest.raises(InfeasibleError, match='Leg 2, "sun-pointing": No slew of 5 s') as refusal:
        starting(105)
    start = float(re.search(r'start = "(\S+) s"', str(refusal.value))[1])
    assert starting(start).slews[0].span == starting(None).slews[0].span


class Drift(gyrostat.Law):
    """Go on turning as the body last did, and refuse to be asked outside that plan."""

    name = "drift"

    def prepare(self, context):
        return Drifting()


class Drifting(gyrostat.Guidance):
    feedback = True
    plan, valid = gyrostat.guide("inertial"), (0, 0)

    def evaluate(self, t):
        assert self.valid[0] <= t.min()
        assert t.max() <= self.valid[1]
        return self.plan.evaluate(t)

    def update(self, t, measured):
        samples = {"times": t + 20 * np.arange(6), "rates": np.tile(measured.rate, (6, 1))}
        self.plan = gyrostat.guide(
            gyrostat.law("spline-route", quaternion=measured.quaternion, **samples)
        )
        self.valid = (t, t + 37.3)
        return self.valid[1]


@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_laws_with_feedback_take_over_and_are_slewed_from_in_flight(controller, tmp_path):
    legs = [{"law": Drift(), "end": 50.2}, {"law": "nadir", "end": 400.1}]
    legs += [{"law": Drift(), "duration": 200}, {"law": "sun-pointing"}]
    flown = {"duration": 1000, "step": 0.5, "controller": controller}
    run = gyrostat.simulate(example_orbit(), example_spacecraft(), sequence(*legs), **flown)
    assert [slew["start"] for slew in run.summary["slews"]] == [50, 600]
    assert run.summary["ok"]
    assert run.summary["pointing"]["max_error"] < 2e-3
    assert np.abs(np.diff(run.rate, axis=0)).max() < 0.5 * 0.07 / 18  # what the wheels can give
    assert run.sun_angle[-1] < 1e-4
    write_report(run, tmp_path / "report.html")
    assert "As flown, at the output rows" in (tmp_path / "report.html").read_text("utf-8")


def test_sun_desat_can_be_flown_between_other_laws():
    legs = {"law": "nadir", "end": 300}, {"law": "sun-desat", "end": 5000}, {"law": "nadir"}
    run = gyrostat.simulate(example_orbit(), example_spacecraft(), sequence(*legs), duration=6000)
    assert run.summary["ok"]
    assert run.sun_angle[(run.t > 4000) & (run.t < 5000)].max() < np.radians(35)
    nadir = gyrostat.guide("nadir", orbit=example_orbit(), duration=6000).sample(6000)
    assert angle_between(run.quaternion[-1], nadir.quaternion) < 1e-4


def test_a_lone_slew_refuses_a_law_with_feedback_and_says_what_to_use():
    with pytest.raises(InputError, match='Make it a leg of a "sequence"'):
        gyrostat.guide(gyrostat.law("darboux-slew", start="inertial", end=Drift(), slew_time=9))


NADIR = {"law": "nadir", "end": 100}


@pytest.mark.parametrize(
    ("legs", "kind", "message"),
    [
        ([], InputError, "legs is empty"),
        ([{"law": "nadir"}, {"law": "inertial"}], InputError, r"legs\[0\].end is missing"),
        ([NADIR | {"start": 5}], InputError, r"legs\[0\].start is not for the first"),
        ([NADIR | {"duration": 5}], InputError, "end or duration, not both"),
        ([NADIR, {"law": "inertial"}], InputError, r"legs\[1\].start is missing, and there is no"),
        ([NADIR, {"law": "inertial", "start": 100}], InfeasibleError, "leaves no time for a slew"),
        ([NADIR, {"law": "nadir", "start": 2000}], InputError, "covers only 0 s to 1500 s"),
        ([NADIR | {"end": 2000}, {"law": "inertial"}], InputError, "its law only until 1500 s"),
        ([NADIR, {"law": Drift(), "start": 200}], InputError, "steers itself"),
        ([NADIR, {"law": "inertial", "start": 1e12}], InputError, "limit of 30 years"),
        ([NADIR, {"law": "nadri"}], InputError, r"legs\[1\].law: No attitude law"),
    ],
)
def test_bad_sequences_name_the_leg(legs, kind, message):
    with pytest.raises(kind, match=message):
        gyrostat.guide(sequence(*legs), **WHERE)


def test_leg_that_is_met_after_its_end_is_refused():
    with pytest.raises(InfeasibleError, match=r"Leg 2.*met at 400 s, after its end at 200 s"):
        gyrostat.guide(sequence(NADIR, {"law": "inertial", "end": 200}, slew_time=300), **WHERE)
