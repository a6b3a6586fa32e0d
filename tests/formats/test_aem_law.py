import gzip
import json
import warnings

import numpy as np
import pytest
from astropy.time import Time
from scipy.spatial.transform import Rotation, Slerp

import gyrostat
from formats.messages import (
    START,
    aem_segment,
    date,
    differenced_rate,
    kepler,
    message,
    miss,
    orekit_motion,
    orekit_xml,
    replay,
    saved,
    tumble,
    tumbling,
)
from gyrostat import GyrostatWarning, InputError
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs.times import as_epoch, offline
from gyrostat.testing import check_law, example_orbit, example_spacecraft
from gyrostat_adapters.orekit.jvm import java
from gyrostat_adapters.orekit.values import as_date, as_vectors, gcrf
from support import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

T = np.arange(0.0, 301, 2)
BETWEEN = np.random.default_rng(1).uniform(0, 300, 60)
ORBIT = example_orbit() | {"epoch": START}
TYPES = {
    1: [
        "QUATERNION",
        "QUATERNION/DERIVATIVE",
        "QUATERNION/RATE",
        "EULER_ANGLE",
        "EULER_ANGLE/RATE",
    ],
    2: [
        *("QUATERNION", "QUATERNION/DERIVATIVE", "QUATERNION/ANGVEL"),
        *("EULER_ANGLE", "EULER_ANGLE/DERIVATIVE", "EULER_ANGLE/ANGVEL"),
    ],
}
EVERY_TYPE = [(version, kind) for version, kinds in TYPES.items() for kind in kinds]


def tumbling_aem(version, kind, axes="ZXZ", order="LAST", origin_rates=False, **keys):
    """A file whose rotation is `tumble`, with rates from differences where it needs them."""

    def quaternions(t):
        q = tumble(t, axes).as_quat()
        q *= np.sign((q * tumble(T, axes).as_quat()).sum(axis=1))[:, None]
        return np.roll(q, 1, axis=1) if order == "FIRST" else q

    name, _, rates = kind.partition("/")
    columns = [quaternions(T) if name == "QUATERNION" else tumbling(T)[0]]
    if kind == "QUATERNION/DERIVATIVE":
        columns.append((quaternions(T + 1e-3) - quaternions(T - 1e-3)) / 2e-3)
    elif rates == "ANGVEL":
        rate = np.degrees(differenced_rate(lambda t: tumble(t, axes), T))
        columns.append(tumble(T, axes).apply(rate) if origin_rates else rate)
        keys = {"ANGVEL_FRAME": "GCRF" if origin_rates else "SC_BODY_1"} | keys
    elif rates:
        columns.append(tumbling(T)[1])
    if name == "EULER_ANGLE" or rates == "RATE":
        keys["EULER_ROT_SEQ"] = axes if version == 2 else axes.translate({88: 49, 89: 50, 90: 51})
    if version == 1:
        keys = {
            "ATTITUDE_DIR": "A2B",
            "RATE_FRAME": "REF_FRAME_B" if rates == "RATE" else None,
        } | keys
        keys["QUATERNION_TYPE"] = order if name == "QUATERNION" else None
    return message("AEM", version, aem_segment(T, np.hstack(columns), ATTITUDE_TYPE=kind, **keys))


def assert_follows(path, attitude, **options):
    motion = replay(path, **options).sample(BETWEEN)
    assert miss(motion.attitude, attitude(BETWEEN)) < 1e-7
    assert np.abs(motion.rate - differenced_rate(attitude, BETWEEN)).max() < 2e-7


@needs_data
def test_every_public_aem_is_read_and_begins_as_orekit_says():
    warnings.simplefilter("ignore", GyrostatWarning)  # most are illustrations, and very coarse
    expected = json.loads((DATA / "aem" / "expected.json").read_text())["files"]
    files = [path for path in (DATA / "aem").iterdir() if path.suffix != ".json"]
    assert set(expected) < {path.name for path in files}
    for path in files:
        assert np.isfinite(replay(path).sample(0).rate).all()
        for case in expected.get(path.name, ()):
            when = Time(case["epoch"], scale=case["time_system"].lower())
            axes = replay(path, segment=case["segment"]).sample(when).attitude.as_matrix()
            axes = rotation_to_gcrf("EME2000", when, [0])[0].T @ axes
            assert np.abs(axes[:, [0, 2]].T - [case["body_x"], case["body_z"]]).max() < 1e-10


@pytest.mark.parametrize(("version", "kind"), EVERY_TYPE)
@pytest.mark.parametrize("axes", ["ZXZ", "YZX"])
def test_each_type_gives_the_true_motion_between_samples(tmp_path, version, kind, axes):
    order = "FIRST" if version == 1 and axes == "YZX" else "LAST"
    path = saved(tmp_path, tumbling_aem(version, kind, axes, order))
    assert_follows(path, lambda t: tumble(t, axes))


@pytest.mark.parametrize(("version", "kind"), EVERY_TYPE)
def test_each_type_reads_as_in_orekit_and_the_same_from_its_xml(tmp_path, version, kind):
    path = saved(tmp_path, tumbling_aem(version, kind, "ZYX", REF_FRAME_A="EME2000"))
    ours = replay(path).sample(T[5:9])
    attitude, rate = orekit_motion(path, as_epoch(START), T[5:9])
    assert miss(ours.attitude, attitude) < 1e-9
    assert "/" not in kind or np.abs(ours.rate - rate).max() < 1e-9
    xml = saved(tmp_path, gzip.compress(orekit_xml("Aem", path).encode()), "xml")
    assert_follows(xml, lambda t: replay(path).sample(t).attitude)


@pytest.mark.parametrize("kind", TYPES[1])
@pytest.mark.parametrize("body", "AB")
@pytest.mark.parametrize("direction", ["A2B", "B2A"])
def test_either_direction_with_the_body_on_either_side(tmp_path, kind, body, direction):
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "GCRF", f"REF_FRAME_{body}": "SC_BODY_1"}
    path = saved(tmp_path, tumbling_aem(1, kind, ATTITUDE_DIR=direction, **frames))
    assert_follows(path, tumble if direction[-1] == body else lambda t: tumble(t).inv())


def test_angular_velocity_may_be_in_either_frame(tmp_path):
    text = tumbling_aem(2, "QUATERNION/ANGVEL", origin_rates=True)
    assert_follows(saved(tmp_path, text), tumble)
    swapped = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "GCRF", "ANGVEL_FRAME": "REF_FRAME_A"}
    text = tumbling_aem(2, "QUATERNION/ANGVEL", origin_rates=True, **swapped)
    assert_follows(saved(tmp_path, text), lambda t: tumble(t).inv())


@pytest.mark.parametrize("name", ["QUATERNION", "EULER_ANGLE"])
def test_version_1_rates_that_are_an_angular_velocity_are_recognised(tmp_path, name):
    keys = {"RATE_FRAME": "REF_FRAME_B", "ANGVEL_FRAME": None}
    text = tumbling_aem(1, f"{name}/ANGVEL", **keys).replace("/ANGVEL", "/RATE")
    assert_follows(saved(tmp_path, text), tumble)


@pytest.mark.parametrize("kind", ["SPIN", "SPIN/NUTATION", "SPIN/NUTATION_MOM"])
def test_a_spinner_is_followed_through_several_turns_between_samples(tmp_path, kind):
    cone, coning, spin = (0, 0, 400) if kind == "SPIN" else (4, 0.9, 400)
    tilt = Rotation.from_euler("ZX", [90 + 35, 90 - 20], degrees=True)  # momentum at 35°, 20°

    def attitude(t):
        angles = np.column_stack([coning * t, np.full(len(t), cone), 10 + spin * t])
        return tilt * Rotation.from_euler("ZXZ", angles, degrees=True)

    node, slope, phase = attitude(T).as_euler("ZXZ", degrees=True).T
    one = np.ones(len(T))
    columns = [node - 90, 90 - slope, phase, spin * one]
    if kind == "SPIN/NUTATION":
        columns += [cone * one, 360 / coning * one, 10 + spin * T - 90]
    elif kind != "SPIN":
        columns += [35 * one, 20 * one, coning * one]
    text = message("AEM", 2, aem_segment(T, np.column_stack(columns), ATTITUDE_TYPE=kind))
    path = saved(tmp_path, text)
    assert miss(replay(path).sample(BETWEEN).attitude, attitude(BETWEEN)) < 1e-5
    truth = differenced_rate(attitude, T, 1e-5)
    assert np.abs(replay(path).sample(T).rate - truth).max() < 1e-7


@pytest.mark.parametrize("frame", ["EME2000", "ITRF2014", "ITRF-93", "GTOD", "TEME", "TOD"])
def test_frames_of_the_earth_are_orekits(tmp_path, frame):
    path = saved(tmp_path, tumbling_aem(2, "QUATERNION/ANGVEL", REF_FRAME_A=frame))
    attitude, rate = orekit_motion(path, as_epoch(START), T[::50])
    ours = replay(path).sample(T[::50])
    assert miss(ours.attitude, attitude) < {"TEME": 4e-7, "ITRF-93": 5e-8}.get(frame, 1e-8)
    assert np.abs(ours.rate - rate).max() < 1e-10


@pytest.mark.parametrize("frame", ["LVLH", "RTN", "TNW_ROTATING", "NTW_ROTATING", "VNC_ROTATING"])
def test_frames_of_the_orbit_are_orekits(tmp_path, frame):
    path = saved(tmp_path, tumbling_aem(2, "QUATERNION/ANGVEL", REF_FRAME_A=frame))
    law = gyrostat.law("aem", file=path)
    ours = gyrostat.guide(law, orbit=ORBIT, duration=300).sample(T[::50])
    gyrostat_orbit = kepler()
    state = java("org.orekit.utils.PVCoordinates")(
        *as_vectors(gyrostat_orbit.state(0).reshape(2, 3))
    )
    orbit = java("org.orekit.orbits.KeplerianOrbit")(
        state, gcrf(), as_date(gyrostat_orbit.epoch), 3.986004418e14
    )
    attitude, rate = orekit_motion(path, as_epoch(START), T[::50], orbit)
    assert miss(ours.attitude, attitude) < 1e-7
    if frame.endswith("ROTATING"):  # of the others, Orekit leaves the frame's turning out
        assert np.abs(ours.rate - rate).max() < 1e-8


def test_a_frame_of_the_orbit_needs_an_orbit_about_its_centre(tmp_path):
    with pytest.raises(InputError, match=r"moves with the orbit.*needs an orbit"):
        replay(saved(tmp_path, tumbling_aem(2, "QUATERNION", REF_FRAME_A="LVLH")))
    text = tumbling_aem(2, "QUATERNION", REF_FRAME_A="LVLH", CENTER_NAME="MARS")
    with pytest.raises(InputError, match="CENTER_NAME is Mars, and this orbit is about the Earth"):
        gyrostat.guide(
            {"name": "aem", "file": saved(tmp_path, text)}, orbit=example_orbit(), duration=9
        )


@pytest.mark.parametrize("frame", ["GCRF", "ITRF", "TNW", "NSW"])
@pytest.mark.parametrize("kind", ["QUATERNION", "QUATERNION/ANGVEL"])
def test_rate_and_acceleration_are_the_attitudes_derivatives(tmp_path, frame, kind):
    path = saved(tmp_path, tumbling_aem(2, kind, REF_FRAME_A=frame))
    check_law(gyrostat.law("aem", file=path), orbit=ORBIT, duration=300)


def test_wheels_follow_a_file_from_an_epoch_inside_it(tmp_path):
    law = {"name": "aem", "file": saved(tmp_path, tumbling_aem(2, "QUATERNION"))}
    run = gyrostat.simulate(ORBIT, example_spacecraft(), law, duration=200, epoch=date(50))
    assert miss(run.attitude(run.t), tumble(run.t + 50)) < 1e-3


def test_linear_interpolation_is_honoured_whatever_the_quaternions_signs(tmp_path):
    t = T[:40] / 8
    signs = np.random.default_rng(0).choice([-1, 1], (len(t), 1))
    text = aem_segment(t, signs * tumble(t).as_quat(), INTERPOLATION_METHOD="LINEAR")
    motion = replay(saved(tmp_path, message("AEM", 2, text))).sample(BETWEEN / 40)
    assert miss(motion.attitude, Slerp(t, tumble(t))(BETWEEN / 40)) < 1e-12


@pytest.mark.parametrize("system", ["TAI", "TT", "TDB", "TCB", "TCG", "GPS", "UT1", "GMST"])
def test_time_systems_are_orekits(tmp_path, system):
    path = saved(tmp_path, tumbling_aem(2, "QUATERNION/ANGVEL", TIME_SYSTEM=system))
    ours = replay(path)
    attitude, _ = orekit_motion(path, ours.epoch, T[[1, 100]])
    # 2e-6 rad is 0.1 ms here. Orekit's TCB is 66 µs from the IAU's, and its GMST 15 ms.
    assert miss(ours.sample(T[[1, 100]]).attitude, attitude) < (4e-4 if system == "GMST" else 2e-6)


def test_elapsed_time_counts_from_the_mission_epoch(tmp_path):
    text = tumbling_aem(2, "QUATERNION", TIME_SYSTEM="MET").replace("2020-03-01", "0000-002")
    with pytest.raises(InputError, match="mission_epoch"):
        replay(saved(tmp_path, text))
    with offline():
        epoch = replay(saved(tmp_path, text), mission_epoch="2016-12-31").epoch.isot
    assert epoch == "2017-01-01T23:59:59.000000"


def two_segments(folder, second_start, **keys):
    parts = [(T[:51], 0), (T[second_start <= T], 1000)]
    segments = (aem_segment(t, tumble(t + shift).as_quat(), **keys) for t, shift in parts)
    return saved(folder, message("AEM", 2, *segments))


def test_nothing_is_interpolated_across_segments(tmp_path):
    t = np.array([99.9, 100, 0, 100.1, 300])
    motion = replay(two_segments(tmp_path, 100)).sample(t)
    assert miss(motion.attitude, tumble(t + 1000 * (t >= 100))) < 1e-7


def test_a_gap_between_segments_is_refused_but_its_edges_are_not(tmp_path):
    path = two_segments(tmp_path, 120)
    assert miss(replay(path).sample([100, 120]).attitude, tumble([100, 1120])) < 1e-9
    with pytest.raises(InputError, match=r"no data from 2020-03-01T00:01:40 UTC to .*00:02:00 UTC"):
        replay(path).sample(110)
    with pytest.raises(InputError, match="no data"):
        gyrostat.guide({"name": "aem", "file": path}, duration=300)


def test_the_later_of_overlapping_segments_is_followed_unless_one_is_chosen(tmp_path):
    path = two_segments(tmp_path, 60)
    with pytest.warns(GyrostatWarning, match="overlap from 2020-03-01T00:01:00"):
        assert miss(replay(path).sample([80]).attitude, tumble([1080])) < 1e-9
    assert miss(replay(path, segment=0).sample([80]).attitude, tumble([80])) < 1e-9
    with pytest.raises(InputError, match=r"segment = 2 is too great. Give 0 to 1"):
        replay(path, segment=2)


def test_useable_times_decide_an_overlap_and_going_outside_them_is_said(tmp_path):
    first = aem_segment(T[:51], tumble(T[:51]).as_quat(), USEABLE_START_TIME=date(10))
    second = aem_segment(T[30:], tumble(T[30:] + 1000).as_quat(), USEABLE_START_TIME=date(100))
    path = saved(tmp_path, message("AEM", 2, first, second))
    assert miss(replay(path).sample([80, 110]).attitude, tumble([80, 1110])) < 1e-9
    with pytest.warns(GyrostatWarning, match="USEABLE"):
        gyrostat.guide({"name": "aem", "file": path}, duration=50)


def test_a_run_past_the_files_end_is_refused_with_its_dates(tmp_path):
    law = {"name": "aem", "file": saved(tmp_path, tumbling_aem(2, "QUATERNION"))}
    with pytest.raises(InputError, match="covers 2020-03-01T00:00:00 UTC to 2020-03-01T00:05:00"):
        gyrostat.simulate(ORBIT, example_spacecraft(), law, duration=301)


@pytest.mark.parametrize("method", [None, "LINEAR"])
def test_a_coarse_file_says_about_how_wrong_it_is(tmp_path, method):
    t, fine = T[::20], np.linspace(0, 280, 500)
    text = message("AEM", 2, aem_segment(t, tumble(t).as_quat(), INTERPOLATION_METHOD=method))
    with pytest.warns(GyrostatWarning, match="too coarse") as caught:
        motion = replay(saved(tmp_path, text)).sample(fine)
    said = float(str(caught[0].message).split()[-1].rstrip("°."))
    assert 1 / 5 < said / np.degrees(miss(motion.attitude, tumble(fine))) < 5


def test_rates_in_the_wrong_unit_are_noticed_and_not_used(tmp_path):
    rows = np.hstack([tumble(T).as_quat(), differenced_rate(tumble, T)])
    text = aem_segment(T, rows, ATTITUDE_TYPE="QUATERNION/ANGVEL", ANGVEL_FRAME="SC_BODY_1")
    with pytest.warns(GyrostatWarning, match="deg/s"):
        assert_follows(saved(tmp_path, message("AEM", 2, text)), tumble)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("VERS = 1.0", "VERS = 7.0", "line 1: AEM version"),
        ("_AEM_", "_OEM_", "line 1: Not an AEM"),
        ("= GCRF", "= MOON_ME", "line 10: .*One must be the body"),
        ("= UTC", "= UTX", 'line 7: TIME_SYSTEM = "UTX" .*UTC'),
        ("= UTC", "= SCLK", "calibration"),
        ("= QUATERNION\n", "= QUATERNON\n", '"QUATERNON" is not known.*QUATERNION'),
        ("QUATERNION_TYPE = LAST\n", "", "line 4: QUATERNION_TYPE is missing"),
        ("ATTITUDE_DIR = A2B\n", "", "ATTITUDE_DIR is missing"),
        ("DATA_STOP", "", "ends with no DATA_STOP"),
        ("META_STOP", "", "DATA_START.* stands where"),
        ("00:00:02.000000 ", "00:00:09.000000 ", "line 19: This date is out of order"),
        ("00:00:02.000000 ", "00:00:00.000000 ", "line 18: This date comes twice"),
        ("00:00:02.000000 ", "00:00:61.000000 ", "line 18: There was no second 61"),
        ("03-01T00:00:02", "02-30T00:00:02", "line 18: .* is not a date"),
        ("00:00:02.000000 0", "00:00:02.000000 7", "line 18: This quaternion's length is 7"),
        ("00:00:02.000000 ", "00:00:02.000000 1 ", "line 18: A date and 4 numbers"),
        ("00:00:02.000000 ", "00:00:02.000000 x", "line 18: .* is not a number"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_line(tmp_path, old, new, said):
    text = tumbling_aem(1, "QUATERNION")
    assert old in text
    with pytest.raises(InputError, match=f"bad.aem, .*{said}"):
        replay(saved(tmp_path, text.replace(old, new), "bad.aem"))
