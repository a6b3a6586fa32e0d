"""Orekit's orbits about other bodies, its occulting Moon, and its IAU poles."""

import numpy as np
import pytest
from astropy.time import Time

import gyrostat
from gyrostat import InputError
from gyrostat.constants import AU
from gyrostat.environment.central_body import BODIES
from gyrostat.environment.rotation import fixed_to_icrf, pole
from gyrostat.environment.solar_system import BUILT_IN
from gyrostat.motion import angle_between
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.planning.reorientation import reorient
from gyrostat_adapters import orekit, to_orekit
from gyrostat_adapters.orekit.bodies import frame_at
from gyrostat_adapters.orekit.bridge import cast, explained, java, require
from gyrostat_adapters.orekit.values import as_date, as_vector, wxyz, xyz
from support import DATA, needs_data

PRESSURE = 1361 / 299792458


def lunar_orbit(o, date):
    """A frame on tilted axes, whose origin is 1 km from where gyrostat has the Moon."""
    tilt = o.Transform(date, o.Rotation(0.9, 0.3, -0.1, 0.2, True))
    moved = o.Transform(date, o.Transform(date, as_vector([1e3, 0, 0])), tilt)
    frame = o.Frame(frame_at(BODIES["moon"]), moved, "Moon/tilted", True)
    true = o.PositionAngleType.TRUE
    return o.KeplerianOrbit(1.9e6, 0.01, 0.3, 0.5, 1.2, 0.3, true, frame, date, 4.9028001e12)


def last(propagator, date):
    return np.array(xyz(propagator.propagate(date).getPosition()))


def own_pressure(o, frame, surfaces):
    moon = o.OneAxisEllipsoid(1737.4e3, 0.0, frame)
    force = o.SolarRadiationPressure(AU, PRESSURE, orekit.sun(), moon, surfaces)
    force.addOccultingBody(o.OneAxisEllipsoid(6378137.0, 0.0, o.frame("GCRF")))
    return force


@pytest.mark.parametrize("day", ["2026-03-20", "2026-03-03"], ids=["panels", "lunar eclipse"])
def test_attach_about_the_moon_pushes_as_orekits_own_models_do(o, day):
    facets = [
        {"area": 4, "normal": side, "position": [0, 0, 0]} for side in [*np.eye(3), *-np.eye(3)]
    ]
    craft = gyrostat.Spacecraft(mass=100, inertia=[10, 12, 14], facets=facets)
    orbit = lunar_orbit(o, as_date(Time(f"{day}T07:00:00")))
    frame, end = orbit.getFrame(), orbit.getDate().shiftedBy(9000.0)
    ours = o.numerical(orbit=orbit, tolerance=1e-7)
    run = orekit.attach(ours, craft, "nadir", duration=9000, tolerance="0.01 m")
    assert (run.ephemeris.occulter is None) == (day == "2026-03-20")
    assert run.ephemeris.central_body.mu == orbit.getMu()
    box = o.BoxAndSolarArraySpacecraft(
        o.BoxAndSolarArraySpacecraft.buildBox(2.0, 2.0, 2.0, 2.2, 0.0, 1.0, 0.0)
    )
    nadir = o.LofOffset(frame, o.LOFType.LVLH_CCSDS)
    theirs = last(
        o.numerical(own_pressure(o, frame, box), orbit=orbit, law=nadir, tolerance=1e-7), end
    )
    effect = np.linalg.norm(theirs - last(o.numerical(orbit=orbit, tolerance=1e-7), end))
    assert effect > 1
    miss = np.linalg.norm(last(ours, end) - theirs)
    assert miss < 0.002 * effect


@pytest.mark.parametrize(("inclination", "raan"), [(98, 142), (65, 50), (51.6, 300)])
def test_the_eclipse_of_2026_takes_the_sunlight_that_orekits_moon_takes(o, inclination, raan):
    angles = {"inclination": f"{inclination} deg", "raan": f"{raan} deg"}
    source = gyrostat.orbit("kepler", altitude="600 km", epoch="2026-08-12T15:30:00", **angles)
    ephemeris, orbit = sample_orbit(source, duration="4.5 h"), to_orekit(source)
    earth = o.OneAxisEllipsoid(6378137.0, 0.0, o.frame("GCRF"))
    force = o.SolarRadiationPressure(
        orekit.sun(), earth, o.IsotropicRadiationSingleCoefficient(1.0, 1.0)
    )
    t = np.arange(0, ephemeris.duration, 40.0)
    states = [
        o.SpacecraftState(cast(orbit, "org.orekit.orbits.Orbit").shiftedBy(s)) for s in t.tolist()
    ]
    without = np.array([force.getLightingRatio(state) for state in states])
    force.addOccultingBody(orekit.moon(), 1737.4e3)
    theirs = np.array([force.getLightingRatio(state) for state in states])
    assert (without - theirs).max() > 0.25
    assert np.abs(ephemeris.sunlight(t) - theirs).max() < 0.02


@pytest.mark.parametrize("name", ["mars", "moon", "sun"])
def test_a_state_goes_to_orekit_and_back_with_its_centre(o, name):
    axis = {"semi_major_axis": AU if name == "sun" else 5e6, "inclination": "40 deg"}
    source = gyrostat.orbit("kepler", body=name, epoch="2026-06-01T00:00:00", **axis)
    orbit = to_orekit(source)
    first, back = (sample_orbit(each, duration=600) for each in (source, orbit))
    assert back.central_body == BODIES[name]
    np.testing.assert_allclose(back.state(600), first.state(600), rtol=1e-9, atol=1e-6)
    expected = first.position(0) - first.position_of("earth", 0)
    assert np.linalg.norm(xyz(orbit.getPosition(o.frame("GCRF"))) - expected) < 100
    with pytest.raises(InputError, match="centred on the Earth, and this was made for an orbit ab"):
        to_orekit(source, frame=o.frame("EME2000"))


def test_a_cruise_is_pushed_away_from_the_sun(o):
    plate = {"area": 50, "normal": [0, 0, 1], "position": [0, 0, 0]}
    craft = gyrostat.Spacecraft(mass=100, inertia=[10, 12, 14], facets=[plate])
    axis = {"semi_major_axis": 2 * AU, "inclination": "7 deg", "epoch": "2026-06-01T00:00:00"}
    orbit = to_orekit(gyrostat.orbit("kepler", body="sun", **axis))
    free, pushed = (o.numerical(orbit=orbit, tolerance=0.1) for _ in range(2))
    run = orekit.attach(pushed, craft, "sun-pointing", duration=7200)
    expected = PRESSURE / 4 * 50 / 100 * 7200**2 / 2 * -run.sun_direction[0]
    moved = last(pushed, o.date(7200)) - last(free, o.date(7200))
    assert np.linalg.norm(moved - expected) < 0.002 * np.linalg.norm(expected)


def test_the_ready_propagator_turns_the_node_about_the_pole_of_mars(o):
    require("orekit.propagator")
    source = gyrostat.orbit(
        "sun-synchronous", body="mars", altitude="400 km", local_time="15:00", epoch="2026-06-01"
    )
    mean = sample_orbit(source, duration="2 d")
    flown = sample_orbit(orekit.propagator(source, degree=2, tolerance="1e-3 m"), duration="2 d")
    first, *normals = (
        np.cross(*e.state(t).reshape(2, 3)) for e, t in ((mean, 0), (mean, 172800), (flown, 172800))
    )
    first, theory, integrated = (n / np.linalg.norm(n) for n in (first, *normals))
    assert np.linalg.norm(integrated - theory) < 0.03 * np.linalg.norm(theory - first)


def test_a_provider_a_plan_and_a_live_law_know_the_moons_frame_or_ask_for_it(o, craft):
    orbit = lunar_orbit(o, o.date())
    nadir = o.LofOffset(orbit.getFrame(), o.LOFType.LVLH_CCSDS)
    with pytest.raises(InputError, match="frame is missing, and the orbit is about the Moon"):
        gyrostat.guide(nadir, orbit=orbit, duration=600)
    law = {"name": "orekit", "provider": nadir, "frame": orbit.getFrame()}
    theirs, ours = (
        gyrostat.guide(x, orbit=orbit, duration=600).sample(300) for x in (law, "nadir")
    )
    assert (theirs.attitude.inv() * ours.attitude).magnitude() < 1e-7
    with pytest.raises(InputError, match=r"centred on the Moon.*orbit= and duration="), explained():
        orekit.attitude_provider("sun-pointing").getAttitude(orbit, o.date(), orbit.getFrame())
    north = pole(BODIES["moon"], Time("2026-06-01"), np.zeros(1))[0]

    def inclination(state):
        normal = np.cross(*sample_orbit(state, duration=1).state(0).reshape(2, 3))
        return np.arccos(normal @ north / np.linalg.norm(normal))

    target = inclination(orbit) + 0.01
    plan = reorient(orbit, {"inclination": f"{target} rad"}, max_acceleration=0.02)
    burns = orekit.reorientation_maneuvers(plan, mass=100)
    end = o.numerical(*burns, orbit=orbit).propagate(o.date(plan.duration + 1))
    assert inclination(end) == pytest.approx(target, abs=1e-6)


def test_one_nadir_provider_points_at_the_body_of_each_propagator(o):
    turned = {"law": "nadir", "rotation": ["20 deg", "-10 deg", "60 deg"]}
    provider = orekit.attitude_provider("offset", **turned)
    assert cast(provider, "java.lang.Object").equals(provider)
    elements = {"altitude": "500 km", "inclination": "50 deg", "epoch": "2026-06-01T00:00:00"}
    low = to_orekit(gyrostat.orbit("kepler", **elements))
    for orbit in (lunar_orbit(o, o.date()), cast(low, "org.orekit.orbits.Orbit")) * 2:
        state = o.numerical(orbit=orbit, law=provider).propagate(orbit.getDate().shiftedBy(300.0))
        theirs = state.getAttitude().withReferenceFrame(o.frame("GCRF"))
        ours = gyrostat.guide({"name": "offset"} | turned, orbit=orbit, duration=600).sample(300)
        assert angle_between(np.array(wxyz(theirs.getRotation())), ours.quaternion) < 1e-6
        np.testing.assert_allclose(xyz(theirs.getSpin()), ours.rate, atol=1e-8)


def test_a_frame_that_the_moon_leaves_behind_is_warned_of(o):
    moon = cast(orekit.moon(), "org.orekit.utils.PVCoordinatesProvider")
    still = o.Transform(o.date(), moon.getPosition(o.date(), o.frame("GCRF")).negate())
    frame, true = o.Frame(o.frame("GCRF"), still, "still", True), o.PositionAngleType.TRUE
    orbit = o.KeplerianOrbit(1.9e6, 0.01, 0.3, 0.5, 1.2, 0.3, true, frame, o.date(), 4.9028e12)
    with pytest.warns(gyrostat.GyrostatWarning, match=r'"still" comes to be 3\d{3} km from'):
        ephemeris = sample_orbit(orbit, duration=3600)
    assert np.linalg.norm(ephemeris.position(3600)) == pytest.approx(1.9e6, rel=0.01)


@pytest.fixture(scope="module")
def jpl(o):
    """Orekit with JPL's DE406 for 1962, apart from the data that the other tests see."""
    context = java("org.orekit.data.LazyLoadedDataContext")()
    folder = java("java.io.File")(str(DATA / "orekit-data"))
    context.getDataProvidersManager().addProvider(java("org.orekit.data.DirectoryCrawler")(folder))
    return context.getCelestialBodies()


@needs_data
@pytest.mark.parametrize("name", sorted(BODIES.keys() - {"earth"}))
def test_each_body_is_where_jpl_has_it_and_is_turned_as_orekit_turns_it(o, jpl, name):
    epoch, body = Time("1962-03-01T00:00:00", scale="tai"), BODIES[name]
    theirs, date, gcrf = jpl.getBody(body.name), as_date(epoch), o.frame("GCRF")
    place = np.array(
        xyz(cast(theirs, "org.orekit.utils.PVCoordinatesProvider").getPosition(date, gcrf))
    )
    miss = np.linalg.norm(BUILT_IN.position(body, BODIES["earth"], epoch, 0.0) - place)
    turn = theirs.getBodyOrientedFrame().getTransformTo(gcrf, date).getRotation()
    axes = np.array([xyz(turn.applyTo(as_vector(axis))) for axis in np.eye(3)]).T
    off = np.degrees(np.linalg.norm(axes - fixed_to_icrf(body, epoch, np.zeros(1))[0], axis=0))
    assert miss < 4e-4 * np.linalg.norm(place)
    assert off[2] < 0.002
    # Orekit has the prime meridians of 2009, which the IAU has since moved for two planets.
    assert off[0] < 0.001 or name in ("mercury", "neptune")
