import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gyrostat import GyrostatError, InfeasibleError
from gyrostat.planning.thrusters import Spec
from support import CASES, cli, edited

CASE = Spec.from_file(CASES / "thrusters.toml")
OPTIMAL = ('layout = "cube"', 'layout = "optimal"')
TIME, LIMIT = 'time = "3600 s"', "max_momentum = [6, 6, 6]"


def run(folder, *replacements, options=("--json",)):
    return cli("thrusters", edited("thrusters.toml", folder, *replacements), *options)


def test_json_holds_the_layout_and_a_burn_that_adds_up(tmp_path):
    result = json.loads(run(tmp_path).stdout)
    r, e, m = (
        np.array([t[key] for t in result["thrusters"]])
        for key in ("position", "direction", "torque")
    )
    assert np.cross(r, 0.1 * e) == pytest.approx(m)
    assert result["margin"] == pytest.approx(0.03 / 3**0.5)
    assert result["robust"] is True
    gained = result["burn"]["times"] @ (m[:4] + CASE.burn.torque_offsets)
    assert result["burn"]["momentum"] == pytest.approx(gained + np.array([0, 0.1, 0]))


def test_a_designed_layout_given_back_has_the_same_margin_and_burn(tmp_path):
    design = json.loads(run(tmp_path, OPTIMAL).stdout)
    keys = "".join(
        f"\n{k}s = {[t[k] for t in design['thrusters']]}" for k in ("position", "direction")
    )
    checked = json.loads(run(tmp_path, ('layout = "cube"', f'layout = "given"{keys}')).stdout)
    assert checked["margin"] == pytest.approx(design["margin"])
    assert checked["burn"]["times"] == pytest.approx(design["burn"]["times"])


def test_a_fixed_layout_that_is_not_robust_is_an_answer_with_a_cure(tmp_path):
    result = run(tmp_path, ('"0.0087 N m"', '"0.02 N m"'), options=())
    assert result.exit_code == 0
    assert "NOT MET" in result.stdout
    cure = re.search(r'cube_half_side = "(.*?)"', result.stdout)[1]
    assert CASE.replace(torque_error=0.02, cube_half_side=cure).solve().robust


def test_out_writes_the_pictures_the_figures_and_the_schedule(tmp_path):
    named = ("thrust = ", 'name = "<b>Sat</b>"\nthrust = ')
    result = run(tmp_path, named, options=("--json", "--out", tmp_path / "out"))
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count('<div class="figures">') == 3
    assert "&lt;b&gt;Sat" in page
    printed = json.loads(result.stdout)["burn"]
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["burn"] == printed
    thruster, _, duration = np.loadtxt(tmp_path / "out" / "pulses.csv", delimiter=",", skiprows=1).T
    assert np.bincount(thruster.astype(int), duration)[1:] == pytest.approx(printed["times"])


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ([('"0.03 N m"', '"0.2 N m"')], "face_half_width"),
        ([('"1 m"', '"5 cm"')], "face_half_width"),
        ([("= 0.8 ", "= 0.9 ")], "axial_fraction"),
        ([OPTIMAL, ("= 0.8 ", "= 1 ")], "axial_fraction"),
        ([OPTIMAL, ('"0.0087 N m"', '"0.05 N m"')], "torque_error"),
        ([(TIME, "time = 10"), ("[0, 0.1, 0]", "[0, 9, 0]")], "max_momentum"),
        ([(TIME, f"{TIME}\nfailed = [1, 5]")], "max_momentum"),
        ([(LIMIT, "max_momentum = 1e-5")], "max_momentum"),
    ],
)
def test_the_impossible_exits_1_and_names_the_limit_that_binds(tmp_path, changes, limit):
    result = run(tmp_path, *changes)
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.search(rf"{limit} = [^:]* is the limit that binds", result.stderr)


@pytest.mark.parametrize(
    ("design", "burn"),
    [
        ({"cube_half_side": 0.2}, {}),
        ({"axial_fraction": 0.9}, {}),
        ({"cube_half_side": None, "torque_error": 0.05}, {}),
        ({}, {"time": 10, "momentum": [5, 4, -3], "max_final_momentum": 1}),
        (
            {},
            {
                "time": None,
                "delta_v": 1e-3,
                "mass": 900,
                "momentum": [0, 5, 0],
                "max_final_momentum": 1,
            },
        ),
        ({}, {"torque_offsets": [[0.04, 0, 0]] * 4}),
        ({}, {"failed": [1, 5]}),
        ({}, {"max_momentum": 1e-4}),
    ],
)
def test_every_cure_that_a_refusal_offers_works_as_printed(design, burn):
    burn = CASE.given["burn"] | burn
    with pytest.raises(InfeasibleError) as refusal:
        CASE.replace(**design, burn=burn).solve()
    cures = re.findall(r'(\w+) = ("[^"]*"|\[[^]]*]|[\d.]+) or (?:more|less)', str(refusal.value))
    assert cures
    for key, text in cures:
        cure = {key: json.loads(text)}
        in_burn = key not in Spec.model_fields
        cured = {"burn": burn | cure} if in_burn else cure | {"burn": burn}
        assert CASE.replace(**design | cured).solve().burn.times.sum() > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"100 mN"', '"100 kg"'), "thrust = "),
        (('"100 mN"', "1e300"), "thrust = 1e+300 is past the limit"),
        (("= 0.8 ", "= 1.2 "), "axial_fraction = 1.2"),
        (('"0.0087 N m"', "-1"), "torque_error is negative"),
        (("face_distance =", "#"), "face_distance is missing"),
        (('layout = "cube"', 'layout = "given"'), "positions is missing"),
        (('layout = "cube"', f"positions = {[[0, 0, 1]] * 8}"), "positions is not used"),
        (
            (
                'layout = "cube"',
                f'layout = "given"\npositions = {[[0, 0, 1]] * 8}\ndirections = {[[0, 0, 1]] * 8}',
            ),
            "directions[4]: Thruster 5 must push along -z",
        ),
        (("[burn]", "[tolerances]\ndirection = 1\n[burn]"), "tolerances.direction = 1 has no unit"),
        ((TIME, 'delta_v = "0.1 m/s"'), "burn.mass is missing"),
        ((TIME, f"{TIME}\ndelta_v = 1"), "burn: Give either time"),
        ((TIME, f"{TIME}\nfailed = [0]"), "burn.failed: There is no thruster 0"),
        ((TIME, f"{TIME}\nmax_final_momentum = 7"), "burn.max_final_momentum is more"),
        (('group = "north"', 'group = "east"'), "burn.group"),
    ],
)
def test_bad_input_exits_2_and_names_the_file_and_key(tmp_path, change, message):
    result = run(tmp_path, change)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"thrusters.toml: {message}" in result.stderr


extremes = st.sampled_from([0, -1, 1e-29, 1e-11, 1e-4, 1, 1e5, 1e11, 1e29])
design_keys = [
    "thrust",
    "face_distance",
    "face_half_width",
    "axial_fraction",
    "torque_error",
    "cube_half_side",
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.dictionaries(st.sampled_from(design_keys), extremes, max_size=2),
    st.dictionaries(
        st.sampled_from(["time", "mass", "max_momentum", "max_final_momentum"]),
        extremes,
        max_size=2,
    ),
)
def test_extreme_numbers_give_finite_figures_or_a_message(design, burn):
    try:
        result = CASE.replace(**design, burn=CASE.given["burn"] | burn).solve().as_dict()
    except GyrostatError as error:
        result = str(error)
    assert not re.search(r"\b(nan|inf|NaN|Infinity)\b", json.dumps(result))
