"""Dates, rotations and units, as scripts and data sheets have them."""

import datetime
import math

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InputError, testing, units
from gyrostat.inputs import times
from gyrostat.planning import reorientation
from support import CASES

EPOCH = "2016-12-31T23:59:00"  # a leap second follows, so 00:01:00 is 121 s on
LATER = datetime.datetime(2017, 1, 1, 0, 1)
SAME_DATE = [
    "2017-01-01T00:01:00",
    "2017-001T00:01:00Z",
    "1 Jan 2017 00:01:00.000",
    "01 JAN 2017 00:01:00.000 UTCG",
    "01-Jan-2017 00:01:00",
    "1 January 2017 00:01",
    LATER,
    datetime.datetime(2016, 12, 31, 19, 1, tzinfo=datetime.timezone(datetime.timedelta(hours=-5))),
    np.datetime64("2017-01-01T00:01"),
    Time("2017-01-01T00:01:37", scale="tai"),
]
TURN = Rotation.from_euler("XZY", [100, -35, 12], degrees=True)
ORBIT = gyrostat.orbit("kepler", semi_major_axis="7100 km", inclination="51 deg", epoch=EPOCH)
CRAFT = gyrostat.Spacecraft(mass=80, inertia=[7, 9, 11])


def fly(law, **more):
    return gyrostat.simulate(ORBIT, CRAFT, law, **{"duration": 300, "models": []} | more)


@pytest.mark.parametrize("date", SAME_DATE, ids=str)
def test_every_kind_of_date_counts_the_leap_second(date):
    epoch = times.as_epoch(EPOCH)
    assert times.seconds_since(epoch, date) == pytest.approx(121, abs=1e-9)
    slew = {"name": "darboux-slew", "start": [1, 0, 0, 0], "end": TURN, "slew_time": 50}
    assert gyrostat.guide(slew | {"start_time": date}, epoch=EPOCH).slews[0].start == 121


@given(st.datetimes(datetime.datetime(1975, 1, 1), datetime.datetime(2099, 1, 1)))
def test_stk_date_is_the_iso_date(date):
    epoch = times.as_epoch(f"{date.day} {date:%b %Y %H:%M:%S.%f}")
    assert times.as_text(epoch) == date.isoformat(timespec="microseconds")


def test_run_is_sampled_at_many_times_of_any_kinds():
    run = fly("nadir")
    many = [
        SAME_DATE,
        np.array([LATER] * 3, dtype="M8[ns]"),
        np.array([SAME_DATE[0], SAME_DATE[2]]),
        [121, "121 s", LATER, 121 * u.s, datetime.timedelta(seconds=121)],
        np.array([121, 121], dtype="m8[s]"),
    ]
    for when in many:
        attitudes = run.attitude(when)
        assert len(attitudes) == len(when)
        assert (attitudes.inv() * run.attitude(121)).magnitude().max() < 1e-12
    assert run.attitude(LATER).single
    assert run.ephemeris.position(LATER) == pytest.approx(run.ephemeris.position(121))


def _legs(at):
    legs = [{"law": "nadir", "end": at(40)}, {"law": "inertial", "start": at(200)}]
    return {"law": {"name": "offset", "law": {"name": "sequence", "legs": legs}, "rotation": TURN}}


def _route(at):
    rates = np.outer(np.arange(8), [1e-3, 0, 2e-3])
    route = {"quaternion": TURN, "rates": rates, "times": [at(50 * n) for n in range(8)]}
    return {"law": gyrostat.law("spline-route", **route)}


def _pulses(at):
    pulses = [{"thruster": 1, "start": when, "duration": 3} for when in (at(121), 10)]
    layout = {"thrust": 0.1, "positions": [[0, 1, 0]], "directions": [[1, 0, 0]]}
    model = gyrostat.model("thrusters", **layout, pulses=pulses)
    return {"law": None, "controller": "none", "models": [model]}


@pytest.mark.parametrize("scenario", [_legs, _route, _pulses])
def test_dates_in_options_fly_exactly_as_seconds_do(scenario):
    dated = fly(**scenario(lambda t: times.time_at(times.as_epoch(EPOCH), t).isot))
    assert (dated.quaternion == fly(**scenario(lambda t: t)).quaternion).all()
    assert np.ptp(dated.quaternion, axis=0).max() > 0.01


def test_strips_start_on_dates():
    case = gyrostat.load(CASES / "imaging.toml")
    ephemeris, law = case.ephemeris(), case.attitude
    strips = [s.replace(start=times.time_at(ephemeris.epoch, s.start)) for s in law.strips]
    assert law.replace(strips=strips).at_epoch(ephemeris.epoch) == law
    assert ephemeris.seconds(strips[0].end) == pytest.approx(law.strips[0].end)


def test_thrust_arc_stays_on_its_date_whichever_epoch_the_arcs_count_from():
    arcs = [{"start": LATER, "end": "2017-01-01T00:02:00", "acceleration": 1e-3}]
    context = gyrostat.Context(spacecraft=CRAFT, epoch=times.as_epoch(EPOCH))
    for epoch in (None, "2016-12-01"):
        loads = gyrostat.model("normal-thrust", arcs=arcs, epoch=epoch).prepare(context)
        assert loads.breaks() == pytest.approx([121, 181], abs=1e-8)


def test_a_plugins_own_option_takes_a_date_and_is_checked_in_seconds():
    class Late(gyrostat.Law):
        """Stand still, late."""

        name = "late"
        start: units.Seconds = gyrostat.option("When.")

        def check(self):
            if self.start < 0:
                raise InputError("is before the epoch.", key="start")

        def prepare(self, context):
            return gyrostat.law("inertial", quaternion=[1, self.start, 0, 0]).prepare(context)

    quaternion = gyrostat.guide(Late(start=LATER), epoch=EPOCH).sample(0).quaternion
    assert quaternion[1] / quaternion[0] == pytest.approx(121)
    with pytest.raises(InputError, match=r"late\.start is before the epoch"):
        gyrostat.guide(Late(start="2016-01-01"), epoch=EPOCH)
    with pytest.raises(InputError, match=r"late\.start: There is no epoch"):
        gyrostat.guide(Late(start=LATER))


@pytest.mark.parametrize(
    ("leg", "words"),
    [
        ({"end": "06/01/2026"}, r"legs\[0\].end = .* is not a date"),
        ({"end": "31 Jun 2026 00:00:00"}, "is not a date"),
        ({"end": "1 Jun 2026 00:00:00 TAI"}, "is not a date"),
        ({"end": [LATER, LATER]}, "wrong shape"),
        ({"duration": LATER}, "is not a number"),
        ({"end": LATER, "duration": 5}, r"legs\[0\]: Give end or duration"),
    ],
)
def test_bad_times_are_refused_by_key(leg, words):
    with pytest.raises(InputError, match=words):
        fly({"name": "sequence", "legs": [{"law": "nadir"} | leg]})


def test_rotation_is_taken_for_quaternions_and_rotation_vectors():
    small = Rotation.from_rotvec([0.01, -0.02, 0.03])
    inner = {"name": "inertial", "quaternion": TURN}
    for key in ("rotation", "quaternion"):
        law = {"name": "offset", "law": inner, key: small}
        run = fly(law, controller="none", initial={"offset": small}, duration=1)
        assert (run.attitude(0).inv() * TURN * small * small).magnitude() < 1e-14
    with pytest.raises(InputError, match="quaternion is 2 rotations"):
        gyrostat.law("inertial", quaternion=Rotation.concatenate([TURN, small]))


def test_orbit_quaternion_may_be_a_rotation():
    elements = reorientation.to_elements(Rotation.from_euler("ZXZ", [0.3, 0.9, 1.4]))
    assert elements == pytest.approx((0.9, 0.3, 1.4))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("3 kg m2 rpm", "N m s", math.pi / 10),
        ("2 kg·m²·rad/s", "N m s", 2),
        ("1e7 g cm2 deg/s", "N m s", math.pi / 180),
        (5 * u.kg * u.m**2 * u.rad / u.s, "N m s", 5),
        ("2 kg m2 rad/s2", "N m", 2),
        ("4 N-m-s", "N m s", 4),
        ("4 kg-m^2", "kg m2", 4),
        ("90 dps", "rad/s", math.pi / 2),
    ],
)
def test_data_sheets_units_are_taken(text, unit, value):
    assert units.to_si(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit"), [("1 Hz", "rad/s"), ("1 rad", ""), ("1 rpm", "N m s"), ("1 m rad", "m")]
)
def test_radian_drops_out_of_nothing_else(text, unit):
    with pytest.raises(InputError, match="wrong kind of unit"):
        units.to_si(text, unit)


def test_example_spacecraft_flies_from_a_gmat_epoch():
    run = gyrostat.simulate(
        ORBIT, testing.example_spacecraft(), "nadir", duration=5, epoch="01 Jan 2017 00:01:00.000"
    )
    assert run.position[0] == pytest.approx(fly("nadir").ephemeris.position(121), abs=0.02)
