"""The script's own work keeps its meaning, or gyrostat says why it cannot."""

import warnings

import numpy as np
import pytest

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat.kernel import kernel
from gyrostat_adapters import orekit, to_orekit
from gyrostat_adapters.orekit.bridge import implement

AIR = {"name": "aero", "atmosphere": "exponential"}


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("error", GyrostatWarning)
        yield


def gap(o, first, second, t):
    return (
        first.propagate(o.date(t)).getPosition().distance(second.propagate(o.date(t)).getPosition())
    )


def burn_along(o, direction, law=None):
    return o.ConstantThrustManeuver(o.date(300), 30.0, 5.0, 1e9, law, direction, "trim")


def test_a_burn_that_the_new_attitude_turns_is_named_with_the_angle(o, craft):
    along = o.LofOffset(o.frame("GCRF"), o.LOFType.TNW)
    propagator = o.numerical(burn_along(o, o.Vector3D.PLUS_K), law=along)
    words = r'manoeuvre "trim" at 2026-06-01T00:05:00 UTC pushes in body axes.* up to 90°'
    with pytest.warns(GyrostatWarning, match=words):
        run = orekit.attach(propagator, craft, "nadir", duration=600)
    assert "trim" in str(run)


@pytest.mark.parametrize("case", ["the same axis", "its own law", "after the run", "ours"])
def test_a_burn_that_keeps_its_meaning_is_not_remarked_on(o, craft, burn, quiet, case):
    along = o.LofOffset(o.frame("GCRF"), o.LOFType.QSW)
    forces, law, duration = {
        "the same axis": (
            [burn_along(o, o.Vector3D.PLUS_K)],
            o.LofOffset(o.frame("GCRF"), o.LOFType.VVLH, o.RotationOrder.XYZ, 0.0, 0.0, 1.0),
            600,
        ),
        "its own law": ([burn_along(o, o.Vector3D.PLUS_K, along)], along, 600),
        "after the run": ([burn_along(o, o.Vector3D.PLUS_K)], along, 200),
        "ours": (orekit.thruster_maneuvers(burn, o.date()), along, 1200),
    }[case]
    ours = o.numerical(*forces, law=law)
    orekit.attach(ours, craft, "nadir", duration=duration, models=[])
    theirs = o.numerical(*forces, law=o.nadir() if case == "ours" else law)
    assert gap(o, ours, theirs, duration) < 0.01


@pytest.mark.parametrize("kind", ["numerical", "keplerian"])
@pytest.mark.parametrize("trigger", [512.0, 777.77, "node"])
def test_an_impulse_in_body_axes_sees_the_attitude_from_before_it(o, craft, quiet, kind, trigger):
    def made(*forces):
        when = o.NodeDetector(o.orbit(), o.frame("GCRF")) if trigger == "node" else None
        when = when or o.DateDetector(o.date(trigger))
        propagator = o.numerical(*forces, law=o.nadir())
        if kind == "keplerian":
            propagator = o.KeplerianPropagator(o.orbit(), o.nadir())
        propagator.addEventDetector(o.ImpulseManeuver(when, o.Vector3D(20.0, -150.0, 5.0), 1e9))
        return propagator

    # Drag moves the node's date from round to round.
    ours, theirs, span = made(), made(orekit.force_model(AIR, craft)), 5400
    run = orekit.attach(ours, craft, "nadir", duration=span, models=[AIR], tolerance=0.2)
    assert np.abs(run.ephemeris.jumps[:, 3:]).max() > 50
    assert gap(o, ours, theirs, span) < 1


def test_each_side_of_a_jump_is_handed_over(o, craft):
    source = o.KeplerianPropagator(o.orbit(), o.nadir())
    when = o.DateDetector(o.date(100.25))
    source.addEventDetector(o.ImpulseManeuver(when, o.Vector3D(0.0, 200.0, 0.0), 1e9))
    run = gyrostat.simulate(source, craft, "nadir", duration=200)
    provider = orekit.attitude_provider(run)
    for lag in (-5, -1, -0.5, -1e-4, 1e-4, 0.5, 1, 1.0001, 5):
        attitude = provider.getAttitude(None, o.date(100.25 + lag), o.frame("GCRF"))
        assert o.miss(attitude, run.attitude(100.25 + lag)) < 5e-6
    at_the_burn = provider.getAttitude(None, o.date(100.25), o.frame("GCRF"))
    assert o.miss(at_the_burn, run.attitude(100.25 - 1e-6)) < 5e-6


def dsst(o, force, law=None):
    propagator = o.DSSTPropagator(o.ClassicalRungeKuttaIntegrator(900.0))
    propagator.setInitialState(o.state(o.orbit(), 100), o.PropagationType.MEAN)
    propagator.addForceModel(o.DSSTAtmosphericDrag(force, o.orbit().getMu()))
    if law is not None:
        propagator.setAttitudeProvider(law)
    return propagator


def test_dsst_is_refused_a_turning_body_whose_drag_it_averages(o, craft):
    propagator = dsst(o, orekit.force_model(AIR, craft), o.nadir())
    law = propagator.getAttitudeProvider()
    with pytest.raises(InputError, match="DSST averages a force"):
        orekit.attach(propagator, craft, "nadir", duration=1800)
    assert propagator.getAttitudeProvider().equals(law)


@pytest.mark.parametrize("body", ["still", "round"])
def test_dsst_takes_a_run_where_its_averages_stay_right(o, craft, body):
    air = o.SimpleExponentialAtmosphere(o.earth(), 3.725e-12, 4e5, 58515.0)
    force = orekit.force_model(AIR, craft)
    force = o.DragForce(air, o.IsotropicDrag(5.0, 2.2)) if body == "round" else force
    ours = dsst(o, force)
    orekit.attach(ours, craft, "inertial" if body == "still" else "nadir", duration=1800)
    assert gap(o, ours, dsst(o, force), 1800) < 1e-3


def builder(o, law):
    integrator = o.DormandPrince853IntegratorBuilder(1e-3, 300.0, 1e-4)
    orbit = o.CartesianOrbit(o.orbit())
    made = o.NumericalPropagatorBuilder(orbit, integrator, o.PositionAngleType.TRUE, 1.0, law)
    made.setMass(100.0)
    return made


def built_by(builder):
    return builder.buildPropagator(builder.getSelectedNormalizedParameters())


def test_manoeuvres_from_separate_calls_share_no_parameter(o, burn):
    def burns():
        models = burn, burn.replace(thrust=7, directions=[[0, 1, 0]])
        dates = o.date(), o.date(50)
        pairs = zip(models, dates, (300, 60), strict=True)
        return [
            m for model, date, isp in pairs for m in orekit.thruster_maneuvers(model, date, isp=isp)
        ]

    built, direct = builder(o, o.nadir()), built_by(builder(o, o.nadir()))
    for one, other in zip(burns(), burns(), strict=True):
        built.addForceModel(one)
        o.cast(direct, "NumericalPropagator").addForceModel(other)
    assert gap(o, built_by(built), direct, 2500) < 1e-3


def test_a_fit_may_have_measurements_at_both_ends_of_the_run(o, craft):
    truth = o.numerical()
    run = orekit.attach(truth, craft, "nadir", duration=900, models=[AIR])
    made = builder(o, orekit.attitude_provider(run))
    made.addForceModel(orekit.force_model(AIR, craft))
    estimator = o.BatchLSEstimator(o.GaussNewtonOptimizer(), [made])
    estimator.setParametersConvergenceThreshold(1e-2)
    estimator.setMaxIterations(10)
    estimator.setMaxEvaluations(20)
    for t in np.linspace(0, 900, 5):
        where = truth.propagate(o.date(t)).getPosition()
        estimator.addMeasurement(o.Position(o.date(t), where, 1.0, 1.0, o.ObservableSatellite(0)))
    estimator.estimate()
    assert o.cast(estimator.getOptimum(), "LeastSquaresProblem$Evaluation").getRMS() < 0.01


class Steps:
    calls = 0

    def handleStep(self, _):
        self.calls += 1


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("kind", ["numerical", "keplerian"])
def test_a_propagator_inside_others_is_left_as_it_was(o, craft, kind, depth):
    def made(steps):
        inner = o.numerical(o.j2()) if kind == "numerical" else o.KeplerianPropagator(o.orbit())
        push = o.Vector3D(3.0, 0.0, 0.0)
        inner.addEventDetector(o.ImpulseManeuver(o.DateDetector(o.date(200)), o.nadir(), push, 1e9))
        inner.getMultiplexer().add(
            implement("org.orekit.propagation.sampling.OrekitStepHandler", steps)
        )
        outer = inner
        for _ in range(depth):
            outer = o.AdapterPropagator(outer)
        then = o.state(o.orbit().shiftedBy(500.0), 100)
        outer.addEffect(o.SmallManeuverAnalyticalModel(then, o.Vector3D(0.0, 0.1, 0.0), 300.0))
        return inner, outer

    steps = Steps()
    (inner, used), (_, fresh) = made(steps), made(Steps())
    initial = inner.getInitialState()
    run = gyrostat.simulate(used, craft, "inertial", duration=1000)
    assert steps.calls == 0
    assert inner.getInitialState().equals(initial)
    ends = [o.position(each.propagate(o.date(1000))) for each in (used, fresh)]
    assert np.array_equal(*ends)
    assert run.position[-1] == pytest.approx(ends[0], abs=0.02)


def test_attach_reaches_the_propagator_inside_an_adapter(o, craft):
    wrapped, bare = o.AdapterPropagator(o.numerical()), o.numerical()
    for propagator in (wrapped, bare):
        run = orekit.attach(propagator, craft, "nadir", duration=900, models=[AIR])
    assert gap(o, wrapped, bare, 900) < 0.01
    assert o.miss(wrapped.propagate(o.date(900)).getAttitude(), run.attitude(900)) < 1e-5


def test_a_propagator_inside_a_law_is_left_as_it_was(o):
    target, steps = o.numerical(orbit=o.orbit(a=3e7), tolerance=1e-6), Steps()
    target.getMultiplexer().add(
        implement("org.orekit.propagation.sampling.OrekitStepHandler", steps)
    )
    initial, sequence = target.getInitialState(), o.AttitudesSequence()
    nearest, rates = o.ExtremumApproachDetector(target), o.AngularDerivativesFilter.USE_RR
    still = o.FrameAlignedProvider(o.frame("GCRF"))
    sequence.addSwitchingCondition(o.nadir(), still, nearest, True, True, 100.0, rates, None)
    law = gyrostat.guide(sequence, orbit=o.orbit(), duration=4000)
    assert law.sample(4000).attitude.magnitude() < 1e-7 < law.sample(0).attitude.magnitude()
    assert steps.calls == 0
    assert target.getInitialState().equals(initial)


def about_another_body(o, case):
    true, gcrf = o.PositionAngleType.TRUE, o.frame("GCRF")
    far = o.Frame(gcrf, o.Transform(o.date(), o.Vector3D(0.0, 3.8e8, 0.0)), "Moon", True)
    if case == "by its mu":
        return o.KeplerianOrbit(9e6, 0.01, 1.0, 0.0, 0.0, 0.0, true, gcrf, o.date(), 4.2828e13)
    if case == "by its propagator's mu":
        return o.numerical(o.NewtonianAttraction(3.2486e14))
    orbit = o.KeplerianOrbit(2e6, 0.01, 1.0, 0.0, 0.0, 0.0, true, far, o.date(), 4.9028e12)
    if case == "bare coordinates":
        return o.AbsolutePVCoordinates(far, orbit.getPVCoordinates())
    return o.numerical(orbit=orbit)


@pytest.mark.parametrize(
    "case", ["by its mu", "by its propagator's mu", "bare coordinates", "by its frame"]
)
def test_an_orbit_whose_frame_is_not_at_its_body_is_refused(o, craft, case):
    with pytest.raises(InputError, match="centred on the body that it is about"):
        gyrostat.simulate(about_another_body(o, case), craft, "nadir", duration=60)
    if case in ("by its frame", "by its propagator's mu"):
        with pytest.raises(InputError, match="centred on the body that it is about"):
            orekit.attach(about_another_body(o, case), craft, "nadir", duration=60)
    else:
        with pytest.raises(InputError, match="centred on the body that it is about"):
            to_orekit(about_another_body(o, case))


@pytest.mark.parametrize("date", ["1998-11-20", "2009-01-01", "2022-07-04"])
def test_the_frames_of_every_convention_have_the_same_earth_orientation(o, date):
    when = o.AbsoluteDate(f"{date}T06:00:00", o.TimeScalesFactory.getUTC())
    for year in ("IERS_1996", "IERS_2003"):
        older = o.FramesFactory.getITRF(getattr(o.IERSConventions, year), True)
        assert 6378137 * older.getTransformTo(o.frame("ITRF"), when).getRotation().getAngle() < 0.1
    ut1 = o.TimeScalesFactory.getUT1(o.IERSConventions.IERS_1996, True)
    assert abs(when.timeScalesOffset(ut1, o.TimeScalesFactory.getUTC())) > 0.02


@pytest.mark.parametrize(("kind", "days", "words"), [(4, 0, "ephemeris type"), (0, 400, "decayed")])
def test_elements_that_sgp4_cannot_fly_are_refused(o, craft, kind, days, words):
    angles = 0.9, 0.1, 0.2, 0.3
    elements = o.TLE(
        5, "U", 2026, 1, "A", kind, 1, o.date(), 1.17e-3, 0.0, 0.0, 1e-3, *angles, 1, 2e-3
    )
    with pytest.raises(InputError, match=words):
        gyrostat.simulate(elements, craft, "nadir", duration=60, epoch=o.date(days * 86400))


class Rotor(gyrostat.Effector):
    name = "rotor"

    def prepare(self, context):
        return gyrostat.Device({"spin": "rad/s"})


class Jet(Rotor):
    name = "jet"
    exerts_force = True


def test_effectors_pass_through_attach_unless_their_force_would_be_lost(o, craft):
    propagator, given = o.numerical(), {"duration": 20, "models": [], "control_period": 2}
    law = propagator.getAttitudeProvider()
    with pytest.raises(InputError, match='"jet"'):
        orekit.attach(propagator, craft, "nadir", effectors=[Jet()], **given)
    assert propagator.getAttitudeProvider().equals(law)
    run = orekit.attach(propagator, craft, "nadir", effectors=[Rotor()], **given)
    assert "rotor" in run.effectors
    assert run.scenario.control_period == 2


@kernel
def _spin_drag(state, parameters):
    return (0.0, 0.0, -100.0 * state.rate[1]), (0.0, 0.0, 0.0)


class SpinDrag(gyrostat.Model):
    """A stranger's model, whose force needs the body's rate."""

    name = "spin-drag"
    effect = "drag"

    def prepare(self, context):
        return gyrostat.Loads(_spin_drag)


def test_a_strangers_model_is_attached_with_the_rate_and_is_not_counted_twice(o, craft):
    ours = o.numerical(orbit=(orbit := o.orbit(e=0)))
    orekit.attach(ours, craft, "nadir", duration=100, models=[SpinDrag()], tolerance=0.01)
    moved = ours.propagate(o.date(100)).getPosition().distance(orbit.shiftedBy(100.0).getPosition())
    assert moved == pytest.approx(orbit.getKeplerianMeanMotion() * 100**2 / 2, rel=0.01)
    with pytest.raises(InputError, match="has drag already"):
        orekit.attach(
            o.numerical(orekit.force_model(AIR, craft)),
            craft,
            "nadir",
            duration=100,
            models=[SpinDrag()],
        )
