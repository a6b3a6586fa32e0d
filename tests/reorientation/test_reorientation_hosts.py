from functools import cache
from importlib import import_module

import astropy.units as u
import numpy as np
import pytest

import gyrostat
from gyrostat.constants import MU_EARTH
from gyrostat.planning.reorientation import Reorientation
from support import CASES

CASE = Reorientation.from_file(CASES / "reorient.toml")
ECCENTRIC = CASE.orbit.replace(eccentricity=0.7, true_anomaly="130 deg")
CHANGES = {
    "plane": {},
    "orientation": {"match": "orientation"},
    "delta-v": {"objective": "delta-v", "max_duration": "4 d"},
    "energy": {"objective": "energy", "max_duration": "1 d"},
    "eccentric": {"match": "orientation", "orbit": ECCENTRIC},
    "electric": {"max_acceleration": 1e-4, "target": {"inclination": "64 deg"}},
}


@cache
def planned(name):
    return CASE.replace(**CHANGES[name]).plan()


def first_state(plan):
    position, velocity = plan.request.orbit.state(plan.epoch).reshape(2, 3)
    return gyrostat.orbit("state", position=position, velocity=velocity, epoch=plan.epoch)


def size_and_shape(state):
    position, velocity = state.reshape(2, 3)
    momentum = np.cross(position, velocity)
    laplace = np.cross(velocity, momentum) / MU_EARTH - position / np.linalg.norm(position)
    return np.log(momentum @ momentum), np.linalg.norm(laplace)


def check_end(plan, state):
    """The end must be the unthrusted state on the target orbit, or at least in its plane."""
    asked = {key: value * u.rad for key, value in plan.request.target if value is not None}
    path = plan.request.orbit.replace(**asked).trajectory(plan.epoch, plan.duration)
    wanted = path(np.array([plan.duration]))[0]
    pairs = [(np.cross(state[:3], state[3:]), np.cross(wanted[:3], wanted[3:]))]
    pairs += [(state[:3], wanted[:3])] * (plan.request.match == "orientation")
    miss = max(np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs)
    assert miss < 1e-9
    assert size_and_shape(state) == pytest.approx(size_and_shape(wanted), abs=1e-10)


def orekit_propagator(plan, mass):
    pytest.importorskip("orekit_jpype")
    from gyrostat_adapters import to_orekit
    from gyrostat_adapters.orekit.jvm import java

    orbit = to_orekit(first_state(plan))
    solver = java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")(1e-6, 3e3, 1e-7, 1e-13)
    propagator = java("org.orekit.propagation.numerical.NumericalPropagator")(solver)
    propagator.setOrbitType(java("org.orekit.orbits.OrbitType").CARTESIAN)
    propagator.setInitialState(java("org.orekit.propagation.SpacecraftState")(orbit).withMass(mass))
    return propagator


def orekit_end(propagator, plan):
    from gyrostat_adapters.orekit.values import as_date, state_row

    end = propagator.propagate(as_date(plan.epoch).shiftedBy(plan.duration))
    return np.array(state_row(end.getPVCoordinates()))


@pytest.mark.parametrize("name", CHANGES)
def test_orekit_flies_the_manoeuvres_to_the_target(name):
    from gyrostat_adapters.orekit import reorientation_maneuvers

    plan = planned(name)
    propagator = orekit_propagator(plan, 1234.0)
    for maneuver in reorientation_maneuvers(plan, mass="1234 kg"):
        propagator.addForceModel(maneuver)
    check_end(plan, orekit_end(propagator, plan))


def test_orekit_flies_the_force_plugin_to_the_target():
    from gyrostat_adapters import orekit

    plan, craft = planned("delta-v"), gyrostat.Spacecraft(mass=80, inertia=[1, 1, 1])
    propagator = orekit_propagator(plan, craft.mass)
    propagator.addForceModel(orekit.force_model(plan.model(), craft, epoch=plan.epoch))
    check_end(plan, orekit_end(propagator, plan))


def test_orekit_orbit_is_planned_like_its_elements():
    plan = CASE.replace(orbit=ECCENTRIC).plan()
    again = CASE.replace(orbit=orekit_propagator(plan, 1.0), epoch=None).plan()
    assert again.duration == pytest.approx(plan.duration)


def poliastro_orbit(plan):
    from gyrostat_adapters import to_poliastro

    try:
        return to_poliastro(first_state(plan))
    except gyrostat.GyrostatError as error:
        pytest.skip(str(error))


def poliastro_end(orbit, seconds, method):
    end = orbit.propagate(seconds * u.s, method=method)
    return np.append(end.r.to_value(u.m), end.v.to_value(u.m / u.s))


@pytest.mark.poliastro
@pytest.mark.parametrize("name", CHANGES)
def test_poliastro_flies_the_plan_to_the_target(name):
    from gyrostat_adapters.poliastro import cowell

    plan = planned(name)
    orbit = poliastro_orbit(plan)
    check_end(plan, poliastro_end(orbit, plan.duration, cowell(orbit, plan)))


@pytest.mark.poliastro
@pytest.mark.parametrize("name", ["plane", "eccentric"])
def test_poliastros_own_cowell_takes_the_perturbation_from_an_earlier_orbit(name):
    from gyrostat_adapters.poliastro import perturbation

    plan = planned(name)
    orbit = poliastro_orbit(plan)
    fork = type(orbit).__module__.split(".")[0]
    solver = import_module(f"{fork}.twobody.propagation").CowellPropagator
    two_body = import_module(f"{fork}.core.propagation").func_twobody
    orbit = orbit.propagate(-500 * u.s, method=solver(rtol=1e-13))
    thrust = perturbation(orbit, plan)

    def f(t0, state, k):
        return two_body(t0, state, k) + np.append([0, 0, 0], thrust(t0, state, k))

    check_end(plan, poliastro_end(orbit, 500 + plan.duration, solver(f=f)))


@pytest.mark.poliastro
def test_perturbation_warns_of_burns_that_poliastro_may_step_over():
    from gyrostat_adapters.poliastro import perturbation

    plan = planned("delta-v")
    with pytest.warns(gyrostat.GyrostatWarning, match="may step over"):
        perturbation(poliastro_orbit(plan), plan)
