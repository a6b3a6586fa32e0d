import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat import InputError
from gyrostat.kernel import align, constant
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import explained
from support import CASES

EPOCH = "2026-06-01T00:00:00"
SHUFFLED = np.random.default_rng(1).permutation(np.linspace(0, 1, 41))


@pytest.fixture(scope="module")
def lively(craft, leo):
    """A run that tumbles at first, then settles on the Sun."""
    wheels = {"axes": np.eye(3), "max_torque": 0.05, "max_momentum": 10}
    initial = {"quaternion": [0.1, -0.7, 0.5, 0.4], "rate": [0.05, -0.08, 0.03]}
    law = gyrostat.law("sun-pointing", axis=[0, 0, 1])
    return gyrostat.simulate(leo, craft.replace(wheels=wheels), law, duration=3000, initial=initial)


def make(o, kind, frame):
    if kind == "keplerian":
        return o.KeplerianPropagator(o.orbit(frame))
    propagator = o.numerical(o.j2(), frame=frame)
    if kind == "numerical":
        return propagator
    generator = propagator.getEphemerisGenerator()
    propagator.propagate(o.date(3000))
    return generator.getGeneratedEphemeris()


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TEME"])
@pytest.mark.parametrize("kind", ["numerical", "keplerian", "bounded"])
def test_a_propagator_gives_the_runs_attitude_back_in_any_order(o, lively, kind, frame):
    propagator = make(o, kind, frame)
    propagator.setAttitudeProvider(orekit.attitude_provider(lively))
    for t in [*3000 * SHUFFLED[:12], 3000, 0]:
        attitude = propagator.propagate(o.date(t)).getAttitude()
        assert attitude.getReferenceFrame() == o.frame(frame)
        assert o.miss(attitude, lively.attitude(t)) < 1e-5


def test_the_table_holds_attitude_and_rate_between_its_samples(o, lively):
    provider, frame = orekit.attitude_provider(lively), o.frame("GCRF")
    t = np.random.default_rng(2).uniform(0, 1, 600) ** 2 * 3000
    attitudes = [provider.getAttitude(o.orbit(), o.date(each), frame) for each in t]
    assert max(map(o.miss, attitudes, lively.attitude(t))) < 5e-6
    spins = np.array([attitude.getSpin().toArray() for attitude in attitudes])
    assert np.abs(spins - lively.motion(t).rate).max() < 2e-5


@settings(max_examples=8)
@given(st.tuples(*[st.floats(-0.3, 0.3)] * 3), st.tuples(*[st.floats(0.1, 1)] * 4))
def test_any_tumble_is_handed_over_within_its_promise(o, craft, leo, rate, quaternion):
    initial = {"quaternion": quaternion, "rate": rate}
    run = gyrostat.simulate(leo, craft, duration=60, controller="none", initial=initial)
    provider = orekit.attitude_provider(run)
    for t in 60 * SHUFFLED:
        attitude = provider.getAttitude(o.orbit(), o.date(t), o.frame("EME2000"))
        assert o.miss(attitude, run.attitude(t)) < 5e-6


@pytest.mark.parametrize("t", [-0.01, 3000.01, 1e6])
def test_a_date_outside_the_run_is_an_error_that_gives_its_span(o, lively, t):
    provider = orekit.attitude_provider(lively)
    assert provider.getMinDate().isCloseTo(o.date(0), 1e-9)
    assert provider.getMaxDate().isCloseTo(o.date(3000), 1e-9)
    words = "outside the run, which covers 2026-06-01T00:00:00.* to 2026-06-01T00:50:00"
    for ask in (provider.getAttitude, o.cast(provider, "AttitudeProvider").getAttitudeRotation):
        with pytest.raises(InputError, match=words), explained():
            ask(o.orbit(), o.date(t), o.frame("GCRF"))
    with pytest.raises(InputError, match=words), explained():
        o.numerical(law=provider).propagate(o.date(t))


@pytest.mark.parametrize("elements", ["CARTESIAN", "EQUINOCTIAL"])
def test_short_steps_reach_both_ends_though_the_integrator_probes_past(o, craft, lively, elements):
    propagator = o.numerical(orekit.force_model("srp", craft), law=orekit.attitude_provider(lively))
    propagator.setOrbitType(getattr(o.OrbitType, elements))
    propagator.setupMatricesComputation("stm", None, None)
    for t in (2999.9, 3000, 0.1, 0):
        assert o.miss(propagator.propagate(o.date(t)).getAttitude(), lively.attitude(t)) < 1e-5


def turned(law, *degrees):
    return {"name": "offset", "law": law, "rotation": degrees * u.deg}


@pytest.mark.parametrize(
    "law",
    [
        "nadir",
        turned("nadir", 0, 90, 0),
        turned(turned("nadir", 20, -30, 50), 70, 10, 0),
        {"name": "inertial", "quaternion": [0.3, 0.5, -0.4, 0.7]},
        turned({"name": "inertial", "quaternion": [0.3, 0.5, -0.4, 0.7]}, 10, 20, 30),
        "sun-pointing",
        turned("sun-pointing", 10, 20, 30),
    ],
)
@pytest.mark.parametrize("tabulated", [False, True])
def test_a_law_by_name_matches_the_law_with_or_without_an_orbit(o, law, tabulated):
    propagator = o.KeplerianPropagator(o.orbit("EME2000", a=9e6, e=0.2))
    given = {"orbit": propagator, "duration": 9000}
    expected = gyrostat.guide(law, **given)
    propagator.setAttitudeProvider(orekit.attitude_provider(law, **(given if tabulated else {})))
    for t in 9000 * SHUFFLED[:10]:
        attitude, motion = propagator.propagate(o.date(t)).getAttitude(), expected.sample(t)
        assert o.miss(attitude, motion.attitude) < (5e-6 if tabulated else 1e-8)
        assert list(attitude.getSpin().toArray()) == pytest.approx(motion.rate, abs=2e-7)


def test_a_law_that_calls_python_serves_forces_and_transition_matrices(o, craft):
    law = {"name": "sun-pointing", "axis": [0.6, 0, -0.8]}
    ends = []
    for extra in ({}, {"orbit": o.orbit(), "duration": 3000}):
        provider = orekit.attitude_provider(law, **extra)
        propagator = o.numerical(orekit.force_model("srp", craft), law=provider)
        propagator.setupMatricesComputation("stm", None, None)
        ends.append(o.position(propagator.propagate(o.date(1500))))
    assert ends[0] == pytest.approx(ends[1], abs=1e-3)


def test_a_slew_needs_only_an_epoch_and_keeps_its_breaks(o):
    slew = gyrostat.load(CASES / "slew.toml")
    expected = gyrostat.guide(slew.attitude, spacecraft=slew.spacecraft, epoch=EPOCH)
    for extra in ({}, {"duration": slew.duration}):
        provider = orekit.attitude_provider(slew.attitude, slew.spacecraft, epoch=EPOCH, **extra)
        for t in [*slew.duration * SHUFFLED, *expected.breaks()]:
            attitude = provider.getAttitude(o.orbit(), o.date(t), o.frame("GCRF"))
            assert o.miss(attitude, expected.sample(t).attitude) < 5e-6
    with pytest.raises(InputError, match="epoch is missing"):
        orekit.attitude_provider(slew.attitude, slew.spacecraft)


def test_imaging_passes_are_tabulated_along_the_orbit(o):
    case = gyrostat.load(CASES / "imaging.toml")
    given = {"orbit": case.orbit, "epoch": case.epoch, "duration": case.duration}
    expected = gyrostat.guide(case.attitude, spacecraft=case.spacecraft, **given)
    provider = orekit.attitude_provider(case.attitude, case.spacecraft, **given)
    for t in np.linspace(0, case.duration, 700):
        date = provider.getMinDate().shiftedBy(float(t))
        attitude = provider.getAttitude(o.orbit(), date, o.frame("GCRF"))
        assert o.miss(attitude, expected.sample(t).attitude) < 5e-6
    with pytest.raises(InputError, match="orbit"):
        orekit.attitude_provider(case.attitude, case.spacecraft, epoch=case.epoch)


def spinning(surroundings, parameters):
    across = (np.cos(surroundings.t), np.sin(surroundings.t), 0.0)
    return align((0.0, 0.0, 1.0), surroundings.sun, (1.0, 0.0, 0.0), constant(across))


class Spinning(gyrostat.Law):
    name = "spinning"

    def prepare(self, context):
        return gyrostat.KernelGuidance(context, spinning)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ("sun-desat", "orbit|simulation"),
        ("nadri", 'mean "nadir"'),
        (None, "NoneType cannot serve"),
        (Spinning(), "epoch is missing"),
    ],
)
def test_a_law_that_cannot_be_served_says_what_it_needs(o, law, words):
    craft = gyrostat.load(CASES / "xmm.toml").spacecraft
    with pytest.raises(InputError, match=words):
        orekit.attitude_provider(law, craft)
