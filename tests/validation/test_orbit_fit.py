"""What a fit recovers from orbits that are simulated here with known forces."""

import json
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest

import gyrostat
from formats.messages import START, kepler, message, oem_segment, saved, sp3
from gyrostat import InputError
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.kernel import ZERO, kernel
from gyrostat.orbits.sampling import sample_orbit
from gyrostat_adapters import orekit, write_results
from gyrostat_adapters.orekit.bridge import as_list, cast, implement, java
from gyrostat_adapters.orekit.values import as_dates, as_vector, gcrf, state_row, xyz
from gyrostat_adapters.validation import validate
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.surfaces import Surfaces, plates

LOW = {"semi_major_axis": "8200 km", "eccentricity": 0.001, "inclination": "63 deg"}
HIGH = {"semi_major_axis": "26600 km", "eccentricity": 0.001, "inclination": "55 deg"}
T_LOW, T_HIGH = np.arange(0.0, 12001, 150), np.arange(0.0, 43201, 600)
CRAFT = gyrostat.Spacecraft(
    mass=200,
    inertia=[30, 40, 50],
    box={"size": [1, 1, 2], "specular": 0.3, "diffuse": 0.2},
    solar_arrays=[{"area": 5, "axis": [0, 1, 0]}],
)


def unit(vector):
    return vector / np.linalg.norm(vector)


def pushing(acceleration):
    """Return a function of position, velocity and the Sun's position as an Orekit force."""

    def add(state, equations):
        row = np.array(state_row(state.getPVCoordinates()))
        sun = orekit.sun().getPVCoordinates(state.getDate(), gcrf()).getPosition()
        push = acceleration(row[:3], row[3:], np.array(xyz(sun)))
        equations.addNonKeplerianAcceleration(as_vector(push))

    force = SimpleNamespace(
        addContribution=add,
        getParametersDrivers=lambda: as_list([]),
        dependsOnPositionOnly=lambda: False,
        dependsOnAttitudeRate=lambda: False,
        getEventDetectors=lambda *_: cast(as_list([]), "java.util.Collection").stream(),
        init=lambda *_: None,
    )
    return implement("org.orekit.forces.ForceModel", force)


def simulated(elements, t, forces, attitude=None, mass=1000.0):
    orbit = kepler(**elements)
    state, surfaces = orbit.state(0), Surfaces(attitude, mass, forces, {})
    return Dynamics(orbit.epoch, t, state, np.linalg.norm(state[:3]), surfaces).full(state, [])


def in_sunlight(elements, t, **forces):
    """Return the orbit of the box and wing at nadir, under its own SRP and any other forces."""
    forces["sunlight"] = orekit.force_model("srp", CRAFT)
    return simulated(elements, t, forces, orekit.attitude_provider("nadir"), CRAFT.mass)


def oem(folder, t, states):
    return saved(folder, message("OEM", 2, oem_segment(t, states)))


def scenario(**changes):
    given = {"orbit": {"source": "kepler", "epoch": START} | LOW, "duration": 1}
    return gyrostat.Scenario(**given | {"spacecraft": CRAFT, "attitude": "nadir"} | changes)


def test_ecoms_terms_are_recovered_with_their_signs_at_gnss_height(tmp_path):
    true = {"Y0": 0.8e-9, "B0": -2e-9, "Bc": 3e-9, "Bs": -1.5e-9}

    def ecom(position, velocity, sun):
        towards_sun, normal = unit(sun - position), unit(np.cross(position, velocity))
        y = unit(np.cross(towards_sun, position))
        angle = np.arctan2(normal @ np.cross(sun, position), sun @ position)
        b = true["B0"] + true["Bc"] * np.cos(angle) + true["Bs"] * np.sin(angle)
        return true["Y0"] * y + b * np.cross(towards_sun, y)

    path = oem(tmp_path, T_HIGH, in_sunlight(HIGH | {"raan": "70 deg"}, T_HIGH, ecom=pushing(ecom)))
    write_results(validate(path, scenario=scenario(), empirical=True), tmp_path / "out")
    printed = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert printed["empirical"] == pytest.approx(true, abs=1e-10)
    assert printed["scales"] == pytest.approx({"srp": 1}, abs=0.01)
    assert printed["rms"] < 0.002
    assert "nm/s²" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_once_a_revolution_terms_are_recovered_by_argument_of_latitude(tmp_path):
    true = {
        "along_track_cos": 2e-8,
        "along_track_sin": -1e-8,
        "cross_track_cos": -3e-8,
        "cross_track_sin": 4e-8,
    }

    def waves(position, velocity, _):
        normal = unit(np.cross(position, velocity))
        node, radial = unit(np.cross([0, 0, 1], normal)), unit(position)
        phases = node @ radial, np.cross(node, radial) @ normal
        along, across = np.reshape(list(true.values()), (2, 2)) @ phases
        return along * np.cross(normal, radial) + across * normal

    elements = LOW | {"raan": "200 deg", "true_anomaly": "130 deg"}
    path = oem(tmp_path, T_LOW, in_sunlight(elements, T_LOW, waves=pushing(waves)))
    result = validate(path, scenario=scenario(), empirical=True, hold="srp")
    assert result.empirical == pytest.approx(true, abs=1e-9)
    assert result.rms < 0.003
    assert "cross_track_sin" in str(result)


def test_an_earth_fixed_file_is_read_with_the_sub_daily_orientation(tmp_path):
    states, epoch = in_sunlight(HIGH, T_HIGH), kepler().epoch
    conventions = java("org.orekit.utils.IERSConventions").IERS_2010
    itrf = java("org.orekit.frames.FramesFactory").getITRF(conventions, False)
    fixed = np.zeros_like(states)
    for row, date in enumerate(as_dates(epoch, T_HIGH)):
        turn = gcrf().getTransformTo(itrf, date).getRotation()
        fixed[row, :3] = xyz(turn.applyTo(as_vector(states[row, :3])))
    as_read = (rotation_to_gcrf("ITRF", epoch, T_HIGH) @ fixed[:, :3, None])[..., 0]
    assert np.abs(as_read - states[:, :3]).max() > 0.03
    result = validate(saved(tmp_path, sp3(T_HIGH, fixed)), scenario=scenario())
    assert result.max < 0.003  # the file's last digit is 1 mm
    assert result.state[:3] == pytest.approx(states[0, :3], abs=0.002)


@kernel
def _recoil(state, parameters):
    return (0.0, parameters.force, -parameters.force), ZERO


class Antenna(gyrostat.Model):
    name = "antenna"

    force: float = 2e-5

    def prepare(self, context):
        return gyrostat.Loads(_recoil, force=self.force)


class DeclaredAntenna(Antenna):
    effect = "antenna thrust"
    least_scale = 0.0


@pytest.fixture(scope="module")
def recoiling(tmp_path_factory):
    """An orbit of the box and wing under its own SRP, and 1.5 times the antenna's thrust."""
    states = in_sunlight(LOW, T_LOW[:50], recoil=orekit.force_model(Antenna(force=3e-5), CRAFT))
    return oem(tmp_path_factory.mktemp("recoiling"), T_LOW[:50], states)


def test_a_third_partys_force_is_scaled_on_request(recoiling):
    flown, shares = scenario(models=["srp", Antenna()]), []
    result = validate(recoiling, scenario=flown, scale=["antenna"], progress=shares.append)
    assert result.scales == pytest.approx({"srp": 1, "antenna": 1.5}, abs=0.01)
    assert shares == sorted(shares)
    assert len(set(shares)) > 20
    assert (shares[0] < 0.11, shares[-1]) == (True, 1)
    unscaled = validate(recoiling, scenario=flown)
    assert list(unscaled.scales) == ["srp"]
    assert "not scaled" in unscaled.forces["antenna"]
    assert unscaled.rms > 0.02 > 5 * result.rms


def test_a_model_that_declares_a_scale_gets_one_and_a_held_one_does_not(recoiling):
    result = validate(recoiling, scenario=scenario(models=[DeclaredAntenna()]), hold=["SRP"])
    assert result.scales == pytest.approx({"antenna": 1.5}, abs=0.01)
    assert result.forces["antenna"].startswith("antenna thrust")
    assert "[models.earth-radiation]" in result.omitted["earth-radiation"]
    assert "earth-radiation" not in result.forces


def test_a_scenarios_own_force_acts_beside_the_plates(tmp_path):
    bare = CRAFT.replace(box=None, solar_arrays=[], mass=1000)
    forces = plates(1e7).forces | {"recoil": orekit.force_model(Antenna(force=-2e-4), bare)}
    t = T_LOW[:50]
    path = oem(tmp_path, t, simulated(LOW, t, forces, orekit.attitude_provider("nadir")))
    flown = scenario(spacecraft=bare, models=[Antenna(force=1e-4)])
    result = validate(path, scenario=flown, scale="antenna")
    assert result.scales == pytest.approx({"srp": 1, "antenna": -2}, abs=0.02)
    assert any("plates stand in" in note for note in result.notes)


def test_the_reported_residuals_are_those_of_a_propagation_of_the_reported_fit(recoiling):
    result = validate(recoiling)
    surfaces = plates(8.2e6)
    dynamics = Dynamics(result.epoch, result.t, result.state, 8.19e6, surfaces)
    again = dynamics.full(result.state, list(result.scales.values()))
    true = sample_orbit({"source": "oem", "file": recoiling}, duration=result.t[-1])
    misses = np.linalg.norm(true.position(result.t) - again[:, :3], axis=1)
    assert np.linalg.norm(result.residuals, axis=1) == pytest.approx(misses, abs=0.003)


def test_a_scale_that_the_arc_cannot_tell_is_noted(tmp_path):
    noise = np.random.default_rng(1).normal(0, 1, (12, 6)) * np.repeat([0.5, 1e-4], 3)
    t = T_LOW[:12]
    result = validate(oem(tmp_path, t, in_sunlight(LOW, t) + noise), scenario=scenario())
    assert any("says little about the solar radiation" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"scale": "srpp"}, 'scale = "srpp" is no model of this fit. Did you mean "srp"'),
        ({"hold": ["aero"]}, 'hold = "aero" is no model of this fit'),
        ({"hold": "srp", "scale": "srp"}, "also to be scaled"),
        ({"scale": 2}, "names of models"),
    ],
)
def test_a_scale_that_cannot_be_had_is_refused(recoiling, options, said):
    with pytest.raises(InputError, match=said):
        validate(recoiling, **options)


def test_space_weather_among_orekits_data_is_used_on_the_dates_that_it_covers(tmp_path):
    # Orekit's data stays in the process, so this file covers days that no other test uses.
    heading = "DATE,F10.7_OBS,F10.7_OBS_CENTER81,AP_AVG," + ",".join(f"AP{n}" for n in range(1, 9))
    rows = [f"2013-05-{day},240,220" + ",30" * 9 for day in range(10, 16)]
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("orekit-data/weather/SW-All.csv", "\n".join([heading, *rows]))
    start, t = "2013-05-12T00:00:00", T_LOW[:30]
    drag = orekit.force_model("aero", CRAFT, f107=240, f107_mean=220, ap=30)
    states = in_sunlight(LOW | {"semi_major_axis": "6900 km", "epoch": start}, t, drag=drag)
    path = saved(tmp_path, message("OEM", 2, oem_segment(t, states, start=start)))
    result = validate(path, scenario=scenario(), hold="srp", orekit_data=tmp_path / "data.zip")
    assert result.scales["aero"] == pytest.approx(1, abs=0.01)
    assert "SW-All.csv" in result.forces["aero"]
    assert "space-weather" not in result.omitted

    own = scenario(models=[{"name": "aero", "f107": 150}])
    steady = validate(path, scenario=own, hold="srp")
    assert steady.scales["aero"] > 2
    assert "the scenario" in steady.omitted["space-weather"]

    later = validate(oem(tmp_path, t[:8], states[:8]), scenario=scenario(), hold=["srp", "aero"])
    assert "no daily indices for these dates" in later.omitted["space-weather"]
