import gzip

import numpy as np
import pytest

import gyrostat
from formats.messages import (
    START,
    date,
    kepler,
    message,
    oem_segment,
    orekit_parse,
    orekit_xml,
    saved,
    sp3,
)
from gyrostat import GyrostatWarning, InputError
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs.times import as_epoch, seconds_since
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_orbit_source
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.jvm import java
from gyrostat_adapters.orekit.values import as_dates, as_vectors, gcrf, state_row
from support import DATA, cli, needs_data

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

T = np.arange(0.0, 6001, 60)
BETWEEN = np.random.default_rng(2).uniform(0, 6000, 300)
GNSS = DATA / "sp3" / "COD0MGXFIN_20183640000_01D_05M_ORB.SP3.gz"
SENTINEL = DATA / "sp3" / "ssas3a20.b18358.e19003.DG_.sp3.gz"


@pytest.fixture(scope="module")
def truth():
    return kepler()


def follow(source, path, duration=6000, epoch=None, **options):
    return sample_orbit({"source": source, "file": path} | options, duration=duration, epoch=epoch)


def worst(first, second, t=BETWEEN):
    return np.linalg.norm((first.state(t) - second.state(t)).reshape(-1, 2, 3), axis=2).max(axis=0)


def orekit_frame(name):
    orekit.start()
    frames, conventions = (
        java("org.orekit.frames.FramesFactory"),
        java("org.orekit.utils.IERSConventions").IERS_2010,
    )
    plain = name in ("EME2000", "TEME", "GCRF")
    arguments = () if plain else (conventions,) if name == "MOD" else (conventions, True)
    return getattr(frames, f"get{name}")(*arguments)


def in_frame(truth, name):
    """The true states in another frame, by Orekit."""
    frame, coordinates = orekit_frame(name), java("org.orekit.utils.PVCoordinates")
    rows = []
    for when, state in zip(as_dates(truth.epoch, T), truth.state(T), strict=True):
        given = coordinates(*as_vectors(state.reshape(2, 3)))
        rows.append(state_row(gcrf().getTransformTo(frame, when).transformPVCoordinates(given)))
    return np.array(rows)


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "MOD", "TOD", "CIRF", "TEME", "GTOD", "ITRF"])
def test_an_oem_in_any_frame_gives_the_true_orbit(tmp_path, truth, frame):
    text = message("OEM", 2, oem_segment(T, in_frame(truth, frame), REF_FRAME=frame))
    position, velocity = worst(follow("oem", saved(tmp_path, text)), truth)
    assert position < (2.5 if frame == "TEME" else 0.05)
    assert velocity < (3e-3 if frame == "TEME" else 2e-4)


def test_a_frame_of_date_is_held_still_at_its_epoch(tmp_path, truth):
    turn = rotation_to_gcrf("TOD", as_epoch("2010-01-01"), [0])[0]
    states = (truth.state(T).reshape(-1, 3) @ turn).reshape(-1, 6)
    text = message("OEM", 2, oem_segment(T, states, REF_FRAME="TOD", REF_FRAME_EPOCH="2010-001"))
    assert worst(follow("oem", saved(tmp_path, text)), truth)[0] < 0.02


def test_xml_accelerations_covariances_and_reversed_lines_change_nothing(tmp_path, truth):
    plain = saved(tmp_path, message("OEM", 3, oem_segment(T, truth.state(T))))
    rows = np.hstack([truth.state(T), truth.state(T, 1)[:, 3:]])
    covariance = f"COVARIANCE_START\nEPOCH = {START}\n1e-4\n1e-5 1e-4\nCOVARIANCE_STOP\n"
    for text in (
        message("OEM", 2, oem_segment(T, rows), covariance),
        message("OEM", 1, oem_segment(T[::-1], rows[::-1])),
        gzip.compress(orekit_xml("Oem", plain).encode()),
    ):
        assert worst(follow("oem", saved(tmp_path, text, "other")), follow("oem", plain))[0] < 1e-6


def test_a_burn_between_segments_is_not_smoothed_over(tmp_path, truth):
    state = truth.state(3000)
    burnt = {"source": "state", "position": state[:3], "velocity": state[3:] + 20}
    after = sample_orbit(burnt, epoch=date(3000), duration=3000)
    segments = oem_segment(T[:51], truth.state(T[:51])), oem_segment(T[50:], after.state(T[:51]))
    orbit = follow("oem", saved(tmp_path, message("OEM", 2, *segments)))
    near = np.array([1.0, 10, 100, 1000])
    assert np.abs(orbit.position(3000 - near) - truth.position(3000 - near)).max() < 0.05
    assert np.abs(orbit.position(3000 + near) - after.position(near)).max() < 0.05


def test_an_eccentric_orbit_with_uneven_steps_is_followed(tmp_path):
    heo = kepler(40000, semi_major_axis="26600 km", eccentricity=0.72)
    t = np.round(heo.knots[::2], 3).clip(0, 40000)
    orbit = follow("oem", saved(tmp_path, message("OEM", 2, oem_segment(t, heo.state(t)))), t[-1])
    assert worst(orbit, heo, BETWEEN / 6000 * t[-1])[0] < 0.1


def test_a_leap_second_is_counted(tmp_path, truth):
    start = "2016-12-31T23:10:00"
    labels = np.where(T > 3000, T - 1, T)
    text = message("OEM", 2, oem_segment(labels, truth.state(T), start=start))
    text = text.replace("2017-01-01T00:00:00.000000", "2016-12-31T23:59:60.000000")
    assert worst(follow("oem", saved(tmp_path, text)), truth)[0] < 0.02


def test_a_coarse_oem_says_how_wrong_it_is_and_a_coarser_one_is_refused(tmp_path):
    truth = kepler(6000, semi_major_axis="9000 km", eccentricity=0.25)
    path = saved(tmp_path, message("OEM", 2, oem_segment(T[::10], truth.state(T[::10]))))
    with pytest.warns(GyrostatWarning, match="too coarse") as caught:
        actual = worst(follow("oem", path), truth)[0]
    assert 1 / 3 < float(str(caught[0].message).split()[-2]) / actual < 3
    path = saved(tmp_path, message("OEM", 2, oem_segment(T[::25], truth.state(T[::25]))))
    with pytest.raises(InputError, match=r"Too coarse.* 25 min apart.* step of"):
        follow("oem", path)


def test_a_wild_sample_spoils_only_the_runs_that_pass_it(tmp_path, truth):
    states = truth.state(T)
    states[80, 0] += 3e5
    path = saved(tmp_path, message("OEM", 2, oem_segment(T, states)))
    assert worst(follow("oem", path, 3000), truth, BETWEEN / 2)[0] < 0.02
    with pytest.raises(InputError, match="not lie on a smooth orbit"):
        follow("oem", path)


def test_wrong_units_are_noticed(tmp_path, truth):
    with pytest.raises(InputError, match=r"line 13: .*its unit is km"):
        follow("oem", saved(tmp_path, message("OEM", 2, oem_segment(T, truth.state(T) / 1e3))))
    states = truth.state(T) * np.repeat([1, 1e3], 3)
    with pytest.warns(GyrostatWarning, match="velocities do not match"):
        orbit = follow("oem", saved(tmp_path, message("OEM", 2, oem_segment(T, states))))
    assert worst(orbit, truth)[0] < 0.05


def test_nothing_is_extrapolated(tmp_path, truth):
    path = saved(tmp_path, message("OEM", 2, oem_segment(T, truth.state(T))))
    for epoch, duration in ((None, 6000.01), (date(-0.01), 100), ("2021-01-01", 1)):
        with pytest.raises(InputError, match="covers 2020-03-01T00:00:00 UTC to 2020-03-01T01:40"):
            follow("oem", path, duration, epoch)


@pytest.mark.parametrize(("system", "ahead"), [("UTC", 0), ("GPS", 18), ("TAI", 37), ("BDT", 4)])
@pytest.mark.parametrize("velocities", [False, True])
def test_an_sp3_gives_the_true_orbit(tmp_path, truth, system, ahead, velocities):
    text = sp3(T + ahead, in_frame(truth, "ITRF"), system, velocities, others=["G07"])
    position, velocity = worst(follow("sp3", saved(tmp_path, text), satellite="l1"), truth)
    assert position < 0.05
    assert velocity < 3e-3


def test_sp3_positions_that_are_not_known_are_left_out(tmp_path, truth):
    states = truth.state(T)
    states[[0, 40]] = 0
    orbit = follow("sp3", saved(tmp_path, sp3(T, states, frame="GCRF")), 5000)
    assert seconds_since(truth.epoch, orbit.epoch) == pytest.approx(60, abs=1e-6)
    assert np.abs(orbit.position(BETWEEN / 2) - truth.position(BETWEEN / 2 + 60)).max() < 0.05
    states[40:60] = 0
    with pytest.raises(InputError, match="21 min apart"):
        follow("sp3", saved(tmp_path, sp3(T, states, frame="GCRF")), 5000)


def test_sp3_satellites_are_listed_when_the_choice_is_missing_or_wrong(tmp_path, truth):
    path = saved(tmp_path, sp3(T, truth.state(T), others=["  7"]))
    with pytest.raises(InputError, match=r"2 satellites.*G07 L01"):
        follow("sp3", path)
    with pytest.raises(InputError, match=r'no satellite "X99".*G07, L01'):
        follow("sp3", path, satellite="X99")


def test_files_that_are_cut_short_say_so(tmp_path, truth):
    text = sp3(T, truth.state(T), frame="GCRF")
    with pytest.warns(GyrostatWarning, match="cut short"):
        orbit = follow("sp3", saved(tmp_path, text[: text.index("*  2020  3  1  1") - 20]), 3480)
    assert worst(orbit, truth, BETWEEN / 2)[0] < 0.05
    lines = message("OEM", 2, oem_segment(T, truth.state(T))).splitlines()
    with pytest.warns(GyrostatWarning, match="cut short"):
        follow("oem", saved(tmp_path, "\n".join(lines[:50])), 600)


def test_a_scenario_names_its_files_relative_to_itself(tmp_path, truth):
    saved(tmp_path, sp3(T, truth.state(T), frame="GCRF"), "orbit.sp3")
    scenario = """duration = "10 min"
        orbit = { source = "sp3", file = "orbit.sp3" }
        spacecraft = { mass = 10, inertia = [1, 1, 1] }
        attitude = { name = "nadir" }"""
    path = saved(tmp_path, scenario, "scenario.toml")
    assert np.abs(gyrostat.load(path).run().position[-1] - truth.position(600)).max() < 0.02
    (tmp_path / "orbit.sp3").unlink()
    result = cli("run", path, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "orbit.sp3: Cannot be read" in result.stderr


@needs_data
def test_gmats_oem_is_interpolated_as_orekit_does():
    path = DATA / "oem" / "SampleOEMEphem.oem"
    orbit = check_orbit_source({"source": "oem", "file": path})
    theirs = orekit_parse("Oem", path).getSegments()[0].getPropagator()
    rows = [state_row(theirs.getPVCoordinates(d, gcrf())) for d in as_dates(orbit.epoch, BETWEEN)]
    misses = np.abs(orbit.state(BETWEEN) - rows).max(axis=1)
    assert misses[BETWEEN > 60].max() < 0.02
    assert misses.max() < 0.05  # at its very start the file's own noise is amplified


@needs_data
@pytest.mark.parametrize(("path", "satellite"), [(GNSS, "R01"), (SENTINEL, "L74")])
def test_real_sp3_files_are_read_as_orekit_reads_them(tmp_path, path, satellite):
    orbit = follow("sp3", path, satellite=satellite)
    orekit.start()
    beginning = gzip.decompress(path.read_bytes()).split(b"\n*  ")[:21]
    beginning[0] = beginning[0][:32] + b"     20" + beginning[0][39:]  # the count of epochs
    plain = saved(tmp_path, b"\n*  ".join(beginning) + b"\nEOF\n")
    parsed = java("org.orekit.files.sp3.SP3Parser")().parse(
        java("org.orekit.data.DataSource")(str(plain))
    )
    theirs = parsed.getEphemeris(satellite).getSegments()[0]
    frame = orekit_frame("ITRF")
    for sample in theirs.getCoordinates():
        t = sample.getDate().durationFrom(as_dates(orbit.epoch, [0])[0])
        state = frame.getTransformTo(gcrf(), sample.getDate()).transformPVCoordinates(sample)
        assert np.abs(orbit.position(t) - state_row(state)[:3]).max() < 0.05


@needs_data
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("ISS.resampled.truncated.txt", "Too coarse"),
        ("OEMExample5.txt", "Too coarse"),
        ("OEMExample1.txt", "km from Mars's centre, which no orbit is"),
        ("OEMExample3.xml", "km from Mars's centre, which no orbit is"),
    ],
)
def test_public_oems_that_cannot_be_flown_say_why(name, said):
    with pytest.raises(InputError, match=said):
        follow("oem", DATA / "oem" / name)
