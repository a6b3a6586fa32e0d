"""The pointing laws against Orekit's own, and by name in Orekit; and the law `gnss`."""

import numpy as np
import pytest

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat.motion import angle_between
from gyrostat.testing import check_law
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import java

PLACE = {"latitude": "0.7 rad", "longitude": "-1.1 rad", "height": 300}
RELAY = {"source": "kepler", "semi_major_axis": "26000 km", "inclination": "20 deg"}
EPOCH = "2026-06-01T00:00:00"
TIMES = [0.0, 1234.5, 2999.0]


def point(target, secondary_target="orbit-normal"):
    axes = {"axis": [0, 0, 1], "secondary_axis": [0, -1, 0]}
    return {"name": "point", "target": target, "secondary_target": secondary_target} | axes


def asked(o, provider, t):
    orbit, provider = o.orbit().shiftedBy(float(t)), o.cast(provider, "AttitudeProvider")
    return provider.getAttitude(orbit, o.date(t), o.frame("GCRF"))


def test_yaw_steering_is_orekits(o, leo):
    frame = o.frame("GCRF")
    centre = o.BodyCenterPointing(frame, o.earth(flattening=0.0))
    theirs = o.YawSteering(frame, centre, orekit.sun(), o.Vector3D.PLUS_I)
    ours = gyrostat.guide("yaw-steering", orbit=leo, duration=3000)
    assert max(o.miss(asked(o, theirs, t), ours.sample(t).attitude) for t in TIMES) < 1e-6


@pytest.mark.parametrize("target", ["geodetic-nadir", PLACE], ids=str)
def test_the_axis_is_that_of_orekits_ground_pointing(o, leo, target):
    frame, place = o.frame("GCRF"), o.GeodeticPoint(0.7, -1.1, 300.0)
    theirs = (
        o.TargetPointing(frame, place, o.earth())
        if target == PLACE
        else o.NadirPointing(frame, o.earth())
    )
    ours = gyrostat.guide(point(target), orbit=leo, duration=3000)
    for t in TIMES:
        axis = ours.sample(t).attitude.apply([0, 0, 1])
        assert o.axes(asked(o, theirs, t))[:, 2] == pytest.approx(axis, abs=1e-7)


def test_yaw_compensation_is_orekits(o, leo):
    frame = o.frame("GCRF")
    theirs = o.YawCompensation(frame, o.NadirPointing(frame, o.earth()))
    law = {"name": "nadir", "vertical": "geodetic", "forward": "ground-velocity"}
    ours = gyrostat.guide(law, orbit=leo, duration=3000)
    # Orekit follows the velocity relative to the ground below, which is lower than the satellite.
    misses = [o.miss(asked(o, theirs, t), ours.sample(t).attitude) for t in TIMES]
    assert np.degrees(max(misses)) < 0.03


def test_spin_is_orekits_spin_stabilized(o, leo):
    theirs = o.SpinStabilized(o.nadir(), o.date(), o.Vector3D.PLUS_J, 0.02)
    law = {"name": "spin", "law": "nadir", "axis": [0, 1, 0], "rate": 0.02}
    ours = gyrostat.guide(law, orbit=leo, duration=3000)
    assert max(o.miss(asked(o, theirs, t), ours.sample(t).attitude) for t in TIMES) < 1e-7


@pytest.mark.parametrize(
    ("law", "needs_epoch"),
    [
        ({"name": "nadir", "vertical": "geodetic", "forward": "ground-velocity"}, False),
        ({"name": "yaw-steering"}, False),
        (point("moon"), False),
        (point(PLACE), False),
        (point(RELAY | {"epoch": "2026-05-30"}), False),
        (point(RELAY), True),
        ({"name": "spin", "law": point("moon"), "axis": [0, 0, 1], "rate": 0.01}, True),
    ],
    ids=str,
)
def test_a_law_follows_the_orbit_that_orekit_propagates(o, leo, law, needs_epoch):
    if needs_epoch:
        with pytest.raises(InputError, match="epoch"):
            orekit.attitude_provider(law)
    provider = orekit.attitude_provider(law, epoch=EPOCH if needs_epoch else None)
    expected = gyrostat.guide(law, orbit=leo, duration=3000)
    for t in reversed(TIMES):
        attitude, motion = asked(o, provider, t), expected.sample(t)
        assert o.miss(attitude, motion.attitude) < 1e-6
        assert list(attitude.getSpin().toArray()) == pytest.approx(motion.rate, abs=1e-8)


def test_a_limited_yaw_needs_the_orbit_and_is_then_tabulated(o, leo):
    law = {"name": "yaw-steering", "max_yaw_rate": "0.12 deg/s"}
    with pytest.raises(InputError, match="Give orbit= and duration="):
        orekit.attitude_provider(law)
    provider = orekit.attitude_provider(law, orbit=leo, duration=3000)
    expected = gyrostat.guide(law, orbit=leo, duration=3000)
    assert len(expected.breaks())
    assert max(o.miss(asked(o, provider, t), expected.sample(t).attitude) for t in TIMES) < 1e-5


def navigation_orbit(beta, anomaly):
    return {
        "source": "kepler",
        "epoch": "2026-03-20T14:46:00",
        "semi_major_axis": "26560 km",
        "eccentricity": 0.01,
        "inclination": "90 deg",
        "raan": f"{beta - 0.34} deg",
        "true_anomaly": f"{anomaly} deg",
    }


@pytest.mark.parametrize(
    ("options", "rate"),
    [
        ({"block": "GPS-IIF"}, 0.11),
        ({"block": "GPS-IIR"}, 0.2),
        ({"block": "gps-iia", "max_yaw_rate": "0.09 deg/s"}, 0.09),
    ],
    ids=str,
)
def test_a_gps_noon_turn_is_flown_at_the_blocks_rate_and_never_falls_back(o, options, rate):
    orbit, t = navigation_orbit(1.3, 345), np.arange(0, 4500.0)
    motion = gyrostat.guide({"name": "gnss"} | options, orbit=orbit, duration=4500).sample(t)
    assert np.degrees(np.abs(motion.rate[:, 2]).max()) == pytest.approx(rate, rel=0.01)
    assert np.ptp(np.sign(motion.rate[:, 2])) == 0
    nominal = gyrostat.guide("yaw-steering", orbit=orbit, duration=4500).sample(t)
    apart = np.degrees(angle_between(motion.quaternion, nominal.quaternion))
    assert apart.max() > 10
    assert apart[[0, -1]].max() < 0.002


def test_a_run_that_begins_late_in_a_turn_knows_of_it(o):
    law, orbit = {"name": "gnss", "block": "GPS-IIF"}, navigation_orbit(1.3, 345)
    whole = gyrostat.guide(law, orbit=orbit, duration=3000).sample(2460)
    late = gyrostat.guide(law, orbit=orbit, epoch="2026-03-20T15:27:00", duration=60).sample(0)
    assert np.degrees(abs(late.rate[2])) == pytest.approx(0.11, rel=0.01)
    assert np.degrees(angle_between(whole.quaternion, late.quaternion)) < 0.01


def test_gnss_has_exact_rates(o):
    check_law({"name": "gnss", "block": "Galileo"}, orbit=navigation_orbit(1, 340))


def test_a_jump_in_orekits_model_is_dated(o):
    law = {"name": "gnss", "block": "GLONASS-M"}
    with pytest.warns(GyrostatWarning, match="jumps by .* at 2026-03-20T15:"):
        gyrostat.guide(law, orbit=navigation_orbit(1.3, 345), duration=3000)


def test_gnss_with_no_orbit_is_orekits_own_provider(o):
    provider = orekit.attitude_provider("gnss", block="BeiDou-2-GEO")
    assert java("org.orekit.gnss.attitude.BeidouGeo").class_.isInstance(provider)
