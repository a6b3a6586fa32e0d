import numpy as np
import pytest

import gyrostat
from formats.messages import miss, orekit_motion, orekit_parse, replay
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_orbit, example_spacecraft
from gyrostat_adapters.formats import write_aem, write_oem, writers
from gyrostat_adapters.orekit.values import as_dates, gcrf, state_row
from support import CASES

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")


def flown(duration=9000, epoch="2016-12-31T23:58:00", **settings):
    """A saturated slew over the leap second, then nadir until the quaternion changes sign."""
    settings = {"initial": {"offset": ["100 deg", "-60 deg", "20 deg"]}} | settings
    orbit, craft = example_orbit() | {"epoch": epoch}, example_spacecraft()
    return gyrostat.simulate(orbit, craft, "nadir", duration=duration, **settings)


@pytest.fixture(scope="module")
def run():
    return flown(output_step=3000)


def probes(run):
    random = np.random.default_rng(3)
    busy = random.choice(run.knots.t, 300) + random.uniform(-2, 2, 300)
    t = np.r_[0, run.duration, 119.5, 120, 120.5, 121, busy, random.uniform(0, run.duration, 200)]
    return t.clip(1e-9, run.duration - 1e-9)


@pytest.mark.parametrize("version", [1, 2])
def test_orekit_and_we_recover_the_attitude_across_sign_changes_and_a_leap_second(
    tmp_path, run, version
):
    assert (np.diff(np.sign(run.knots.quaternion[:, 0])) != 0).any()
    write_aem(run, tmp_path / "a.aem", version=version)
    assert (tmp_path / "a.aem").read_text().startswith(f"CCSDS_AEM_VERS = {version}.0\n")
    t = probes(run)
    attitude, rate = orekit_motion(tmp_path / "a.aem", run.epoch, t)
    assert miss(attitude, run.attitude(t)) < 5e-6
    assert np.abs(rate - run.motion(t).rate).max() < 5e-5
    assert miss(replay(tmp_path / "a.aem").sample(t).attitude, run.attitude(t)) < 5e-6


@pytest.mark.parametrize("case", ["slew.toml", "imaging.toml", "../oracles/tumble.toml"])
def test_orekit_recovers_slews_and_tumbles_between_samples(tmp_path, case):
    run = gyrostat.load(CASES / case).run()
    write_aem(run, tmp_path / "a.aem")
    t = probes(run)
    assert miss(orekit_motion(tmp_path / "a.aem", run.epoch, t)[0], run.attitude(t)) < 5e-6
    assert miss(replay(tmp_path / "a.aem").sample(t).attitude, run.attitude(t)) < 5e-6


def test_a_sample_inside_the_leap_second_is_written_as_second_60(tmp_path):
    run = flown(120.5)
    write_aem(run, tmp_path / "a.aem")
    assert "STOP_TIME = 2016-12-31T23:59:60.500000" in (tmp_path / "a.aem").read_text()
    assert (
        miss(orekit_motion(tmp_path / "a.aem", run.epoch, [120.5])[0], run.attitude([120.5])) < 1e-9
    )
    assert replay(tmp_path / "a.aem").span == pytest.approx((0, 120.5), abs=1e-9)


def test_orekit_and_we_recover_the_orbit(tmp_path, run):
    write_oem(run, tmp_path / "a.oem")
    t, theirs = (
        probes(run),
        orekit_parse("Oem", tmp_path / "a.oem").getSegments()[0].getPropagator(),
    )
    rows = [state_row(theirs.getPVCoordinates(when, gcrf())) for when in as_dates(run.epoch, t)]
    assert np.abs(run.ephemeris.state(t) - rows).max() < 0.01
    ours = sample_orbit({"source": "oem", "file": tmp_path / "a.oem"}, duration=run.duration)
    assert np.abs(run.ephemeris.state(t) - ours.state(t)).max() < 0.01


@pytest.mark.parametrize("duration", [0.001, 1 / 3, 100])
def test_the_files_cover_a_run_whose_dates_are_not_whole_microseconds(tmp_path, duration):
    first = flown(duration, epoch="2020-01-01T00:00:00.1234567")
    write_aem(first, tmp_path / "a.aem")
    write_oem(first, tmp_path / "a.oem")
    again = first.scenario.replace(
        epoch=first.epoch,
        orbit={"source": "oem", "file": tmp_path / "a.oem"},
        attitude={"name": "aem", "file": tmp_path / "a.aem"},
        controller="ideal",
        initial={},
    ).run()
    assert np.abs(again.position[[0, -1]] - first.position[[0, -1]]).max() < 1e-3
    assert miss(again.attitude(first.t), first.attitude(first.t)) < 5e-6


@pytest.mark.parametrize(
    "name",
    ["a\nMETA_STOP\r\nx\u2028y", "<b>&amp;</b> = 1", "=cmd()", "Pléiades [km]", "Ж" * 999, " "],
)
def test_any_name_stays_one_line_of_text(tmp_path, name):
    run = flown(10, name=name)
    for kind, write in (("Aem", write_aem), ("Oem", write_oem)):
        write(run, tmp_path / "file")
        lines = (tmp_path / "file").read_text(encoding="ascii").splitlines()
        assert lines.count("META_STOP") == 1
        assert max(map(len, lines)) <= 254
        read = orekit_parse(kind, tmp_path / "file").getSegments()[0].getMetadata().getObjectName()
        written = next(line for line in lines if line.startswith("OBJECT_NAME")).upper()
        assert str(read).upper() in (written[14:], written[14:].replace("_", " "))


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path, run, monkeypatch):
    path = tmp_path / "a.aem"
    path.write_text("earlier")
    lines = writers._lines

    def interrupted(epoch, t, values, form):
        yield from lines(epoch, t, values, form)
        if len(t) > 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(writers, "_lines", interrupted)
    for write in (write_aem, write_oem):
        with pytest.raises(KeyboardInterrupt):
            write(run, path)
        assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "earlier")]


def test_an_unknown_version_is_refused(tmp_path, run):
    with pytest.raises(gyrostat.InputError, match="Give 1 or 2"):
        write_aem(run, tmp_path / "a.aem", version=3)
