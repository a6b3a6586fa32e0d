"""Flexible modes, against the equations in the body's rate, energy, and closed forms."""

import math
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import gyrostat
from gyrostat import InputError
from gyrostat.motion import angle_between
from support import CASES, ROOT

CASE = gyrostat.load(CASES / "flexible.toml")
WHEELS = {"axes": np.eye(3), "max_torque": 20, "max_momentum": 200}
EXAMPLE = ROOT / "examples" / "residual_vibration.py"


def with_modes(*modes, wheels=None, **changes):
    craft = CASE.spacecraft.replace(flexible_modes=modes, wheels=wheels)
    return CASE.replace(spacecraft=craft, **{"initial": {}} | changes)


def arrays(craft):
    modes = craft.flexible_modes
    angular = 2 * np.pi * np.array([mode.frequency for mode in modes])
    return angular, np.array([m.damping for m in modes]), np.array([m.coupling for m in modes]).T


def integrated(scenario, t):
    """Return rows of the quaternion, ω, η′ and η, from the mass matrix and Euler's equation."""
    (angular, damping, b), inertia = arrays(scenario.spacecraft), scenario.spacecraft.inertia
    count, initial = len(angular), scenario.initial
    inverse = np.linalg.inv(np.block([[inertia, b], [b.T, np.eye(count)]]))

    def slope(_, state):
        q, (x, y, z), speeds, eta = state[:4], state[4:7], state[7:-count], state[-count:]
        spin = np.array([[0, -x, -y, -z], [x, 0, z, -y], [y, -z, 0, x], [z, y, -x, 0]])
        torque = spin[1:, 1:] @ (inertia @ state[4:7] + b @ speeds)
        forces = np.concatenate([torque, -2 * damping * angular * speeds - angular**2 * eta])
        return np.concatenate([spin @ q / 2, inverse @ forces, speeds])

    speeds = np.zeros(count) if initial.modal_rates is None else initial.modal_rates
    start = np.concatenate([initial.quaternion, initial.rate, speeds, initial.modal_coordinates])
    return solve_ivp(slope, (0, t[-1]), start, "DOP853", t, rtol=1e-10, atol=1e-12).y.T


def test_the_case_matches_an_independent_integration():
    run = CASE.run()
    truth = integrated(CASE, run.t)
    assert angle_between(run.quaternion, truth[:, :4]).max() < 2e-8
    np.testing.assert_allclose(run.columns["mode_1_coordinate"], truth[:, -2], atol=1e-6)
    assert np.ptp(run.total_momentum, axis=0).max() < 1e-11


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_any_modes_match_it_with_the_default_step(seed):
    random = np.random.default_rng(seed)
    modes = [
        {"frequency": random.uniform(0.1, 3), "damping": 0.02, "coupling": random.uniform(-8, 8, 3)}
        for _ in range(3)
    ]
    state = {key: random.normal(0, 0.05, 3) for key in ("modal_coordinates", "modal_rates", "rate")}
    scenario = with_modes(
        *modes, initial=state | {"quaternion": [1, 2, 3, 4]}, duration=8, step=None
    )
    run = scenario.run()
    assert angle_between(run.quaternion, integrated(scenario, run.t)[:, :4]).max() < 1e-7


@pytest.mark.parametrize(("step", "drift"), [(0.01, 5e-5), (0.002, 2e-8), (None, 5e-8)])
def test_with_no_damping_energy_is_conserved(step, drift):
    modes = [mode.replace(damping=0) for mode in CASE.spacecraft.flexible_modes]
    run = with_modes(*modes, initial=CASE.initial, step=step).run()
    (angular, _, b), w = arrays(CASE.spacecraft), run.rate
    eta, speeds = (
        np.column_stack([run.columns[f"mode_{n}_{key}"] for n in (1, 2)])
        for key in ("coordinate", "rate")
    )
    energy = (w * (w @ CASE.spacecraft.inertia / 2 + speeds @ b.T)).sum(axis=1)
    energy += (speeds**2 + (angular * eta) ** 2).sum(axis=1) / 2
    assert np.ptp(energy) < drift * energy[0]


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(EXAMPLE)


@pytest.mark.parametrize("output_step", [0.1, 30])
def test_a_bang_bang_slew_leaves_the_textbook_vibration(example, output_step):
    angular, acceleration = 2 * math.pi * 0.33, 4 * example["ROLL"] / 20**2
    run = with_modes(
        {"frequency": 0.33, "damping": 0, "coupling": [12, 0, 0]},
        attitude=example["BangBang"](seconds=20),
        controller="ideal",
        duration=30,
        step=None,
        output_step=output_step,
    ).run()
    (left,) = run.summary["flexible_modes"]["after_slews"]
    assert (left["slew_end"], left["measured_at"]) == pytest.approx((20, 20), abs=0.1)
    # Each jump in the acceleration sets off a cosine.
    phases, jumps = angular * (left["measured_at"] - np.array([0, 10, 20])), [1, -2, 1]
    bend = 12 * acceleration / angular**2
    eta, speed = bend * np.cos(phases) @ jumps, -bend * angular * np.sin(phases) @ jumps
    free = angular / math.sqrt(1 - 144 / 850)
    assert left["angle"] == pytest.approx(12 / 850 * math.hypot(eta, speed / free), rel=1e-3)
    assert np.abs(run.total_momentum).max() < 1e-9


def test_the_residual_vibration_is_the_swing_of_the_free_hub():
    start = {"modal_coordinates": [0.05], "modal_rates": [0.1]}
    run = with_modes(
        {"frequency": 0.5, "damping": 0, "coupling": [12, 1, 3]},
        initial=start,
        duration=4,
        output_step=0.01,
    ).run()
    assert run.summary["flexible_modes"]["free_frequencies"] == pytest.approx(
        [0.5 / math.sqrt(1 - 145 / 850 - 9 / 600)]
    )
    drift = np.outer(run.t, np.linalg.solve(CASE.spacecraft.inertia, run.total_momentum[0]))
    turn = run.attitude(run.t).as_rotvec() - drift
    swing = np.linalg.norm(np.ptp(turn, axis=0)) / 2
    assert run.columns["vibration"] == pytest.approx(swing, rel=0.01)


def test_default_gains_calm_a_mode_that_a_rigid_bodys_gains_would_excite():
    mode = {"frequency": 2.7, "damping": 0.001, "coupling": [22, 0, 0]}  # 4.1 Hz on the free hub
    settings = {"attitude": "inertial", "step": None, "control_period": 0.2, "duration": 150}
    settings |= {"wheels": WHEELS, "initial": {"modal_coordinates": [1e-4]}}
    rigid = {"name": "lyapunov", "attitude_gain": 850}
    calm, wild = (with_modes(mode, controller=each, **settings).run() for each in (None, rigid))
    assert calm.columns["vibration"][-1] < 0.5 * calm.columns["vibration"][0]
    assert wild.columns["vibration"][-1] > 10 * wild.columns["vibration"][0]


def test_the_default_gains_lie_a_decade_below_the_lowest_mode():
    mode, offset = (
        {"frequency": 0.1, "coupling": [5, 0, 0]},
        {"offset": ["0 deg", "0.001 deg", "0 deg"]},
    )
    run = with_modes(
        mode, wheels=WHEELS, attitude="inertial", controller=None, initial=offset, duration=50
    ).run()
    phase = 0.1 * 2 * math.pi * 0.1 * run.t
    np.testing.assert_allclose(
        run.tracking_error / run.tracking_error[0], (1 + phase) * np.exp(-phase), atol=1e-3
    )


def test_a_step_that_damps_a_mode_is_remarked_on_or_refused():
    assert "The step of 0.05 s damps the mode at 2.2" in repr(
        CASE.replace(step=0.05, duration=2).run()
    )
    with pytest.raises(InputError, match="too long for the effectors"):
        CASE.replace(step=0.1).run()


@pytest.mark.parametrize(
    ("couplings", "message"),
    [
        (
            [[30, 0, 0]],
            r"modes\[0\].coupling is greater than the inertia allows: it takes 900 kg m2",
        ),
        (
            [[0, 0, 20], [0, 0, 15]],
            r"modes\[1\].coupling .* before it, it takes 625 kg m2 .* has 600",
        ),
    ],
)
def test_couplings_greater_than_the_inertia_allows_are_refused(couplings, message):
    with pytest.raises(InputError, match=message):
        with_modes(*({"frequency": 1, "coupling": each} for each in couplings))


def test_a_darboux_slew_leaves_far_less_vibration_than_a_bang_bang_one(example):
    documented = {20: (0.113, 6.3), 25: (0.023, 3.6), 30: (0.011, 3.5), 40: (0.003, 2.1)}
    for seconds, (smooth, abrupt) in documented.items():
        assert example["table"][seconds][0] == pytest.approx(smooth, abs=1e-3)
        assert example["table"][seconds][1] == pytest.approx(abrupt, abs=0.06)
