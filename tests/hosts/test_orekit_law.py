"""Orekit's attitude providers as laws."""

import numpy as np
import pytest

import gyrostat
from gyrostat import InputError
from gyrostat_adapters import orekit

SPAN = 6000


def providers(o):
    frame = o.frame("EME2000")
    nadir = o.NadirPointing(frame, o.earth())
    pointed = o.CelestialBodyPointed(
        frame, orekit.sun(), *[o.Vector3D.PLUS_K] * 2, o.Vector3D.PLUS_I
    )
    return {
        "yaw steering": o.YawSteering(frame, nadir, orekit.sun(), o.Vector3D.MINUS_I),
        "yaw compensation": o.YawCompensation(frame, nadir),
        "target": o.TargetPointing(frame, o.GeodeticPoint(0.8, 0.2, 0.0), o.earth()),
        "local": o.LofOffset(frame, o.LOFType.TNW, o.RotationOrder.ZYX, 0.3, -0.2, 1.0),
        "spin": o.SpinStabilized(pointed, o.date(), o.Vector3D.PLUS_K, 2 * np.pi / 60),
    }


@pytest.mark.parametrize("name", ["yaw steering", "yaw compensation", "target", "local", "spin"])
def test_a_provider_is_followed_and_its_rates_are_the_attitudes_derivatives(o, name):
    provider = providers(o)[name]
    source = o.numerical(o.j2(), frame="EME2000")
    law = gyrostat.guide(provider, orbit=source, duration=SPAN)
    source.setAttitudeProvider(provider)
    t = np.sort(np.random.default_rng(4).uniform(1, SPAN - 1, 12))
    for each in t:
        assert (
            o.miss(source.propagate(o.date(each)).getAttitude(), law.sample(each).attitude) < 1e-6
        )
    before, now, after = (law.sample(t + step) for step in (-0.01, 0, 0.01))
    turn = (before.attitude.inv() * after.attitude).as_rotvec()
    assert now.rate == pytest.approx(turn / 0.02, abs=1e-7)
    assert now.acceleration == pytest.approx((after.rate - before.rate) / 0.02, abs=1e-8)


def test_orekits_local_frame_loads_the_wheels_as_our_nadir_does(o, craft):
    wheels = {"axes": np.eye(3), "max_torque": 0.05, "max_momentum": 10}
    orbit, flown = o.orbit(a=9e6, e=0.2), craft.replace(wheels=wheels)
    ours, theirs = (
        gyrostat.simulate(orbit, flown, law, duration=SPAN) for law in ("nadir", o.nadir())
    )
    assert np.abs(ours.wheel_momentum).max() > 0.01
    assert theirs.wheel_momentum == pytest.approx(ours.wheel_momentum, abs=1e-6)
    assert theirs.tracking_error.max() < 1e-4
    assert theirs.summary["attitude"] == "orekit"


def test_a_propagators_own_law_can_be_flown_and_attached_in_its_place(o, craft):
    # Not yaw steering: Orekit 13.1 leaves its yaw out of the rotation that it gives to forces.
    law = providers(o)["local"]
    ours = o.numerical(o.j2(), law=law)
    theirs = o.numerical(o.j2(), orekit.force_model("srp", craft), law=law)
    orekit.attach(ours, craft, ours.getAttitudeProvider(), duration=SPAN)
    ends = [each.propagate(o.date(SPAN)).getPosition() for each in (ours, theirs)]
    assert ends[0].distance(ends[1]) < 0.02


def test_a_sequence_switches_when_its_events_say_and_is_left_unswitched(o):
    first, second = o.nadir(), o.FrameAlignedProvider(o.frame("GCRF"))
    sequence = o.AttitudesSequence()
    rates = o.AngularDerivativesFilter.USE_RR
    sequence.addSwitchingCondition(
        first, second, o.DateDetector(o.date(2000)), True, False, 300.0, rates, None
    )
    sequence.resetActiveProvider(first)
    law = gyrostat.guide(sequence, orbit=o.orbit(), duration=SPAN)
    assert law.sample(4000).attitude.magnitude() < 1e-7
    nadir = gyrostat.guide("nadir", orbit=o.orbit(), duration=SPAN)
    assert (law.sample(1900).attitude.inv() * nadir.sample(1900).attitude).magnitude() < 1e-7
    left = sequence.getAttitude(o.orbit(), o.date(4000), o.frame("GCRF"))
    assert o.miss(left, nadir.sample(4000).attitude) < 1e-7


def written_in_python(o, get):
    """Return a provider as a script would write it for the wrapper in use."""

    def attitude(self, orbit, date, frame):
        return get(date).getAttitude(orbit, date, frame)

    if hasattr(o, "PythonAttitudeProvider"):
        return type("Provider", (o.PythonAttitudeProvider,), {"getAttitude": attitude})()
    import jpype

    plain = type("Provider", (), {"getAttitude": jpype.JOverride(attitude)})
    return jpype.JImplements(o.AttitudeProvider)(plain)()


def test_a_provider_written_in_python_serves_as_a_law_and_on_a_propagator(o, craft):
    provider = written_in_python(o, lambda date: o.nadir())
    propagator = o.numerical(law=provider)
    ours, theirs = (
        gyrostat.simulate(propagator, craft, law, duration=300) for law in ("nadir", provider)
    )
    assert (ours.attitude(250).inv() * theirs.attitude(250)).magnitude() < 1e-6
    kept = propagator.getAttitudeProvider()
    assert kept is provider or kept.equals(provider)


def test_a_provider_that_jumps_is_refused_with_the_time(o):
    laws = o.nadir(), o.FrameAlignedProvider(o.frame("GCRF"))
    provider = written_in_python(o, lambda date: laws[date.isAfter(o.date(1234.5))])
    with pytest.raises(InputError, match=r"jumps near t = 1234\.[45]"):
        gyrostat.guide(provider, orbit=o.orbit(), duration=2000)


def there_and_back(o, first, second, detectors):
    sequence, rates = o.AttitudesSequence(), o.AngularDerivativesFilter.USE_RR
    for index, detector in enumerate(detectors):
        laws = (first, second) if index % 2 == 0 else (second, first)
        sequence.addSwitchingCondition(*laws, detector, True, True, 120.0, rates, None)
    sequence.resetActiveProvider(first)
    return sequence


def test_a_sequence_makes_every_switch_though_its_events_stop_a_propagation(o):
    first, second = o.nadir(), o.LofOffset(o.frame("GCRF"), o.LOFType.TNW)
    times = [400.5, 900, 1700, 2100, 3000]
    sequence = there_and_back(o, first, second, [o.DateDetector(o.date(t)) for t in times])
    law = gyrostat.guide(sequence, orbit=o.orbit(), duration=4000)
    for t, active in zip([200, 800, 1500, 2000, 2900, 3900], [first, second] * 3, strict=True):
        then = o.orbit().shiftedBy(float(t))
        expected = active.getAttitude(then, o.date(t), o.frame("GCRF"))
        assert o.miss(expected, law.sample(t).attitude) < 1e-6


def test_a_propagator_that_its_own_sequence_stops_is_followed_to_the_end(o, craft):
    second = o.LofOffset(o.frame("GCRF"), o.LOFType.TNW)
    detectors = [o.DateDetector(o.date(t)) for t in (300, 700)]
    source = o.numerical(law=there_and_back(o, o.nadir(), second, detectors))
    run = gyrostat.simulate(source, craft, "inertial", duration=1000)
    assert run.position[-1] == pytest.approx(o.position(o.orbit().shiftedBy(1000.0)), abs=0.02)


def test_the_kinks_of_a_table_are_kept_and_ask_for_no_spike_of_acceleration(o):
    t, angles = np.array([0, 97.3, 200, 333.3, 500]), np.array([0, 0.2, 0.1, 0.1, 0.6])
    turn = o.RotationConvention.FRAME_TRANSFORM
    rows = [
        o.TimeStampedAngularCoordinates(
            o.date(seconds), o.Rotation(o.Vector3D.PLUS_K, angle, turn), *[o.Vector3D.ZERO] * 2
        )
        for seconds, angle in zip(t, angles.tolist(), strict=True)
    ]
    table = o.TabulatedProvider(o.frame("GCRF"), o.list(rows), 2, o.AngularDerivativesFilter.USE_R)
    law = gyrostat.guide(table, orbit=o.orbit(), duration=500)
    assert law.breaks() == pytest.approx(t[1:-1], abs=1e-4)
    probes = np.concatenate([np.linspace(0.1, 499.9, 300), t[1:-1] - 1e-3, t[1:-1] + 1e-3])
    motion = law.sample(probes)
    slopes = (np.diff(angles) / np.diff(t))[np.searchsorted(t, probes) - 1]
    assert motion.rate[:, 2] == pytest.approx(slopes, abs=2e-5)
    assert np.abs(motion.acceleration).max() < 2e-6
    for seconds, attitude in zip(probes, motion.attitude, strict=True):
        assert o.miss(table.getAttitude(None, o.date(seconds), o.frame("GCRF")), attitude) < 1e-7
