"""Each export, read back by a program that is not ours."""

import json
import os
import subprocess
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from scipy.spatial.transform import Rotation, Slerp

import gyrostat
from formats.messages import miss, orekit_motion, replay
from gyrostat.environment.ephemeris import Piecewise
from gyrostat.inputs import times
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_orbit, example_spacecraft
from gyrostat_adapters import export, orekit
from gyrostat_adapters.orekit.jvm import java
from gyrostat_adapters.orekit.values import as_dates, gcrf, state_row
from support import CASES, ROOT, cli

spiceypy = pytest.importorskip("spiceypy")
pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

NAME = "<b>Pléiades</b> 'x'\n\\begindata\nEND Attitude"
EPOCH, BURN = "2016-12-31T23:58:00.25", 1234.5
CESIUM = Path(os.environ.get("GYROSTAT_TEST_CESIUM") or ROOT / ".venv" / "node_modules")
CESIUM /= "@cesium/engine"


class Burning(gyrostat.OrbitSource):
    name = "burning"

    def trajectory(self, epoch, duration):
        coast = sample_orbit(example_orbit() | {"epoch": EPOCH}, duration=duration)

        def states(t):
            change = np.outer(t >= BURN, [1.0, 2.0, -0.5])
            return coast.state(t) + np.hstack([change * (t - BURN)[:, None], change])

        return Piecewise(states, [BURN])


@pytest.fixture(scope="module")
def run():
    """A saturated slew about no body axis, over a leap second; then nadir, through a burn."""
    initial = {"offset": ["100 deg", "-60 deg", "20 deg"]}
    craft = example_spacecraft()
    return gyrostat.simulate(
        Burning(), craft, "nadir", duration=3000, epoch=EPOCH, initial=initial, name=NAME
    )


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / ("a folder's name that is long " * 3).strip()
    export(run, ["stk", "czml", "spice", "oem", "aem", "gmat"], path)
    return path


@pytest.fixture(scope="module")
def t(run):
    random = np.random.default_rng(5)
    busy = random.choice(run.knots.t, 200) + random.uniform(-1, 1, 200)
    edges = [0, run.duration, 119.5, 120.25, 121, BURN - 0.01, BURN + 0.01]
    return np.r_[edges, busy, random.uniform(0, run.duration, 100)].clip(0, run.duration)


@pytest.fixture
def kernels():
    yield spiceypy.furnsh
    spiceypy.kclear()


def test_spice_reads_the_attitude_the_rate_and_the_orbit_from_our_kernels_alone(
    run, folder, t, kernels
):
    kernels(str(folder / "kernels.tm"))
    dates = [spiceypy.str2et(date) for date in times.time_at(run.epoch, t.round(6)).isot]
    t = t.round(6)
    both = [spiceypy.xf2rav(spiceypy.sxform("J2000", "GYROSTAT_999_BODY", et)) for et in dates]
    assert miss(Rotation.from_matrix([m.T for m, _ in both]), run.attitude(t)) < 5e-6
    assert np.abs([m @ rate for m, rate in both] - run.motion(t).rate).max() < 1e-4
    states = [spiceypy.spkezr("GYROSTAT_999", et, "J2000", "NONE", "EARTH")[0] for et in dates]
    assert np.abs(1e3 * np.array(states) - run.ephemeris.state(t)).max() < 0.012


def test_two_spacecraft_can_be_loaded_together(run, folder, tmp_path, kernels):
    other = gyrostat.load(CASES / "slew.toml").run()
    export(other, "SPICE", tmp_path, naif_id=-123456)
    assert spiceypy.ktotal("ALL") == 0
    for each in (folder, tmp_path):
        kernels(str(each / "kernels.tm"))
    for flown, name in ((run, "GYROSTAT_999_BODY"), (other, "GYROSTAT_123456_BODY")):
        date = spiceypy.str2et(times.time_at(flown.epoch, 40.0).isot)
        found = Rotation.from_matrix(spiceypy.pxform(name, "J2000", date))
        assert miss(found, flown.attitude(40.0)) < 5e-6


def test_orekit_reads_stks_ephemeris_with_a_segment_for_each_side_of_a_burn(run, folder, t):
    orekit.start()
    package = "org.orekit.files.stk.STKEphemerisFile"
    frames = java("java.util.HashMap")()
    frames.put(java(f"{package}$STKCoordinateSystem").ICRF, gcrf())
    utc = java("org.orekit.time.TimeScalesFactory").getUTC()
    parser = java(f"{package}Parser")("ours", run.ephemeris.central_body.mu, utc, frames)
    parsed = parser.parse(java("org.orekit.data.DataSource")(str(folder / "orbit.e")))
    satellite = parsed.getSatellites().get("ours")
    assert len(satellite.getSegments()) == 2
    theirs, t = satellite.getPropagator(), t.clip(1e-7, run.duration - 1e-7)
    rows = [state_row(theirs.getPVCoordinates(when, gcrf())) for when in as_dates(run.epoch, t)]
    assert np.abs(run.ephemeris.state(t) - rows).max() < 0.01


def stk_attitude(folder):
    head, data = (folder / "attitude.a").read_text("ascii").split("AttitudeTimeQuaternions\n")
    *lines, _, last = data.splitlines()
    assert last == "END Attitude"
    return head, np.loadtxt(lines)


def test_stks_attitude_takes_inertial_components_to_the_bodys(run, folder, t):
    head, rows = stk_attitude(folder)
    assert "ScenarioEpoch 31 Dec 2016 23:58:00.250000" in head.splitlines()
    assert f"NumberOfAttitudePoints {len(rows)}" in head.splitlines()
    assert "END Attitude" not in head.splitlines()
    assert miss(Slerp(rows[:, 0], Rotation.from_quat(rows[:, 1:]))(t), run.attitude(t)) < 5e-6
    # The matrix of a scalar-last quaternion, as Wertz and STK define it.
    (x, y, z), w = rows[0, 1:4], rows[0, 4]
    first_row = [x * x - y * y - z * z + w * w, 2 * (x * y + z * w), 2 * (x * z - y * w)]
    np.testing.assert_allclose(first_row, run.attitude(0).apply([1, 0, 0]), atol=1e-9)


def test_the_plain_aem_has_only_what_gmat_takes_and_orekit_reads_it(run, folder, t):
    path = folder / "attitude-gmat.aem"
    head, data = path.read_text("ascii").split("DATA_START\n")
    wanted = ["CCSDS_AEM_VERS = 1.0", "REF_FRAME_A = EME2000", "ATTITUDE_TYPE = QUATERNION"]
    assert {*wanted, "TIME_SYSTEM = UTC", "INTERPOLATION_METHOD = LINEAR"} <= {*head.splitlines()}
    rows = np.loadtxt(data.splitlines()[:-1], usecols=(1, 2, 3, 4))
    assert ((rows[1:] * rows[:-1]).sum(axis=1) > 0.8).all()  # GMAT heeds no change of sign
    t = t.clip(1e-7, run.duration - 1e-7)
    assert miss(orekit_motion(path, run.epoch, t)[0], run.attitude(t)) < 5e-6
    assert miss(replay(path).sample(t).attitude, run.attitude(t)) < 5e-6


@pytest.mark.skipif(not CESIUM.is_dir(), reason="Cesium is absent: run `make cesium`")
def test_cesium_finds_the_attitude_and_the_position_in_the_earths_axes(run, folder, t):
    script = Path(__file__).with_name("read_czml.mjs")
    command = ["node", script, CESIUM, folder / "run.czml", json.dumps(t.tolist())]
    read = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (read["name"], read["label"], read["html"]) == (NAME, NAME, None)
    packets = json.loads((folder / "run.czml").read_text())
    assert len(packets) > 4  # so the slight turns were shared out, as in any long run
    assert max(len(packet["orientation"]) for packet in packets[1:]) < 100
    assert read["start"] == "2016-12-31T23:58:00.250000Z"
    rows, dates = np.array(read["rows"]), times.time_at(run.epoch, t)
    with times.offline():
        axes = CartesianRepresentation(np.eye(3)[:, :, None].repeat(len(t), 2) * u.m)
        inertial = ITRS(axes, obstime=dates).transform_to(GCRS(obstime=dates))
    to_gcrf = Rotation.from_matrix(inertial.cartesian.xyz.value.transpose(2, 0, 1))
    assert miss(to_gcrf * Rotation.from_quat(rows[:, 3:]), run.attitude(t)) < 5e-6
    assert np.abs(to_gcrf.apply(rows[:, :3]) - run.ephemeris.position(t)).max() < 0.05


def test_a_jump_of_the_attitude_is_kept_in_formats_with_no_segments(tmp_path):
    class Jumping(gyrostat.Law):
        name = "jumping"

        def prepare(self, context):
            return Steps()

    class Steps(gyrostat.Guidance):
        def evaluate(self, t):
            turn = Rotation.from_rotvec(np.outer(t >= 10.5, [0.3, -2.0, 1.0]))
            return gyrostat.Motion(turn, np.zeros((len(t), 3)), np.zeros((len(t), 3)))

    craft = example_spacecraft()
    run = gyrostat.simulate(example_orbit(), craft, Jumping(), duration=20, controller="ideal")
    export(run, "stk", tmp_path)
    rows, t = stk_attitude(tmp_path)[1], np.array([5, 10.4999, 10.5001, 15])
    assert miss(Slerp(rows[:, 0], Rotation.from_quat(rows[:, 1:]))(t), run.attitude(t)) < 5e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formats": "cmzl"}, 'Did you mean "czml"'),
        ({"formats": []}, "The choices are"),
        ({"formats": ["stk", "spice"], "naif_id": 399}, "naif_id = 399 is not a spacecraft's"),
    ],
)
def test_a_refused_export_writes_nothing(run, tmp_path, options, message):
    with pytest.raises(gyrostat.InputError, match=message):
        export(run, folder=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_the_command_flies_a_scenario_and_names_its_files(tmp_path):
    result = cli(
        "export", CASES / "slew.toml", "--format", "stk", "--format=oem", "--out", tmp_path
    )
    names = ["attitude.a", "orbit.e", "orbit.oem"]
    assert result.output.splitlines() == [f"Wrote {tmp_path / name}" for name in names]


@pytest.mark.parametrize("body", ["mars", "moon"])
def test_a_saved_run_about_another_body_keeps_its_centre_in_every_export(body, tmp_path, kernels):
    orbit = {"source": "kepler", "body": body, "altitude": "300 km", "inclination": "70 deg"}
    flown = gyrostat.simulate(orbit, example_spacecraft(), "nadir", duration=900, epoch=EPOCH)
    flown.save(tmp_path / "saved")
    again, title = gyrostat.load_run(tmp_path / "saved"), flown.ephemeris.central_body.title
    assert f"about {title} from" in again._repr_html_()
    export(again, ["stk", "spice", "oem", "gmat"], tmp_path)
    kernels(str(tmp_path / "kernels.tm"))
    date = spiceypy.str2et(times.time_at(flown.epoch, 400.0).isot)
    state = spiceypy.spkezr("GYROSTAT_999", date, "J2000", "NONE", body)[0]
    assert np.abs(1e3 * state - flown.ephemeris.state(400.0)).max() < 0.012
    down = spiceypy.pxform("J2000", "GYROSTAT_999_BODY", date)[2]
    assert spiceypy.vsep(down, -state[:3]) < 1e-3
    for name in ("orbit.e", "attitude.a"):
        assert f"CentralBody {body.title()}" in (tmp_path / name).read_text().splitlines()
    for name in ("orbit.oem", "attitude-gmat.aem"):
        assert f"CENTER_NAME = {body.upper()}" in (tmp_path / name).read_text().splitlines()
    with pytest.raises(gyrostat.InputError, match=f"CZML belongs to the Earth alone.*{title}"):
        export(again, "czml", tmp_path)
