"""ORBEX files, and CSV files of quaternions and of states, as laws, orbits and references."""

import json
import re

import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs.records import as_record
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import check_law, example_orbit
from gyrostat_adapters.validation import validate
from support import cli

T = np.arange(0, 3001, 20.0)
LAW = {"name": "spin", "law": "yaw-steering", "axis": [1, 1, 0], "rate": "0.07 deg/s"}
CRAFT = {"mass": 1, "inertia": [1, 1, 1]}
STATED = {"frame": "GCRF", "order": "scalar-last", "direction": "body-to-frame"}
BETWEEN = np.array([7.0, 1511.0, 2993.0])


@pytest.fixture(scope="module")
def path():
    return sample_orbit(example_orbit(), duration=3000)


@pytest.fixture(scope="module")
def truth():
    return gyrostat.guide(LAW, orbit=example_orbit(), duration=3000)


def dates(ahead=0.0):
    return np.datetime64("2026-03-01T00:00:00.000") + ((T + ahead) * 1000).astype("timedelta64[ms]")


def frame_of(name, t=T):
    return Rotation.from_matrix(rotation_to_gcrf(name, Time("2026-03-01"), t))


def write(folder, header, values, stamps=None, separator=","):
    rows = zip(dates() if stamps is None else stamps, values.tolist(), strict=True)
    lines = [header, *(separator.join(map(str, [date, *row])) for date, row in rows)]
    file = folder / "telemetry.csv"
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return file


def miss(law, truth):
    read = gyrostat.guide(law, orbit=example_orbit(), duration=2999)
    return (read.sample(BETWEEN).attitude.inv() * truth.sample(BETWEEN).attitude).magnitude().max()


def scenario(law=LAW):
    return gyrostat.Scenario(orbit=example_orbit(), spacecraft=CRAFT, attitude=law, duration=3000)


@pytest.mark.parametrize("frame", ["GCRF", "TOD", "ITRF", "LVLH"])
@pytest.mark.parametrize("order", ["scalar-first", "scalar-last"])
@pytest.mark.parametrize("direction", ["body-to-frame", "frame-to-body"])
def test_quaternions_are_read_as_stated(tmp_path, truth, frame, order, direction):
    lvlh = gyrostat.guide("nadir", orbit=example_orbit(), duration=3000).sample(T).attitude
    relative = (lvlh if frame == "LVLH" else frame_of(frame)).inv() * truth.sample(T).attitude
    values = (relative if direction == "body-to-frame" else relative.inv()).as_quat()
    values = np.roll(values, order == "scalar-first", axis=1) * (-1) ** np.arange(len(T))[:, None]
    file = write(tmp_path, "time,q0,q1,q2,q3", values)
    law = {"name": "csv", "file": file, "frame": frame, "order": order, "direction": direction}
    assert miss(law, truth) < 1e-6


@pytest.mark.parametrize(
    ("header", "stamps", "options"),
    [
        ("Time (UTCG),q1,q2,q3,q4", [d.item().strftime("%d %b %Y %X.000") for d in dates()], {}),
        ("date,Qx,Qy,Qz,Qw", [str(d).replace("-", "/").replace("T", " ") for d in dates()], {}),
        ("timestamp,quat_x,quat_y,quat_z,quat_w", [f"{d}Z" for d in dates()], {}),
        ("time [TAI],q1,q2,q3,q0", dates(37), {}),
        ("gps_time,q1,q2,q3,qc", dates(18), {}),
        ("epoch,x,y,z,w", dates(18), {"time_system": "gps"}),
        ("t [min],qx,qy,qz,qs", T / 60 + 10, {"mission_epoch": "2026-02-28T23:50:00"}),
        ("MJD,q1,q2,q3,q4", 61100 + T / 86400, {}),
        ("unix_time,q1,q2,q3,q4", 1772323200 + T, {}),
        ("OBT,A.1,A.2,A.3,A+s", dates(), {"columns": ["obt", "A.1", "A.2", "A.3", "A+s"]}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_headings_and_times_are_read_as_people_write_them(tmp_path, truth, header, stamps, options):
    file = write(tmp_path, header, truth.sample(T).attitude.as_quat(), stamps)
    assert miss({"name": "csv", "file": file} | STATED | options, truth) < 1e-6


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        ((), {"frame": None}, "frame is missing"),
        ((), {"order": None}, "order is missing.*scalar-first"),
        ((), {"direction": None}, "direction is missing.*body-to-frame"),
        ((), {"frame": "ECI"}, 'frame = "ECI" is not a known frame'),
        ((), {"order": "scalar-first"}, "line 1: order .* makes qx the scalar"),
        ((), {"mission_epoch": "2026-01-01"}, "mission_epoch is for times in seconds"),
        (("time", "time_tai"), {"time_system": "GPS"}, "the heading says TAI"),
        (("time", "time (local)"), {}, "The times are local"),
        ((",qw", ",other"), {}, "line 1: The header has no column q"),
        (("2026-03-01T00:00:20.000", "01/03/2026"), {}, "line 3: .* is not a date"),
        (("00:00:20", "00:09:20"), {}, "line 4: This date is out of order"),
        (("20.000,", "20.000,1"), {}, "line 3: "),
    ],
)
def test_what_a_file_of_quaternions_leaves_in_doubt_is_refused(
    tmp_path, truth, edit, options, message
):
    file = write(tmp_path, "time,qx,qy,qz,qw", truth.sample(T).attitude.as_quat())
    if edit:
        file.write_text(file.read_text().replace(*edit, 1))
    law = {key: value for key, value in (STATED | options).items() if value}
    with pytest.raises(InputError, match=message):
        gyrostat.guide({"name": "csv", "file": file} | law)


def test_seconds_need_the_date_that_they_count_from(tmp_path, truth):
    file = write(tmp_path, "t,qx,qy,qz,qw", truth.sample(T).attitude.as_quat(), T)
    with pytest.raises(InputError, match="mission_epoch is missing"):
        gyrostat.guide({"name": "csv", "file": file} | STATED)


def earth_fixed(path):
    before, now, after = (
        frame_of("ITRF", T + step).inv().apply(path.position(T) + step * path.velocity(T))
        for step in (-0.05, 0, 0.05)
    )
    return np.hstack([now, (after - before) / 0.1])


@pytest.mark.parametrize(
    ("header", "unit", "options"),
    [
        ("time,x,y,z,vx,vy,vz", 1e3, {"frame": "GCRF", "units": "km"}),
        ("UTC,X [km],Y [km],Z [km],VX [km/s],VY [km/s],VZ [km/s]", 1e3, {"frame": "GCRF"}),
        ("date,pos_x,pos_y,pos_z,vel_x,vel_y,vel_z", 1, {"frame": "ECEF", "units": "m"}),
        ("time,rx_m,ry_m,rz_m", 1, {"frame": "ITRF"}),
        ("when,a,b,c", 1, {"frame": "GCRF", "units": "m", "columns": ["when", "a", "b", "c"]}),
    ],
)
def test_states_are_read_as_stated(tmp_path, path, header, unit, options):
    states = path.state(T) if options["frame"] == "GCRF" else earth_fixed(path)
    file = write(tmp_path, header, states[:, : header.count(",")] / unit)
    read = sample_orbit({"source": "csv", "file": file} | options, duration=3000)
    assert read.position(BETWEEN) == pytest.approx(path.position(BETWEEN), abs=0.05)
    assert read.velocity(BETWEEN) == pytest.approx(path.velocity(BETWEEN), abs=0.01)


@pytest.mark.parametrize(
    ("header", "units", "message"),
    [
        ("time,x,y,z,vx,vy,vz", None, "units is missing, and the heading x has no unit"),
        ("time,x [m],y [m],z [m],vx,vy,vz", None, "units is missing, and the heading vx"),
        ("time,x [m],y,z,vx,vy,vz", "km", 'the heading x says "m"'),
        ("time,x,y,z,vx,vy,vz", "km", "which no satellite does"),
        ("time,x,y,z,vx,vy,speed", "m", "no column vz"),
    ],
)
def test_units_of_states_are_never_guessed(tmp_path, path, header, units, message):
    orbit = {"source": "csv", "file": write(tmp_path, header, path.state(T)), "frame": "GCRF"}
    with pytest.raises(InputError, match=message):
        sample_orbit(orbit | {"units": units}, duration=3000)


def test_earth_fixed_states_that_are_called_inertial_get_a_warning(tmp_path, path):
    file = write(tmp_path, "time,x,y,z,vx,vy,vz", earth_fixed(path))
    with pytest.warns(GyrostatWarning, match="from the Earth's gravity. Check frame"):
        sample_orbit({"source": "csv", "file": file, "frame": "J2000", "units": "m"}, duration=60)


def test_one_file_serves_as_orbit_and_law_and_the_run_is_recorded(tmp_path, path, truth):
    values = np.hstack([path.state(T), truth.sample(T).attitude.as_quat()])
    file = write(tmp_path, "time;x;y;z;vx;vy;vz;q1;q2;q3;q4", values, separator=";")
    orbit = {"source": "csv", "file": file, "frame": "GCRF", "units": "m"}
    flown = scenario({"name": "csv", "file": file} | STATED).replace(orbit=orbit)
    run = gyrostat.Scenario(**json.loads(json.dumps(as_record(flown)))).run()
    assert (run.attitude(1511).inv() * truth.sample(1511).attitude).magnitude() < 1e-5


def orbex(truth, frame="ITRF"):
    """Return a file in GPS time with the true attitude as E08, and another satellite."""
    to_body = truth.sample(T).attitude.inv() * frame_of(frame)
    kind = "ECEF\n COORD_SYSTEM IGS20" if frame == "ITRF" else "ECI\n COORD_SYSTEM J2000"
    lines = ["%=ORBEX  0.09", "%%", "+FILE/DESCRIPTION", " TIME_SYSTEM         GPS"]
    lines += [f" FRAME_TYPE {kind}", "-FILE/DESCRIPTION", "+EPHEMERIS/DATA", "*a remark"]
    for date, q in zip(dates(18), np.roll(to_body.as_quat(), 1, axis=1), strict=True):
        lines += ["## " + re.sub("[-T:]", " ", str(date)) + "   2", " POS E08  1  3 1.0 2.0 3.0"]
        lines += [" ATT G01              4  1.0 0.0 0.0 0.0"]
        lines += [" ATT E08              4 " + " ".join(f"{value:19.16f}" for value in q)]
    return "\n".join([*lines, "-EPHEMERIS/DATA", "%END_ORBEX", ""])


@pytest.mark.parametrize("frame", ["ITRF", "EME2000"])
def test_orbex_is_a_law(tmp_path, truth, frame):
    file = tmp_path / "attitude.obx"
    file.write_text(orbex(truth, frame))
    law = {"name": "orbex", "file": file, "satellite": "e8"}
    assert miss(law, truth) < 1e-6
    check_law(law, duration=2990, tolerance=1e-3)
    assert validate(file, satellite="E08", scenario=scenario()).max < 1e-5


@pytest.mark.parametrize(
    ("edit", "satellite", "message"),
    [
        (("", ""), None, "It has 2 satellites.*E08 G01"),
        (("", ""), "E09", 'no satellite "E09". Did you mean "E08"'),
        (("TIME_SYSTEM", "CONTACT"), "E08", "TIME_SYSTEM is missing"),
        (("ECEF", "ECI"), "E08", 'line 6: COORD_SYSTEM = "IGS20" is no inertial frame'),
        (("E08              4", "E08              3"), "E08", "line 13: An ATT record needs"),
        (("## 2026 03", "## 2026 March"), "E08", "line 10: .* is not an epoch"),
        ((" ATT ", " CLK "), "E08", "no ATT records"),
    ],
)
def test_a_faulty_orbex_file_is_refused(tmp_path, truth, edit, satellite, message):
    file = tmp_path / "attitude.obx"
    file.write_text(orbex(truth).replace(*edit))
    with pytest.raises(InputError, match=message):
        gyrostat.guide({"name": "orbex", "file": file, "satellite": satellite})


@pytest.mark.filterwarnings("ignore::gyrostat.GyrostatWarning")
@given(share=st.floats(0, 0.999))
def test_an_orbex_file_that_is_cut_anywhere_is_refused_or_right(tmp_path_factory, truth, share):
    file, text = tmp_path_factory.getbasetemp() / "cut.obx", orbex(truth)[:1500]
    file.write_text(text[: int(share * len(text))])
    try:
        read = gyrostat.guide({"name": "orbex", "file": file, "satellite": "E08"})
    except InputError:
        return
    t = round(read.span[1])
    assert (read.sample(read.span[1]).attitude.inv() * truth.sample(t).attitude).magnitude() < 1e-9


@pytest.mark.parametrize("order", ["scalar-first", "scalar-last"])
@pytest.mark.parametrize("direction", ["body-to-frame", "frame-to-body"])
@pytest.mark.parametrize("wrong", [["order"], ["direction"], ["order", "direction"]], ids="+".join)
def test_validate_names_the_convention_that_would_fit(tmp_path, truth, order, direction, wrong):
    relative = frame_of("ITRF").inv() * truth.sample(T).attitude
    values = (relative if direction == "body-to-frame" else relative.inv()).as_quat()
    file = write(tmp_path, "time,q1,q2,q3,q4", np.roll(values, order == "scalar-first", axis=1))
    right = {"order": order, "direction": direction}
    other = {
        "order": {"scalar-first", "scalar-last"} - {order},
        "direction": {"body-to-frame", "frame-to-body"} - {direction},
    }
    stated = right | {key: other[key].pop() for key in wrong}
    (note,) = validate(file, scenario=scenario(), frame="ITRF", **stated).notes
    assert note.endswith("Give " + " and ".join(f'{key} = "{right[key]}"' for key in wrong) + ".")


@pytest.mark.parametrize("inverted", [False, True])
def test_validate_gives_the_fixed_rotation_that_would_fit(tmp_path, truth, inverted):
    turned = truth.sample(T).attitude * Rotation.from_rotvec(np.radians([30, 0, -75]))
    file = write(tmp_path, "time,qx,qy,qz,qw", (turned.inv() if inverted else turned).as_quat())
    (note,) = validate(file, scenario=scenario(), **STATED).notes
    assert 'rotation = ["30 deg", "0 deg", "-75 deg"]' in note
    assert ('direction = "frame-to-body"' in note) == inverted


@pytest.mark.parametrize(
    ("frame", "ahead", "law", "expected"),
    [
        ("GCRF", 0, LAW, None),
        ("TOD", 0, LAW, "A fixed rotation of the file's frame by 0.3"),
        ("GCRF", 18, LAW, "Dates 18 s earlier in the file would fit"),
        ("GCRF", 0, "sun-pointing", "Neither the inverse, the other order nor a fixed rotation"),
    ],
)
def test_validate_tells_a_wrong_frame_or_clock_from_another_attitude(
    tmp_path, truth, frame, ahead, law, expected
):
    values = (frame_of(frame).inv() * truth.sample(T).attitude).as_quat()
    file = write(tmp_path, "time,qx,qy,qz,qw", values, dates(ahead))
    notes = validate(file, scenario=scenario(law), **STATED).notes
    assert [note[: len(expected or "")] for note in notes] == [expected] * bool(expected)


def test_the_command_line_asks_for_what_is_not_stated(tmp_path, truth):
    file = write(tmp_path, "time,qx,qy,qz,qw", truth.sample(T).attitude.as_quat())
    result = cli("validate", file, "--frame", "GCRF")
    assert result.exit_code == 2
    assert "order is missing" in result.output
