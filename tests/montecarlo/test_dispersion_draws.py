"""What is drawn, against the distributions that were asked for."""

import re
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.motion import as_rotation
from gyrostat_adapters.montecarlo.plan import Plan
from support import CASES, edited


@cache
def heo():
    return gyrostat.load(CASES / "heo-dispersed.toml")


def draws(dispersions, count=300, scenario=None, seed=1, **changes):
    plan = Plan.of((scenario or heo()).replace(dispersions=dispersions, **changes), seed)
    return [plan.dispersions.draw(plan.nominal, seed, run) for run in range(count)]


def column(drawn, name):
    return np.array([draw.values[name] for draw in drawn])


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 1e-3


def test_each_form_has_its_distribution_in_si_and_all_are_independent():
    drawn = draws(
        {
            "spacecraft.facets.position": {"sigma": ["5 mm", 0, 1 * u.cm]},
            "spacecraft.mass": {"relative_sigma": "2 %"},
            "spacecraft.facets[1].area": {"half_width": "100 cm2"},
            "models.srp.flux": {"relative_half_width": 0.1},
            "orbit.raan": {"uniform": ["10 deg", "30 deg"]},
        }
    )
    expected = {
        "spacecraft.facets[0].position[0]": stats.norm(0, 0.005),
        "spacecraft.facets[1].position[0]": stats.norm(0, 0.005),
        "spacecraft.facets[1].position[2]": stats.norm(0.15, 0.01),
        "spacecraft.mass": stats.norm(1000, 20),
        "spacecraft.facets[1].area": stats.uniform(1.49, 0.02),
        "models.srp.flux": stats.uniform(0.9 * 1367, 0.2 * 1367),
        "orbit.raan": stats.uniform(np.radians(10), np.radians(20)),
    }
    for name, distribution in expected.items():
        assert follows(column(drawn, name), distribution), name
    correlations = np.corrcoef([column(drawn, name) for name in expected])
    assert np.abs(correlations - np.eye(len(expected))).max() < 0.2
    flown = drawn[7].scenario
    assert flown.orbit.raan == drawn[7].values["orbit.raan"]
    assert flown.spacecraft.facets[0].area == 1.5
    assert flown.spacecraft.facets[0].position[1] == 0.75


def test_a_fraction_is_cut_off_at_its_limits_and_not_piled_up_there():
    drawn = draws({"spacecraft.facets.reflectance": {"sigma": 0.3}})
    truncated = stats.truncnorm(-0.1 / 0.3, 0.9 / 0.3, loc=0.1, scale=0.3)
    assert follows(column(drawn, "spacecraft.facets[1].reflectance"), truncated)
    assert any(draw.redrawn for draw in drawn)


@given(st.floats(0.01, 0.6), st.integers(0, 2**64))
def test_inertia_stays_that_of_a_real_body(share, seed):
    spread = (share * np.array([[150, 40, 40], [40, 120, 40], [40, 40, 200]])).tolist()
    (draw,) = draws({"spacecraft.inertia": {"sigma": spread}}, 1, seed=seed)
    inertia = draw.scenario.spacecraft.inertia
    least, middle, most = np.linalg.eigvalsh(inertia)
    assert np.array_equal(inertia, inertia.T)
    assert least > 0
    assert most <= least + middle
    assert len(draw.values) == 6
    assert inertia.all()


def test_a_product_of_inertia_has_the_full_sigma_and_principal_values_stay_principal():
    drawn = draws({"spacecraft.inertia[2][0]": {"sigma": 2}})
    assert follows([d.scenario.spacecraft.inertia[0, 2] for d in drawn], stats.norm(0, 2))
    (draw,) = draws({"spacecraft.inertia": {"sigma": 2}}, 1)
    assert np.count_nonzero(draw.scenario.spacecraft.inertia) == len(draw.values) == 3


def test_a_direction_is_tilted_by_a_rayleigh_angle_or_evenly_over_a_cap():
    axes = {"spacecraft.wheels.axes[2]": {"sigma": "2 deg"}}
    drawn = draws(axes | {"spacecraft.facets[0].normal": {"half_width": "120 deg"}})
    wheels = np.array([d.scenario.spacecraft.wheels.axes for d in drawn])
    assert (wheels[:, :2] == np.eye(3)[:2]).all()
    assert follows(np.arccos(wheels[:, 2, 2]), stats.rayleigh(scale=np.radians(2)))
    nominal = heo().spacecraft.facets[0].normal
    cosines = [d.scenario.spacecraft.facets[0].normal @ nominal for d in drawn]
    assert follows(cosines, stats.uniform(-0.5, 1.5))  # Archimedes


@pytest.mark.parametrize("key", ["quaternion", "offset"])
def test_an_attitude_is_turned_about_its_own_axes(key):
    nominal = Rotation.from_rotvec([1.0, -2.0, 0.5])
    start = {"quaternion": np.roll(nominal.as_quat(), 1), "offset": nominal.as_rotvec() * u.rad}
    sigma = {"sigma": ["1 deg", "0 deg", "10 deg"]}
    drawn = draws({f"initial.{key}": sigma}, initial={key: start[key]})
    values = np.array([getattr(d.scenario.initial, key) for d in drawn])
    flown = as_rotation(values) if key == "quaternion" else Rotation.from_rotvec(values)
    turns = (nominal.inv() * flown).as_rotvec(degrees=True)
    assert follows(turns[:, 0], stats.norm(0, 1))
    assert np.abs(turns[:, 1]).max() < 1e-10
    assert follows(turns[:, 2], stats.norm(0, 10))


def test_half_a_turn_gives_any_attitude_at_all():
    drawn = draws({"initial.quaternion": {"half_width": "180 deg"}}, 600)
    flown = as_rotation(np.array([d.scenario.initial.quaternion for d in drawn]))
    assert stats.kstest(flown.magnitude(), lambda a: (a - np.sin(a)) / np.pi).pvalue > 1e-3
    assert follows(flown.as_matrix()[:, 0, 1], stats.uniform(-1, 2))


def test_keys_left_at_their_default_can_be_dispersed():
    table = {
        "models.srp.flux": {"sigma": 1e-6},
        "spacecraft.facets.drag_coefficient": {"sigma": 1e-9},
        "initial.quaternion": {"sigma": "1e-9 rad"},
        "initial.rate[1]": {"sigma": 1e-9},
        "controller.rate_gain": {"uniform": [2, 2 + 1e-9]},
        "sensors.rate_bias": {"sigma": 1e-9},
        "attitude.replan_interval": {"sigma": "1 us"},
    }
    (draw,) = draws(table, 1, models=None, controller=None, initial={})
    flown = draw.scenario
    assert flown.models[1].flux == pytest.approx(1361)
    assert flown.models[1].flux != 1361
    assert flown.spacecraft.facets[1].drag_coefficient == pytest.approx(2.2)
    assert flown.controller.rate_gain == pytest.approx(2)
    # With no attitude given, the body starts about the commanded motion.
    assert flown.initial.quaternion is flown.initial.rate is None
    assert flown.initial.offset.all()
    assert flown.initial.offset_rate.nonzero()[0].tolist() == [1]


def test_the_initial_momentum_is_one_that_the_true_wheels_can_hold():
    drawn = draws({"initial.wheel_momentum": {"sigma": 8}}, 40)
    assert max(np.abs(d.scenario.initial.wheel_momentum).max() for d in drawn) <= 10
    craft = heo().spacecraft
    craft = craft.replace(wheels=craft.wheels.replace(axes=[[0, 1, 0]]))
    table = {"initial.wheel_momentum": {"sigma": 1}, "spacecraft.wheels.axes": {"sigma": "3 deg"}}
    for draw in draws(table, 5, spacecraft=craft, initial={"wheel_momentum": [0, 3, 0]}):
        held, axis = draw.scenario.initial.wheel_momentum, draw.scenario.spacecraft.wheels.axes[0]
        assert np.abs(np.cross(held, axis)).max() < 1e-12


def test_the_epoch_is_dispersed_in_seconds():
    (draw,) = draws({"epoch": {"uniform": ["10 d", "20 d"]}}, 1)
    assert 864_000 < draw.values["epoch"] < 1_728_000
    assert (draw.scenario.epoch - heo().epoch).sec == pytest.approx(draw.values["epoch"])


def test_adding_a_dispersion_changes_no_other_draw():
    mass = {"spacecraft.mass": {"sigma": 5}}
    alone, beside = draws(mass, 3), draws({"models.srp.flux": {"sigma": 5}} | mass, 3)
    assert (column(alone, "spacecraft.mass") == column(beside, "spacecraft.mass")).all()


def test_keys_may_be_unquoted_or_in_any_case(tmp_path):
    old = '"spacecraft.facets.position" = { sigma'
    loose = gyrostat.load(
        edited("heo-dispersed.toml", tmp_path, (old, "Spacecraft.facets.Position = { SIGMA"))
    )
    assert draws(loose.dispersions, 1)[0].values == draws(heo().dispersions, 1)[0].values


def test_each_run_has_its_own_noise():
    drawn = draws({}, 50, sensors={"rate_noise": 1e-6})
    assert len({draw.scenario.sensors.seed for draw in drawn}) == 50
    assert drawn[3].values == {"sensors.seed": drawn[3].scenario.sensors.seed}


SIGMA = {"sigma": 1}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"spacecraft.inertai": SIGMA}, 'spacecraft has no "inertai". Did you mean "inertia"?'),
        ({"spacecraft.facets.are": SIGMA}, 'Did you mean "area"?'),
        ({"spacecraft.facets[2].area": SIGMA}, "counted from [0] to [1]"),
        ({"models.aero.f107": SIGMA}, 'has no model "aero"'),
        ({"spacecraft.magnetorquers.max_dipole": SIGMA}, "has no spacecraft.magnetorquers"),
        ({"spacecraft.wheels": SIGMA}, "is a table, not a number"),
        ({"initial.rate.x": SIGMA}, 'first component is "initial.rate[0]"'),
        ({"attitude.method": SIGMA}, "is not a number"),
        ({"sensors.seed": SIGMA}, "is a count or a choice"),
        ({"spacecraft..mass": SIGMA}, "is not a key"),
        ({"controller.rate_gain": SIGMA}, "has no nominal value"),
        ({"spacecraft.mass": 3}, "is not a distribution"),
        ({"spacecraft.mass": {"sigm": 1}}, 'Did you mean "sigma"?'),
        ({"spacecraft.mass": {"sigma": 1, "half_width": 1}}, "exactly one of"),
        ({"spacecraft.mass": {"sigma": "1 m"}}, "wrong kind of unit"),
        ({"spacecraft.mass": {"sigma": -1}}, "must be zero or more"),
        ({"spacecraft.mass": {"sigma": [1, 2]}}, "wrong shape"),
        ({"spacecraft.mass": {"uniform": [2, 1]}}, "runs backwards"),
        ({"spacecraft.mass": {"uniform": [-2, -1]}}, "must be greater than zero"),
        ({"initial.rate": {"relative_sigma": 0.1}}, "nothing would vary"),
        ({"initial.quaternion": SIGMA}, "has no unit"),
        ({"initial.quaternion[1]": SIGMA}, "one component of a unit vector"),
        ({"spacecraft.facets.normal": {"relative_sigma": 0.1}}, "dispersed as a rotation"),
        ({"spacecraft.facets.area": SIGMA, "spacecraft.facets[1].area": SIGMA}, "Keep one"),
        ({}, "every run would be the same"),
    ],
)
def test_a_bad_dispersion_is_refused_with_its_file_and_the_fix(table, message):
    with pytest.raises(gyrostat.InputError, match=re.escape(message)) as caught:
        draws(table, 1)
    assert "heo-dispersed.toml: dispersions" in str(caught.value)


def test_a_relative_spread_passes_over_facets_that_have_zero():
    craft = heo().spacecraft
    craft = craft.replace(facets=[craft.facets[0].replace(reflectance=0), craft.facets[1]])
    (draw,) = draws({"spacecraft.facets.reflectance": {"relative_sigma": 0.1}}, 1, spacecraft=craft)
    assert list(draw.values) == ["spacecraft.facets[1].reflectance"]


WORDS = "spacecraft facets inertia initial rate offset quaternion wheels axes models srp flux"
WORDS += " orbit epoch step attitude axis name controller dumping sensors rate_noise 0 1 7"
VALUES = st.recursive(
    st.sampled_from([0, 1, -1, 0.01, 1e300, "1 deg", "x", True]), st.lists, max_leaves=4
)


@given(
    st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=4).map(".".join)
    | st.sampled_from(["spacecraft.inertia", "initial.rate", "initial.offset", "epoch", "step"]),
    st.sampled_from(["sigma", "relative_sigma", "half_width", "uniform"]),
    VALUES,
)
def test_any_dispersion_is_drawn_or_refused_with_a_message(key, form, value):
    try:
        (draw,) = draws({key: {form: value}}, 1)
    except gyrostat.InputError as error:
        refusal = str(error)
    else:
        refusal = None if np.isfinite(list(draw.values.values())).all() else "not finite"
    assert refusal is None or "dispersions" in refusal
