"""Arrays, meshes, shadows, space weather and Earth radiation: the loop, Orekit and poliastro."""

import astropy.units as u
import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import gyrostat
from earth_light import EPOCH, brute_force, loads_of, patches, places
from gyrostat import InputError
from gyrostat.constants import AU, EARTH_RADIUS
from gyrostat.environment.ephemeris import sun_position
from gyrostat.models.aero import Aero
from gyrostat_adapters import orekit, poliastro
from gyrostat_adapters.orekit.air import atmosphere
from gyrostat_adapters.orekit.bodies import mean_sun
from gyrostat_adapters.orekit.bridge import (
    as_list,
    cast,
    doubles,
    each,
    explained,
    is_at_least,
    is_java,
    java,
)
from gyrostat_adapters.orekit.values import as_date, as_rotations, as_vector, gcrf, xyz
from support import DATA, needs_data
from weather import celestrak, cssi, saved

OREKITS_FLUX = 4.5606e-6 * 299792458
FORCE = "org.orekit.forces.ForceModel"
WING = {
    "area": 6,
    "axis": [0.1, 1, 0.2],
    "front": {"specular": 0.2, "diffuse": 0.1, "reradiates": True},
    "back": {"diffuse": 0.7, "infrared": {"specular": 0.5}},
}
BODY = {"mass": 100, "inertia": [20, 12, 25], "box": {"size": [1, 0.8, 0.5], "diffuse": 0.4}}


def state_at(o, epoch, t, position, velocity, quaternion, mass=1.0):
    date = as_date(epoch).shiftedBy(float(t))
    orbit = o.CartesianOrbit(
        o.PVCoordinates(as_vector(position), as_vector(velocity)), gcrf(), date, 3.986e14
    )
    turn = o.AngularCoordinates(as_rotations([quaternion])[0], o.Vector3D.ZERO)
    return o.SpacecraftState(orbit, o.Attitude(date, gcrf(), turn), float(mass))


def acceleration(force, state):
    force = cast(force, FORCE)
    drivers = cast(force, "org.orekit.utils.ParameterDriversProvider")
    return np.array(xyz(force.acceleration(state, drivers.getParameters())))


def air_tolerance():
    """Orekit's own NRLMSISE-00 has come nearer to the Fortran in its later releases."""
    return 1e-4 if is_at_least(13, 1, 9) else 2e-3


def misses(o, run, name, force, rows):
    """Return how far an Orekit force is from the run's, as a share of the greatest."""
    flown, theirs = run.attitude(run.t[rows]).apply(run.forces[name][rows]), []
    for row in rows:
        motion = run.position[row], run.velocity[row], run.quaternion[row]
        theirs.append(acceleration(force, state_at(o, run.epoch, run.t[row], *motion)))
    return np.linalg.norm(theirs - flown, axis=1) / np.linalg.norm(flown, axis=1).max()


def tumbling(leo, craft, models, duration=6000, **options):
    initial = {"rate": ["0.3 deg/s", "0.1 deg/s", "-0.2 deg/s"]}
    options = {"controller": "none", "initial": initial, "step": 1, "output_step": 1} | options
    return gyrostat.simulate(leo, craft, duration=duration, models=models, **options)


def test_a_turning_array_gives_the_force_of_orekits_pointing_panel(o, leo):
    wing = {"area": 6, "axis": [0.1, 1, 0.2], "front": {"specular": 0.2, "diffuse": 0.1}}
    craft = gyrostat.Spacecraft(mass=100, inertia=[20, 12, 25], solar_arrays=[wing])
    run = tumbling(leo, craft, ["srp", {"name": "aero", "atmosphere": "exponential"}])
    panel = o.PointingPanel(as_vector(wing["axis"]), orekit.sun(), 6.0, 2.2, 0.0, 0.7, 0.2)
    body = o.BoxAndSolarArraySpacecraft(as_list([panel]))
    light = o.SolarRadiationPressure(AU, 1361 / 299792458, orekit.sun(), o.earth(0.0), body)
    drag = o.DragForce(o.SimpleExponentialAtmosphere(o.earth(), 3.725e-12, 4e5, 58515.0), body)
    for name, force in ("srp", light), ("aero", drag):
        worst = misses(o, run, name, force, np.arange(0, 6000, 97)).max()
        print(f"{name}: {worst:.2g}")
        assert worst < 1e-5


@pytest.fixture(scope="module")
def crafts(tmp_path_factory):
    path = tmp_path_factory.mktemp("mesh") / "boxes.stl"
    boxes = [trimesh.creation.box([2, 2, 0.1]), trimesh.creation.box([0.6, 0.6, 0.6])]
    trimesh.util.concatenate([boxes[0].apply_translation([0, 0, 1]), boxes[1]]).export(path)
    parts = {
        "free": {"solar_arrays": [WING]},
        "held": {"solar_arrays": [WING | {"angle": "40 deg", "cant": "15 deg"}]},
        "canted": {"solar_arrays": [WING | {"cant": "24 deg"}]},
        "limited": {"solar_arrays": [WING | {"limits": ["-30 deg", "50 deg"]}]},
        "mesh": {"meshes": [{"file": path, "unit": "m", "reflectance": 0.3}]},
    }
    return lambda name: gyrostat.Spacecraft(**BODY, **parts[name])


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    weather = saved(tmp_path_factory.mktemp("weather"), celestrak())
    return [
        {"name": "srp", "shadow": "oblate"},
        {"name": "aero", "space_weather": weather, "three_hourly_ap": True},
        {"name": "earth-radiation"},
    ]


@pytest.mark.parametrize("kind", ["free", "held", "canted", "limited", "mesh"])
def test_orekit_feels_the_force_of_the_loop_and_natively_where_it_can(o, leo, crafts, models, kind):
    run = tumbling(leo, crafts(kind), models)
    penumbra = np.flatnonzero((run.sunlight > 0) & (run.sunlight < 1))
    rows = np.concatenate([np.arange(400, 6000, 400), penumbra[::2]])
    assert len(penumbra) > 10
    for name, tolerance in ("srp", 1e-5), ("aero", air_tolerance()), ("earth-radiation", 1e-6):
        force = orekit.force_model(name, run)
        own = "drag.DragForce", "radiation.SolarRadiationPressure"
        native = is_java(force, *(f"org.orekit.forces.{path}" for path in own))
        assert native == (kind in ("free", "held") and name != "earth-radiation")
        worst = misses(o, run, name, force, rows).max()
        print(f"{kind} {name}: {worst:.2g}")
        assert worst < tolerance


@pytest.mark.poliastro
def test_each_force_moves_the_orbit_alike_in_orekit_and_poliastro(o, p, crafts, models):
    start, seconds = p.leo, 6000.0
    craft = crafts("mesh").replace(solar_arrays=[WING | {"cant": "24 deg"}])
    for model in models:
        run = gyrostat.simulate(start, craft, "nadir", duration=seconds, models=[model])
        ours = start.propagate(seconds * u.s, method=poliastro.cowell(start, run))
        force, law = orekit.force_model(model["name"], run), orekit.attitude_provider(run)
        theirs = o.position(o.numerical(force, law=law, tolerance=1e-7).propagate(o.date(seconds)))
        moved = np.linalg.norm(theirs - run.position[-1])
        apart = np.linalg.norm(ours.r.to_value(u.m) - theirs) / moved
        print(f"{model['name']}: {moved:.3g} m, alike to {apart:.2g}")
        assert moved > 0.05
        assert apart < 0.01


def test_a_force_that_calls_python_keeps_the_shadows_edges_as_events(o, crafts):
    def count(force):
        detectors = cast(force, FORCE).getEventDetectors()
        return len(each(detectors, "java.lang.Object"))

    native, called = (orekit.force_model("srp", crafts(kind)) for kind in ("free", "limited"))
    assert count(called) == count(native) == 4  # two edges each, of the Earth's and the Moon's


def densities(air, dates, position):
    air = cast(air, "org.orekit.models.earth.atmosphere.Atmosphere")
    return [air.getDensity(as_date(date), as_vector(position), gcrf()) for date in dates]


@pytest.mark.parametrize("three_hourly", [False, True])
@pytest.mark.parametrize("real", [False, pytest.param(True, marks=needs_data)])
def test_the_density_is_that_of_orekit_reading_the_file_itself(o, tmp_path, real, three_hourly):
    text, first = cssi(forecasts=False), "2026-05-28T01:00"
    if real:  # across the great storm of May 2024
        text = gyrostat.inputs.reading.read_text(
            DATA / "orekit-data-full/SpaceWeather-All-v1.2.txt.gz"
        )
        first = "2024-05-06T01:00"
    path, position = saved(tmp_path, text), [5e6, 3e6, 3.5e6]
    model = Aero(space_weather=path, three_hourly_ap=three_hourly)
    dates = gyrostat.inputs.times.as_epoch(first) + np.arange(0, 220, 5.3) * u.h
    data = java("org.orekit.models.earth.atmosphere.data.CssiSpaceWeatherData")
    theirs = o.NRLMSISE00(
        data(java("org.orekit.data.DataSource")(str(path))), mean_sun(), o.earth()
    )
    expected = densities(theirs.withSwitch(9, -1) if three_hourly else theirs, dates, position)
    print(np.abs(model.density(position, dates) / expected - 1).max())
    assert model.density(position, dates) == pytest.approx(expected, rel=air_tolerance(), abs=0)
    assert densities(atmosphere(model), dates, position) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("date", "covered"),
    [
        ("2026-05-25T23:59", False),
        ("2026-05-26T00:01", True),
        ("2026-07-10T00:00", True),
        ("2026-08-31T23:59", True),
        ("2026-09-01T00:01", False),
    ],
)
def test_orekit_covers_the_dates_that_the_loop_does(o, tmp_path, date, covered):
    model = Aero(space_weather=saved(tmp_path, celestrak()), forecast_ap=9)
    when, position = gyrostat.inputs.times.as_epoch(date), [0, 6e6, 3.2e6]
    if covered:
        expected = [model.density(position, when)]
        assert densities(atmosphere(model), [when], position) == pytest.approx(
            expected, air_tolerance(), 0
        )
    else:
        with pytest.raises(InputError), explained():
            densities(atmosphere(model), [when], position)


def knocke(o, body, degrees):
    if not is_at_least(13, 1, 9):
        pytest.skip("this Orekit's Knocke model may stop at the wrong horizon")
    return o.KnockeRediffusedForceModel(orekit.sun(), body, EARTH_RADIUS, np.radians(degrees))


@pytest.mark.parametrize("height", [400e3, 800e3, 23222e3])
def test_earth_radiation_on_a_sphere_is_that_of_orekits_knocke_model(o, height):
    ball = trimesh.creation.icosphere(3)
    areas = 4 * ball.area_faces / ball.area  # a cross-section of 1 m²
    facets = [{"area": a, "normal": n} for a, n in zip(areas, ball.face_normals, strict=True)]
    craft = gyrostat.Spacecraft(mass=1, inertia=[1, 1, 1], facets=facets)
    ours = loads_of(craft, flux=OREKITS_FLUX)
    theirs, worst = knocke(o, o.IsotropicRadiationSingleCoefficient(1.0, 1.0), 1), 0
    for t, position, attitude in places(height, 8):
        state = state_at(o, EPOCH, t, position, np.cross(position, [0, 0, 1e-4]), [1, 0, 0, 0])
        expected, force = (
            acceleration(theirs, state),
            attitude.apply(ours(t, position, attitude)[0]),
        )
        worst = max(worst, np.linalg.norm(force - expected) / np.linalg.norm(expected))
    print(f"{worst:.2g}")
    assert worst < 0.01


def test_on_panels_it_is_orekits_knocke_model_applied_beam_by_beam_and_not_to_their_sum(o):
    craft = gyrostat.Spacecraft(mass=1, inertia=[1, 1, 1], box={"size": [3, 1.5, 2]})
    box = o.BoxAndSolarArraySpacecraft.buildBox(3.0, 1.5, 2.0, 2.2, 0.0, 1.0, 0.0)
    body = o.BoxAndSolarArraySpacecraft(box)
    model, one = knocke(o, body, 1), doubles([1.0])
    position, sun = np.array([0, -6.5e6, 3.05e6]), as_vector(sun_position(EPOCH, 0.0))
    down = Rotation.align_vectors([-position], [[0, 0, 1]])[0]
    state = state_at(o, EPOCH, 0, position, [7e3, 0, 0], np.roll(down.as_quat(), 1))
    ground, area = patches(position, 3000)
    beams = [model.computeElementaryFlux(state, as_vector(patch), sun, area) for patch in ground]
    summed = np.sum([xyz(body.radiationPressureAcceleration(state, b, one)) for b in beams], axis=0)
    ours = down.apply(loads_of(craft, flux=OREKITS_FLUX)(0.0, position, down)[0])
    exact = down.apply(brute_force(craft, 0.0, position, down, OREKITS_FLUX)[0])
    apart = [np.linalg.norm(f - exact) / np.linalg.norm(exact) for f in (summed, ours)]
    print(apart, np.linalg.norm(ours - summed) / np.linalg.norm(summed))
    assert max(apart) < 0.01
    assert np.linalg.norm(ours - summed) < 0.01 * np.linalg.norm(summed)
    # As a force model it lights the face below alone, though the sides see the Earth too.
    share = np.linalg.norm(acceleration(model, state)) / np.linalg.norm(exact)
    assert share == pytest.approx(2 / 3, abs=0.02)
