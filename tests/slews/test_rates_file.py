import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrostat
from gyrostat import InputError
from gyrostat.inputs import limits
from support import CASES

ROWS = np.loadtxt(CASES / "route-rates.csv", delimiter=",", skiprows=1)[:9]
DEGREES = ROWS * [1, *[180 / np.pi] * 3]


def table(header="t,wx,wy,wz", rows=ROWS, separator=",", cell=repr, end=""):
    lines = (separator.join(cell(value) for value in row) + end for row in rows.tolist())
    return "\n".join([header, *lines]) + "\n"


def comma(value):
    return repr(value).replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("rates") / "rates.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gyrostat.guide(gyrostat.law("spline-route", quaternion=[1, 0, 0, 0], rates=path))

    return read


SAVED = {
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16 with tabs": table("t\twx\twy\twz", separator="\t").encode("utf-16"),
    "code page": table("t;wx °/s;wy °/s;wz °/s", DEGREES, ";", comma).encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "CRLF and blank lines": table(end=" \n,,,\n").replace("\n", "\r\n"),
    "capitals": table("TIME [S],WX [DEG/S],WY [DEG/S],WZ [DEG/S]", DEGREES).upper(),
    "decimal commas": table("sep=;\nt;wx;wy;wz", ROWS, ";", comma),
    "quoted decimal commas": table('"t","wx","wy","wz"', cell=lambda x: f'"{comma(x)}"'),
    "title": table('Scan 12, "north", 1,2,3,4\n\n1,2,3,4\nt,wx,wy,wz'),
    "reordered": table("wz,t,wy,wx", ROWS[:, [3, 0, 2, 1]]),
    "index column": table(",t,wx,wy,wz", ROWS[:, [1, 0, 1, 2, 3]]),
    "other columns": table("t,wx_error,wx,wy,wz,t_end", ROWS[:, [0, 2, 1, 2, 3, 3]]),
    "trailing separator": table(end=","),
    "units in brackets": table("t (min),ωx (rad/s),ωy(rad/s),ω_z [rad/s]", ROWS / [60, 1, 1, 1]),
    "units in names": table("t_ms,wx_deg_s,wy_dps,wz_deg_per_s", DEGREES * [1e3, 1, 1, 1]),
    "units after commas": table("t, s;wx, rpm;wy, rpm;wz, rpm", DEGREES / [1, 6, 6, 6], ";"),
    "row of units": table("t,wx,wy,wz\ns,deg/s,[deg/s],°/s", DEGREES),
    "numpy's savetxt": table("# t [s]  wx [rad/s] wy [rad/s] wz [rad/s]", separator="   "),
    "remarks": table(end="\n# checked, 2 times") + "#9,0,0,0\n",
    "Fortran": table(cell=lambda x: f"{x:.17E}".replace("E", "D")),
    "typeset minus": table().replace("-", "−"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_read_like_the_clean_one(read, content):
    law = read(content)
    assert law.span == pytest.approx((0, 2))
    assert law.sample(ROWS[:, 0]).rate == pytest.approx(ROWS[:, 1:], abs=1e-15)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", 1, "no header"),
        (table(""), 1, "no header"),
        ("t,wx,wy,wz\n", 1, "no samples"),
        (table("A scan\nt,wx,wy,yaw"), 2, "no column wz"),
        (table("t,wx,wy,wz,WX", ROWS[:, [0, 1, 2, 3, 1]]), 1, "Columns 2 and 5 are both wx"),
        (table(cell=comma), 2, "decimal commas"),
        (table("t;wx;wy;wz", ROWS, ";", comma) + "1.000;0;0;0", 11, "may mark thousands"),
        (table("t,wx [deg/s],wy,wz"), 1, "wy has no unit, though wx has one"),
        (table("Rates in deg/s\nt,wx,wy,wz"), 2, 'title speaks of "deg/s"'),
        (table("t,wx [m/s],wy,wz"), 1, 'wx is in "m/s"'),
        (table() + "3,0,0", 11, "number of columns is 3"),
        (table() + "3,0,,0", 11, "wy is empty"),
        (table() + "3,1_0,0,0", 11, "not a finite number"),
        (table() + "#N/A,0,0,0", 11, 't = "#N/A"'),
        (table() + "#DIV/0!,-1,0,0", 11, 't = "#DIV/0!"'),
        (table("t [d],wx,wy,wz") + "1e306,0,0,0", 11, "too large"),
        (table() + "9" * 200_000, 11, "Longer than the limit"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_what_is_ambiguous_or_wrong_names_its_line_and_cause(read, content, line, cause):
    with pytest.raises(InputError, match=f"rates.csv, line {line}: ") as refusal:
        read(content)
    assert cause in str(refusal.value)


def test_too_many_lines_are_refused_before_they_are_read(read):
    with pytest.raises(InputError, match=f"limit of {limits.MAX_ROWS} lines"):
        read(b"\n" * (limits.MAX_ROWS + 1))


PIECES = [bytes([c]) for c in b',;.\t\n\r "#-+e019[]()/_\x00\xff'] + [
    b"e9",
    b"e-300",
    b"nan",
    b"**",
]


@pytest.mark.filterwarnings("error", "ignore:.*read as Windows-1252")
@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SAVED)),
    st.lists(
        st.tuples(
            st.integers(0, 60) | st.integers(0, 900), st.integers(0, 9), st.sampled_from(PIECES)
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_no_mutation_gives_a_traceback_or_a_value_that_is_not_finite(read, name, edits):
    content = SAVED[name] if isinstance(SAVED[name], bytes) else SAVED[name].encode()
    for place, cut, piece in edits:
        content = content[:place] + piece + content[place + cut :]
    try:
        law = read(content)
    except InputError as error:
        message = str(error)
    else:
        motion, message = law.sample(np.linspace(*law.span, 20)), ""
        assert np.isfinite(np.hstack([motion.quaternion, motion.rate, motion.jerk])).all()
    assert not message or "rates.csv" in message


def test_times_may_be_dates_as_stk_reports_them(tmp_path):
    lines = [f"1 Jun 2026 00:01:{2.5 * n:06.3f},0,0,{n}" for n in range(7)]
    path = tmp_path / "rates.csv"
    law = gyrostat.law("spline-route", quaternion=[1, 0, 0, 0], rates=path)

    def guide(clock, *more, **options):
        path.write_text("\n".join([f"{clock},wx (deg/s),wy (deg/s),wz (deg/s)", *lines, *more]))
        return gyrostat.guide(law.replace(**options), epoch="2026-06-01")

    assert guide("Time (UTCG)").span == (60, 75)
    assert guide("t").sample(65).rate == pytest.approx(np.radians([0, 0, 2]))
    assert guide("t", start_time=0).span == (0, 15)
    with pytest.raises(InputError, match='line 1: The dates are in "TAI"'):
        guide("Time (TAI)")
    with pytest.raises(InputError, match='line 9: t = "80" is not a date'):
        guide("t", "80,0,0,7")
