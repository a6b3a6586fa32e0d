"""Propagators as orbit sources, and `attach`."""

import astropy.units as u
import numpy as np
import pytest

import gyrostat
from gyrostat import InfeasibleError, InputError
from gyrostat_adapters import orekit, to_astropy
from gyrostat_adapters.orekit.bridge import implement, java

KINDS = ["numerical", "keplerian", "eckstein", "tle", "integrated", "listed", "aggregate", "dsst"]
AIR = {"name": "aero", "atmosphere": "exponential"}
SPAN = 6000


def make(o, kind, frame="EME2000"):
    orbit = o.orbit(frame)
    if kind == "numerical":
        return o.numerical(o.j2(), frame=frame)
    if kind == "keplerian":
        return o.KeplerianPropagator(orbit)
    if kind == "eckstein":
        return o.EcksteinHechlerPropagator(orbit, 6378137.0, orbit.getMu(), -1.08e-3, *[0.0] * 4)
    if kind == "tle":
        return o.TLEPropagator.selectExtrapolator(o.tle())
    if kind == "listed":
        states = [o.SpacecraftState(orbit.shiftedBy(float(t))) for t in range(0, SPAN + 1, 60)]
        return o.Ephemeris(o.list(states), 4)
    if kind == "dsst":
        propagator = o.DSSTPropagator(o.ClassicalRungeKuttaIntegrator(600.0))
        propagator.setInitialState(o.SpacecraftState(orbit).withMass(100.0), o.PropagationType.MEAN)
        return propagator
    source, parts = o.numerical(o.j2(), frame=frame), []
    for end in [SPAN] if kind == "integrated" else [SPAN / 2, SPAN]:
        generator = source.getEphemerisGenerator()
        source.propagate(o.date(end))
        parts.append(generator.getGeneratedEphemeris())
    return parts[0] if kind == "integrated" else o.AggregateBoundedPropagator(o.list(parts))


def states(o, propagator, run, rows):
    from gyrostat_adapters.orekit.values import as_date

    return [propagator.propagate(as_date(run.epoch).shiftedBy(float(run.t[row]))) for row in rows]


def check_agreement(o, propagator, run, metres, rows=(-1, 700, 0, 1500, 3)):
    for row, state in zip(rows, states(o, propagator, run, rows), strict=True):
        assert np.linalg.norm(o.position(state) - run.position[row]) < metres
        assert o.miss(state.getAttitude(), run.attitude(run.t[row])) < 1e-5


class Spy:
    """A step handler and an event handler, as a script would write them."""

    def __init__(self):
        self.calls = 0

    def handleStep(self, _):
        self.calls += 1

    def eventOccurred(self, *_):
        self.calls += 1
        return java("org.hipparchus.ode.events.Action").STOP

    def resetState(self, detector, state):
        return state


def impulse(o, t, law=None):
    push = o.Vector3D(5.0, 0.0, 0.0)
    return o.ImpulseManeuver(o.DateDetector(o.date(t)), law or o.nadir(), push, 1e9)


@pytest.mark.parametrize("kind", KINDS)
def test_attach_gives_any_propagator_the_attitude_flown_on_its_own_orbit(o, craft, kind):
    propagator = make(o, kind)
    run = orekit.attach(propagator, craft, "nadir", duration=SPAN * u.s, models=["srp", AIR])
    check_agreement(o, propagator, run, 1 if kind == "numerical" else 0.01)
    takes_none = any("takes no forces" in line["text"] for line in run.summary["verdict"])
    assert takes_none == (kind != "numerical")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("use", [gyrostat.simulate, orekit.attach])
def test_the_scripts_handlers_hear_nothing_and_still_work_afterwards(o, craft, kind, use):
    propagator, spy, logger = make(o, kind), Spy(), o.EventsLogger()
    handler = implement("org.orekit.propagation.events.handlers.EventHandler", spy)
    nodes = o.NodeDetector(o.orbit(), o.frame("GCRF"))
    propagator.addEventDetector(nodes.withHandler(handler))
    propagator.addEventDetector(logger.monitorDetector(nodes.withHandler(o.ContinueOnEvent())))
    steps = implement("org.orekit.propagation.sampling.OrekitStepHandler", spy)
    propagator.getMultiplexer().add(steps)
    detectors, first = list(propagator.getEventDetectors()), propagator.getInitialState()

    use(propagator, craft, "nadir", duration=SPAN)
    assert (spy.calls, logger.getLoggedEvents().size()) == (0, 0)
    assert list(propagator.getEventDetectors()) == detectors
    assert propagator.getInitialState().getDate().equals(first.getDate())
    assert propagator.getInitialState().getPosition().equals(first.getPosition())
    stopped = propagator.propagate(first.getDate().shiftedBy(float(SPAN)))
    assert abs(o.position(stopped)[2]) < 1
    assert spy.calls >= 2


@pytest.mark.parametrize("kind", ["numerical", "keplerian", "tle"])
def test_simulate_follows_impulses_and_leaves_the_propagator_as_a_fresh_one(o, craft, kind):
    used, fresh = make(o, kind), make(o, kind)
    start = used.getInitialState().getDate()
    for propagator in (used, fresh):
        propagator.addEventDetector(impulse(o, start.durationFrom(o.date()) + 2000.5))
    initial, law = used.getInitialState(), used.getAttitudeProvider()
    run = gyrostat.simulate(used, craft, "inertial", duration=SPAN)
    assert used.getInitialState() == initial
    assert used.getAttitudeProvider() == law
    ends = [o.position(each.propagate(start.shiftedBy(float(SPAN)))) for each in (used, fresh)]
    assert np.array_equal(*ends)
    assert run.position[-1] == pytest.approx(ends[0], abs=0.01)
    coasting = make(o, kind).propagate(start.shiftedBy(float(SPAN)))
    assert np.linalg.norm(o.position(coasting) - ends[0]) > 1e4


def test_the_scripts_ephemeris_generator_and_matrices_survive(o, craft):
    used, fresh = make(o, "numerical"), make(o, "numerical")
    generator = used.getEphemerisGenerator()
    harvesters = [each.setupMatricesComputation("stm", None, None) for each in (used, fresh)]
    for each in (used, fresh):
        each.propagate(o.date(100))
    run = gyrostat.simulate(used, craft, "nadir", duration=600)
    assert run.epoch.isot == "2026-06-01T00:01:40.000000"
    assert o.last_date(generator.getGeneratedEphemeris()).equals(o.date(100))
    matrices = [
        o.matrix(harvester.getStateTransitionMatrix(each.propagate(o.date(900))))
        for harvester, each in zip(harvesters, (used, fresh), strict=True)
    ]
    assert np.array_equal(*matrices)
    assert o.last_date(generator.getGeneratedEphemeris()).equals(o.date(900))


def test_attach_keeps_a_transition_matrix_that_was_set_up_before(o, craft):
    propagator = make(o, "numerical")
    harvester = propagator.setupMatricesComputation("stm", None, None)
    orekit.attach(propagator, craft, "nadir", duration=600)
    matrix = harvester.getStateTransitionMatrix(propagator.propagate(o.date(600)))
    assert np.linalg.det(o.matrix(matrix)[:6, :6]) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", ["numerical", "keplerian", "tle"])
@pytest.mark.parametrize("offset", [-9000, -2000, 5000])
def test_a_run_may_begin_before_or_after_the_propagators_state(o, craft, kind, offset):
    propagator = make(o, kind, "TEME")
    epoch = to_astropy(propagator).obstime + offset * u.s
    run = gyrostat.simulate(propagator, craft, "nadir", duration=SPAN, epoch=epoch)
    rows = [0, 900, -1]
    positions = [o.position(state) for state in states(o, propagator, run, rows)]
    assert np.array(positions) == pytest.approx(run.position[rows], abs=0.02)


@pytest.mark.parametrize("kind", ["numerical", "tle"])
def test_attach_reaches_backwards_with_a_negative_duration(o, craft, kind):
    propagator = make(o, kind, "TEME")
    own = to_astropy(propagator).obstime
    run = orekit.attach(propagator, craft, "nadir", duration=-SPAN * u.s, models=["srp", AIR])
    assert abs((run.time[-1] - own).sec) < 1e-6
    check_agreement(o, propagator, run, 1)


@pytest.mark.parametrize("kind", ["tle", "integrated"])
def test_attach_serves_a_run_that_begins_after_an_analytical_propagators_epoch(o, craft, kind):
    propagator = make(o, kind)
    epoch = to_astropy(propagator).obstime + 1000 * u.s
    for duration in (2000, 4000):  # the second must see past the attitude of the first
        run = orekit.attach(propagator, craft, "nadir", duration=duration, epoch=epoch)
        check_agreement(o, propagator, run, 0.01)


def test_an_impulse_in_body_axes_goes_where_the_flown_attitude_sends_it(o, craft):
    propagator, expected = make(o, "keplerian"), make(o, "keplerian")
    propagator.addEventDetector(
        o.ImpulseManeuver(o.DateDetector(o.date(99)), o.Vector3D(5.0, 0.0, 0.0), 1e9)
    )
    expected.addEventDetector(impulse(o, 99))
    with pytest.warns(gyrostat.GyrostatWarning, match="impulse manoeuvre pushes in body axes"):
        run = orekit.attach(propagator, craft, {"name": "nadir"}, duration=SPAN)
    assert run.position[-1] == pytest.approx(o.position(expected.propagate(o.date(SPAN))), abs=1)


def test_coupling_finds_the_orbit_of_orekits_own_closed_law(o, craft):
    air = AIR | {"reference_density": 3e-10}
    ours, uncoupled = make(o, "numerical"), make(o, "numerical")
    theirs = o.numerical(o.j2(), orekit.force_model(air, craft), frame="EME2000", law=o.nadir())
    once = gyrostat.simulate(uncoupled, craft, "nadir", duration=20000, models=[air])
    uncoupled.setAttitudeProvider(orekit.attitude_provider(once))
    uncoupled.addForceModel(orekit.force_model("aero", once))
    run = orekit.attach(ours, craft, "nadir", duration=20000, models=[air])
    ends = [each.propagate(o.date(20000)).getPosition() for each in (theirs, ours, uncoupled)]
    assert ends[0].distance(ends[1]) < 1 < 100 < ends[0].distance(ends[2])
    assert run.summary["coupling"]["iterations"] > 2
    assert run.summary["coupling"]["disagreement"] < 1


def test_a_schedule_is_attached_with_the_runs_epoch(o, craft, burn):
    ours = make(o, "numerical")
    run = orekit.attach(ours, craft, "nadir", duration=3000, models=[burn])
    force = orekit.force_model(burn, craft, epoch="2026-06-01")
    theirs = o.numerical(o.j2(), force, frame="EME2000", law=o.nadir())
    assert run.position[-1] == pytest.approx(o.position(theirs.propagate(o.date(3000))), abs=1)
    with pytest.raises(InputError, match="twice"):
        orekit.attach(ours, craft, "nadir", duration=3000, models=[burn])


def untouched(propagator):
    parts = propagator.getAttitudeProvider(), propagator.getInitialState()
    return [*parts, *propagator.getAllForceModels()]


def test_a_coupling_that_fails_says_so_and_changes_nothing(o, craft):
    propagator = make(o, "numerical")
    before = untouched(propagator)
    with pytest.raises(InfeasibleError, match=r"do not agree to 1 m.*accept tolerance="):
        orekit.attach(propagator, craft, "nadir", duration=SPAN, models=[AIR], max_iterations=1)
    assert untouched(propagator) == before


@pytest.mark.parametrize("name", ["srp", "flux", "aero"])
def test_a_force_is_not_counted_twice_unless_it_replaces_the_scripts(o, craft, name):
    sun, ball = orekit.sun(), o.IsotropicRadiationSingleCoefficient(50.0, 1.5)
    theirs = {
        "srp": o.SolarRadiationPressure(sun, o.earth(), ball),
        "flux": o.RadiationPressureModel(
            o.CylindricallyShadowedLightFluxModel(sun, 6378137.0), ball
        ),
        "aero": o.DragForce(o.HarrisPriester(sun, o.earth()), o.IsotropicDrag(5.0, 2.2)),
    }[name]
    gravity, (rival, other) = o.j2(), (AIR, "srp") if name == "aero" else ("srp", AIR)
    propagator = o.numerical(gravity, theirs)
    before = untouched(propagator)
    with pytest.raises(InputError, match=r"counted twice\. Give replace=True"):
        orekit.attach(propagator, craft, "nadir", duration=600, models=[rival])
    assert untouched(propagator) == before
    orekit.attach(propagator, craft, "nadir", duration=600, models=[other])
    assert theirs in propagator.getAllForceModels()
    orekit.attach(propagator, craft, "nadir", duration=900, models=[rival, other], replace=True)
    names = sorted(str(f.getClass().getSimpleName()) for f in propagator.getAllForceModels())
    assert names == [
        "DragForce",
        "J2OnlyPerturbation",
        "NewtonianAttraction",
        "SolarRadiationPressure",
    ]
    assert theirs not in propagator.getAllForceModels()


def test_a_mass_that_is_not_the_spacecrafts_is_refused(o, craft):
    analytical = o.KeplerianPropagator(o.orbit(), o.nadir(), o.orbit().getMu(), 250.0)
    for propagator in (o.numerical(mass=1000.0), analytical):
        with pytest.raises(InputError, match=r"mass is (1000|250) kg, and the spacecraft's is 100"):
            orekit.attach(propagator, craft, "nadir", duration=600)


def test_what_cannot_be_followed_is_explained(o, craft):
    with pytest.raises(InputError, match=r"covers 2026-06-01T00:00:00.* to 2026-06-01T01:40"):
        gyrostat.simulate(make(o, "integrated"), craft, "nadir", duration=SPAN + 1)
    empty = o.NumericalPropagator(o.ClassicalRungeKuttaIntegrator(10.0))
    with pytest.raises(InputError, match="setInitialState"):
        gyrostat.simulate(empty, craft, "nadir", duration=60)
    with pytest.raises(InputError, match="Propagate it to the run's epoch"):
        orekit.attach(o.numerical(), craft, "nadir", duration=60, epoch="2026-06-02")
    with pytest.raises(InputError, match="not an Orekit propagator"):
        orekit.attach(o.orbit(), craft, "nadir", duration=60)
    with pytest.raises(InputError, match="Only a Python script"):
        gyrostat.orbit("orekit", orbit="propagator")
