import json

import astropy.units as u
import numpy as np
import pytest

import gyrostat
from gyrostat import InputError
from gyrostat.kernel import apply, cross, kernel
from gyrostat.kernel.vector import add_scaled
from gyrostat.models.aero import Aero
from gyrostat.models.srp import SRP
from gyrostat_adapters import orekit, poliastro
from gyrostat_adapters.orekit.bridge import doubles, implement, java
from gyrostat_adapters.orekit.values import as_rotations, as_vector
from support import ORACLES

DAY, EPOCH = 86400, "2026-06-01T00:00:00"
MODELS = {
    "srp": {"name": "srp"},
    "exponential": {"name": "aero", "atmosphere": "exponential"},
    "nrlmsise": {"name": "aero", "f107": 180, "f107_mean": 140, "ap": 12},
}


class CalledSRP(SRP):
    """A subclass may change the physics, so it must not be swapped for Orekit's own."""


class CalledAero(Aero):
    pass


class Weather:
    getDailyFlux, getAverageFlux = (lambda self, date: 180.0), (lambda self, date: 140.0)

    def getAp(self, date):
        return doubles([12.0] * 7)

    def getMinDate(self):
        return java("org.orekit.time.AbsoluteDate").PAST_INFINITY

    def getMaxDate(self):
        return java("org.orekit.time.AbsoluteDate").FUTURE_INFINITY


def by_hand(o, name):
    """The fixture's spacecraft as an Orekit user would write it, with Orekit's own Sun."""
    panels = o.BoxAndSolarArraySpacecraft.buildBox(
        1.76**0.5, 0.6875**0.5, (4 / 11) ** 0.5, 2.2, 0.0, 0.7, 0.12
    )
    panels.add(o.FixedPanel(as_vector([0.6, 0, -0.8]), 3.0, False, 2.6, 0.0, 0.8, 0.18))
    panels.add(o.FixedPanel(as_vector([-0.6, 0, 0.8]), 3.0, False, 2.6, 0.0, 0.3, 0.07))
    body, sun = o.BoxAndSolarArraySpacecraft(panels), o.AnalyticalSolarPositionProvider()
    if name == "srp":
        return o.SolarRadiationPressure(149597870700.0, 1361 / 299792458, sun, o.earth(0.0), body)
    if name == "exponential":
        return o.DragForce(o.SimpleExponentialAtmosphere(o.earth(), 3.725e-12, 4e5, 58515.0), body)
    weather = implement("org.orekit.models.earth.atmosphere.NRLMSISE00InputParameters", Weather())
    return o.DragForce(o.NRLMSISE00(weather, sun, o.earth()), body)


def shift(o, force, law, t=DAY):
    """Return how far a force moves the orbit."""
    # At 1e-4 m, Orekit's own steps across the shadow's edges cost it most of a metre in a day.
    plain, pushed = o.KeplerianPropagator(o.orbit()), o.numerical(force, law=law, tolerance=1e-6)
    return o.position(pushed.propagate(o.date(t))) - o.position(plain.propagate(o.date(t)))


def apart(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


@pytest.fixture(scope="module")
def nadir_day(craft, leo):
    return gyrostat.simulate(leo, craft, "nadir", duration=DAY, step=10)


@pytest.mark.parametrize("name", MODELS)
def test_a_day_of_our_force_moves_the_orbit_as_orekits_own_panels_do(o, craft, nadir_day, name):
    ours = shift(o, orekit.force_model(MODELS[name], craft), orekit.attitude_provider(nadir_day))
    theirs = shift(o, by_hand(o, name), o.nadir())
    print(f"{name}: {np.linalg.norm(theirs):.0f} m, alike to {apart(ours, theirs):.2g}")
    assert np.linalg.norm(theirs) > 5
    assert apart(ours, theirs) < 0.01


@pytest.mark.poliastro
@pytest.mark.parametrize("name", MODELS)
def test_a_day_of_our_force_moves_the_orbit_alike_in_orekit_and_poliastro(o, p, craft, name):
    run = gyrostat.simulate(p.leo, craft, "nadir", duration=DAY, step=10, models=[MODELS[name]])
    pushed = p.leo.propagate(DAY * u.s, method=poliastro.cowell(p.leo, run))
    ours = pushed.r.to_value(u.m) - run.position[-1]
    theirs = shift(o, orekit.force_model(MODELS[name]["name"], run), orekit.attitude_provider(run))
    print(f"{name}: {np.linalg.norm(theirs):.0f} m, alike to {apart(ours, theirs):.2g}")
    assert apart(ours, theirs) < 0.01


@pytest.mark.parametrize(
    ("called", "tolerance"),
    [
        (CalledSRP(flux=1400), 1e-9),
        (CalledAero(atmosphere="exponential"), 1e-5),
        (CalledAero(), 3e-3),
    ],
)
def test_orekits_classes_and_our_kernels_give_the_same_acceleration(o, craft, called, tolerance):
    native = orekit.force_model(called.name, craft, **called.given)
    callback = orekit.force_model(called, craft)
    assert not str(callback.getClass().getName()).startswith(
        ("org.orekit.forces.drag", "org.orekit.forces.radiation")
    )
    assert str(native.getClass().getName()).startswith("org.orekit.forces")
    quaternions = np.random.default_rng(3).normal(size=(24, 4))
    rotations = as_rotations(quaternions / np.linalg.norm(quaternions, axis=1)[:, None])
    lit = 0
    for index, rotation in enumerate(rotations):
        orbit = o.orbit("EME2000").shiftedBy(250.0 * index)
        attitude = o.Attitude(orbit.getDate(), orbit.getFrame(), o.AngularCoordinates(rotation))
        state = o.SpacecraftState(orbit, attitude).withMass(80.0)
        ours, theirs = (f.acceleration(state, doubles([1.0])) for f in (callback, native))
        assert ours.distance(theirs) <= tolerance * theirs.getNorm()
        lit += theirs.getNorm() > 0
    assert lit > 12


def test_orekits_panels_reproduce_basilisks_drag(o):
    for case in json.loads((ORACLES / "basilisk.json").read_text())["drag"]:
        facets = [
            {
                "area": f["area"],
                "normal": f["normal_body"],
                "drag_coefficient": f["drag_coefficient"],
            }
            for f in case["facets"]
        ]
        craft = gyrostat.Spacecraft(mass=1, inertia=[1, 1, 1], facets=facets)
        body = orekit.force_model("aero", craft).getSpacecraft()
        (rotation,) = as_rotations([case["quaternion"]])
        attitude = o.Attitude(o.date(), o.frame("GCRF"), o.AngularCoordinates(rotation))
        state = o.SpacecraftState(o.orbit(), attitude).withMass(1.0)
        wind = as_vector(case["air_relative_velocity_gcrf"]).negate()
        force = rotation.applyTo(
            body.dragAcceleration(state, case["density"], wind, doubles([1.0]))
        )
        assert apart(np.array(force.toArray()), np.array(case["force_body"])) < 1e-9


@kernel
def _brake(state, parameters):
    force = add_scaled(cross(state.position_gcrf, (0.0, 0.0, 1e-6)), -1e-3, state.velocity_gcrf)
    return add_scaled((0.5, 0.0, 0.0), 1.0, apply(state.to_body, force)), (0.0, 0.0, 0.0)


class Brake(gyrostat.Model):
    """Strong, and dependent on position, velocity and attitude alike."""

    name = "brake"

    def prepare(self, context):
        return gyrostat.Loads(_brake)


@pytest.mark.parametrize(
    "model", [Brake(), {"name": "aero", "atmosphere": "exponential", "reference_density": 1e-8}]
)
def test_the_transition_matrix_matches_differenced_propagations(o, craft, nadir_day, model):
    law, end = orekit.attitude_provider(nadir_day), o.date(600)
    start = o.CartesianOrbit(o.orbit("EME2000"))

    def reached(nudge, matrices=False, forces=True):
        moved = o.PVCoordinates(
            start.getPosition().add(as_vector(nudge[:3])),
            start.getPVCoordinates().getVelocity().add(as_vector(nudge[3:])),
        )
        orbit = o.CartesianOrbit(moved, start.getFrame(), start.getDate(), start.getMu())
        force = [orekit.force_model(model, craft)] * forces
        propagator = o.numerical(*force, law=law, orbit=orbit, tolerance=1e-6)
        if matrices:
            harvester = propagator.setupMatricesComputation("stm", None, None)
            return o.matrix(harvester.getStateTransitionMatrix(propagator.propagate(end)))[:3]
        return np.array(propagator.propagate(end).getPosition().toArray())

    nudges = np.diag([100.0] * 3 + [0.1] * 3)
    expected = np.array([(reached(n) - reached(-n)) / (2 * n.sum()) for n in nudges]).T
    ours, unforced = reached(np.zeros(6), True), reached(np.zeros(6), True, False)
    for part in (np.s_[:, :3], np.s_[:, 3:6]):
        assert apart(ours[part] - unforced[part], expected[part] - unforced[part]) < 0.01


def test_a_schedule_fires_as_orekits_manoeuvres_do_forwards_and_back(o, craft, burn):
    own = [
        o.ConstantThrustManeuver(o.date(p.start), p.duration, 1.0, 1e30, o.Vector3D.PLUS_I)
        for p in burn.pulses
    ]
    settings = {"law": o.nadir(), "frame": "EME2000", "tolerance": 1e-5}
    theirs = o.numerical(*own, **settings)
    ours = o.numerical(orekit.force_model(burn, craft, epoch=EPOCH), **settings)
    for t in (2010, 3000, 2040, 1000.5, 2000, 2500, 0):
        assert (
            ours.propagate(o.date(t))
            .getPosition()
            .distance(theirs.propagate(o.date(t)).getPosition())
            < 3e-3
        )
    assert (
        np.linalg.norm(shift(o, orekit.force_model(burn, craft, epoch=EPOCH), o.nadir(), 1900)) > 4
    )


@kernel
def _every_other_second(state, parameters):
    return (float(int(state.t_step) % 2) if 0 < state.t_step < 40 else 0.0, 0.0, 0.0), (
        0.0,
        0.0,
        0.0,
    )


class Stutter(gyrostat.Model):
    name = "stutter"

    def prepare(self, context):
        loads, seconds = gyrostat.Loads(_every_other_second), np.arange(41.0)
        loads.breaks = lambda: np.concatenate([seconds, np.nextafter(seconds, 99), seconds + 3e-11])
        return loads


def test_switches_that_coincide_with_each_other_or_the_scripts_events_lose_no_pulse(o, craft):
    still = o.FrameAlignedProvider(o.frame("GCRF"))
    plain = o.numerical(orbit=o.orbit(a=1e9))
    pushed = o.numerical(
        orekit.force_model(Stutter(), craft, epoch=EPOCH), law=still, orbit=o.orbit(a=1e9)
    )
    pushed.addEventDetector(o.DateDetector(o.date(7)).withHandler(o.ResetDerivativesOnEvent()))
    for t, impulse in ((60, 20), (10, 5), (-5, 0)):
        ends = [each.propagate(o.date(t)).getPVCoordinates() for each in (pushed, plain)]
        gained = ends[0].getVelocity().subtract(ends[1].getVelocity())
        assert 100 * gained.getX() == pytest.approx(impulse, abs=1e-6)


def test_a_schedule_fires_in_a_field_propagator_too(o, craft, burn):
    field = java("org.hipparchus.util.Binary64Field").getInstance()
    plain = o.numerical(orekit.force_model(burn, craft, epoch=EPOCH), law=o.nadir())
    integrator = o.DormandPrince853FieldIntegrator(field, 1e-6, 600.0, 1e-8, 1e-12)
    propagator = o.FieldNumericalPropagator(field, integrator)
    propagator.setOrbitType(o.OrbitType.CARTESIAN)
    propagator.setInitialState(o.FieldSpacecraftState(field, plain.getInitialState()))
    propagator.setAttitudeProvider(o.nadir())
    propagator.addForceModel(orekit.force_model(burn, craft, epoch=EPOCH))
    end = propagator.propagate(o.FieldAbsoluteDate(field, o.date(2500))).toSpacecraftState()
    assert end.getPosition().distance(plain.propagate(o.date(2500)).getPosition()) < 3e-3


@pytest.mark.parametrize(
    ("model", "words"),
    [("gravity-gradient", "no force"), ("spr", '"srp"'), ("srp", "facets"), ("aero", "facets")],
)
def test_a_model_that_cannot_act_is_refused(o, model, words):
    with pytest.raises(InputError, match=words):
        orekit.force_model(model, gyrostat.Spacecraft(mass=1, inertia=[1, 1, 1]))


def test_a_schedule_is_never_given_a_guessed_epoch(o, craft, burn):
    with pytest.raises(InputError, match="epoch is missing"):
        orekit.force_model(burn, craft)
