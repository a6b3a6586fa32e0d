"""A saved run, or a folder of results, gives back what was flown."""

import contextlib
import dataclasses
import io
import json
import resource
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.results.plots import plots_of
from gyrostat.results.saving import DERIVED
from gyrostat_adapters import to_astropy, write_report, write_results
from gyrostat_adapters.forces import Force, pushing_models
from support import CASES, ROOT

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
SCENARIO = gyrostat.load(RELEASE / "mission.toml")
BETWEEN = np.linspace(0, SCENARIO.duration, 997)


@pytest.fixture(scope="module")
def run():
    wanted = {"after": "20 min", "max_pointing_error": "0.1 deg"}
    name = 'Sonde "é" <b>\n'
    epoch = "2026-03-01T00:00:00.123456789"
    return SCENARIO.replace(name=name, epoch=epoch, output_step=60, requirements=wanted).run()


@pytest.fixture(scope="module")
def saved(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "a.run"
    run.save(path)
    return path


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    write_results(run, path := tmp_path_factory.mktemp("results"))
    return path


def plain(value):
    if dataclasses.is_dataclass(value):
        return {
            field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def assert_same(loaded, run):
    names = {field.name for field in dataclasses.fields(run) if field.name[0] != "_"}
    for name in (names | set(DERIVED)) - {"scenario", "ephemeris", "guidance", "knots"}:
        np.testing.assert_equal(plain(getattr(loaded, name)), plain(getattr(run, name)), name)
    t = np.linspace(0, run.duration, 997)
    np.testing.assert_equal(plain(loaded.motion(t)), plain(run.motion(t)))
    np.testing.assert_equal(loaded.ephemeris.state(t), run.ephemeris.state(t))
    np.testing.assert_equal(loaded.ephemeris.sunlight(t), run.ephemeris.sunlight(t))
    np.testing.assert_equal(plain(plots_of(loaded)), plain(plots_of(run)))
    assert (loaded.epoch.jd1, loaded.epoch.jd2) == (run.epoch.jd1, run.epoch.jd2)
    assert loaded.ephemeris.central_body == run.ephemeris.central_body


def through_a_file(run, folder):
    run.save(folder / "a.run")
    return gyrostat.load_run(folder / "a.run")


def test_a_file_gives_back_every_bit_and_so_does_its_copy(run, saved, tmp_path):
    loaded = gyrostat.load_run(saved)
    assert_same(loaded, run)
    assert loaded.scenario == run.scenario
    assert_same(through_a_file(loaded, tmp_path), run)
    assert (tmp_path / "a.run").read_bytes() == saved.read_bytes()


def test_a_loaded_scenario_flies_the_same_run_again(run, saved):
    assert gyrostat.load_run(saved).scenario.run().summary == run.summary


def test_numpy_alone_reads_the_file(run, saved):
    with np.load(saved, allow_pickle=False) as archive:
        np.testing.assert_equal(archive["quaternion"], run.quaternion)
        np.testing.assert_equal(archive["torques/srp"], run.torques["srp"])
        assert json.loads(archive["run.json"])["summary"] == run.summary


def test_the_dataframe_has_the_columns_of_history_csv(run, folder):
    table = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    frame = run.to_dataframe()
    assert tuple(frame.columns) == table.dtype.names
    np.testing.assert_equal(frame.to_numpy(), table.view(float).reshape(frame.shape))


@pytest.mark.parametrize("sequence", ["ZYX", "xyz", "ZXZ"])
def test_euler_angles_give_back_an_offset_from_each_frame(sequence):
    turn = Rotation.from_euler(sequence, [25, 40, -70], degrees=True)
    short = SCENARIO.replace(duration=100, controller="none", sensors={})
    for frame, changes in (
        ("lvlh", {"initial": {"offset": turn}}),
        ("command", {"initial": {"offset": turn}, "attitude": "sun-pointing"}),
        ("GCRF", {"initial": {"quaternion": turn}}),
    ):
        run = short.replace(models=[], **changes).run()
        angles = run.euler_angles(sequence, frame=frame, degrees=True)
        np.testing.assert_allclose(angles[0], [25, 40, -70])
    with pytest.raises(gyrostat.InputError, match='frame = "lvhl" is not known'):
        run.euler_angles(sequence, frame="lvhl")
    with pytest.raises(gyrostat.InputError, match="not an Euler sequence"):
        run.euler_angles("321")


def push(state, parameters):
    return (1e-3, 0.0, 0.0), (0.0, 1e-5, 0.0)


class Leak(gyrostat.Model):
    name = "leak"

    def prepare(self, context):
        return gyrostat.Loads(push)


class Brighter(type(gyrostat.model("srp"))):
    """It goes by the name of the model that it changes."""


@pytest.fixture(scope="module")
def foreign(run):
    orbit = to_astropy(run, times=np.arange(0, 3001.0, 30))
    models = [Leak(), Brighter(), "aero"]
    return (
        SCENARIO.replace(orbit=orbit, epoch=None, duration=2000, models=models)
        .replace(controller="lyapunov", output_step=100)
        .run()
    )


def test_a_run_loads_without_its_host_or_its_plugins_and_refuses_only_to_use_them(
    foreign, tmp_path
):
    loaded = through_a_file(foreign, tmp_path)
    assert_same(loaded, foreign)
    assert_same(through_a_file(loaded, tmp_path), foreign)
    leak, brighter, aero = pushing_models(loaded.scenario)
    assert aero == gyrostat.model("aero")
    for model, reason in ((leak, 'no model is named "leak"'), (brighter, "class was Brighter")):
        with pytest.raises(gyrostat.InputError, match=reason):
            Force(model, loaded.scenario.spacecraft, loaded.epoch, loaded.ephemeris)
    with pytest.raises(gyrostat.InputError, match=r"replace\(orbit=..., models=...\)"):
        loaded.scenario.run()
    mended = loaded.scenario.replace(orbit=foreign.scenario.orbit, models=foreign.scenario.models)
    assert mended.run().summary == foreign.summary


def test_a_file_carries_its_meshes(tmp_path):
    (source := tmp_path / "source").mkdir()
    shutil.copy(CASES / "mesh.obj", source / "bus.obj")
    craft = gyrostat.load(CASES / "mesh.toml").spacecraft
    craft = craft.replace(meshes=[craft.meshes[0].replace(file=source / "bus.obj")])
    run = gyrostat.simulate(
        SCENARIO.orbit, craft, "nadir", epoch=SCENARIO.epoch, duration=60, models="gravity-gradient"
    )
    run.save(tmp_path / "a.run")
    shutil.rmtree(source)
    (mesh,) = gyrostat.load_run(tmp_path / "a.run").scenario.spacecraft.meshes
    assert mesh.file.read_bytes() == (CASES / "mesh.obj").read_bytes()


def test_a_folder_gives_back_its_rows_exactly_and_the_attitude_between(run, folder, tmp_path):
    loaded = gyrostat.load_run(folder)
    assert loaded.summary == run.summary
    assert loaded.to_dataframe().equals(run.to_dataframe())
    np.testing.assert_equal(loaded.wheels, run.wheels)
    assert (loaded.attitude(BETWEEN).inv() * run.attitude(BETWEEN)).magnitude().max() < 1e-5
    assert abs(loaded.ephemeris.position(BETWEEN) - run.ephemeris.position(BETWEEN)).max() < 1e-3
    assert_same(through_a_file(loaded, tmp_path), loaded)


def test_a_folder_of_a_hosts_orbit_is_interpolated_between_its_rows(foreign, tmp_path):
    write_results(foreign, tmp_path)
    loaded, t = gyrostat.load_run(tmp_path), np.linspace(0, 2000, 333)
    assert abs(loaded.ephemeris.position(t) - foreign.ephemeris.position(t)).max() < 0.02


def test_a_folder_opens_with_gaps_in_a_column_or_saved_again_by_a_spreadsheet(folder, tmp_path):
    path = shutil.copytree(folder, tmp_path / "copy") / "history.csv"
    head, *rows = path.read_text().splitlines()
    path.write_text("\n".join([head + ",gaps", *(row + ",nan" for row in rows)]))
    assert np.isnan(gyrostat.load_run(path.parent).columns["gaps"]).all()
    path.write_text("\r\n".join([head, *rows]).replace(",", ";").replace(".", ","), "utf-8-sig")
    assert (
        gyrostat.load_run(path.parent)
        .to_dataframe()
        .equals(gyrostat.load_run(folder).to_dataframe())
    )


def test_a_folder_of_the_first_release_opens_and_says_what_it_lacks(tmp_path):
    with pytest.warns(gyrostat.GyrostatWarning, match="attitude.aem is missing"):
        loaded = gyrostat.load_run(RELEASE)
    table = np.genfromtxt(RELEASE / "history.csv", delimiter=",", names=True)
    np.testing.assert_equal(loaded.torques["aero"][:, 1], table["aero_torque_y"])
    np.testing.assert_allclose(loaded.motion(table["t"]).quaternion[:, 2] ** 2, table["qy"] ** 2)
    assert loaded.scenario == SCENARIO
    assert loaded.summary["pointing"]["settling_time"] == 900
    write_report(loaded, tmp_path / "report.html")
    assert "Wheels" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("history.csv", lambda text: text[: text.index("\n600.0")], "history.csv: Its times"),
        ("history.csv", lambda text: text.replace(",wy,", ",other,"), 'no column "wy"'),
        ("summary.json", lambda text: text[:-9], "summary.json: The saved run is damaged"),
        ("summary.json", lambda text: text.replace('n": 1,', 'n": 2,', 1), "newer gyrostat"),
        ("attitude.aem", lambda text: text[: len(text) // 2], "attitude.aem"),
    ],
)
def test_a_damaged_folder_is_refused_by_its_file(folder, tmp_path, name, change, message):
    path = shutil.copytree(folder, tmp_path / "copy") / name
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(gyrostat.InputError, match=message):
        gyrostat.load_run(path.parent)


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_a_changed_or_cut_file_is_refused_or_gives_the_same_run(run, saved, place, mask, cut):
    data = bytearray(saved.read_bytes())
    index = int(len(data) * (1 - place**4)) - 1  # mostly in the archive's directory, at its end
    data[index] ^= mask
    (path := saved.with_suffix(".changed")).write_bytes(data[: max(index, 0)] if cut else data)
    with contextlib.suppress(gyrostat.InputError):
        loaded = gyrostat.load_run(path)
        assert not cut
        assert_same(loaded, run)


def as_npy(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("run.json", lambda old: old.replace(b'n": 1,', b'n": 2,', 1), "newer gyrostat.* Upgrade"),
        ("run.json", lambda old: b"{}", "Not a saved run"),
        ("rate.npy", lambda old: as_npy(np.array([print])), "damaged"),
        ("knots/rate.npy", lambda old: as_npy(np.zeros((2, 3))), "damaged .* not of one length"),
    ],
)
def test_a_newer_or_altered_file_is_refused(saved, tmp_path, member, change, message):
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "b.run", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(gyrostat.InputError, match=f"b.run: .*{message}"):
        gyrostat.load_run(tmp_path / "b.run")


def test_what_is_not_a_run_is_named(tmp_path):
    for path, message in (
        (tmp_path / "none.run", "Cannot be read"),
        (RELEASE / "mission.toml", "Not a saved run"),
        (tmp_path, "no summary.json"),
    ):
        with pytest.raises(gyrostat.InputError, match=message):
            gyrostat.load_run(path)


def test_running_out_of_room_leaves_the_earlier_file(run, tmp_path):
    (path := tmp_path / "a.run").write_text("earlier")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, usual[1]))
    try:
        with pytest.raises(gyrostat.InputError, match="Cannot write here"):
            run.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "earlier")]
