import math

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_continuous_are
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InfeasibleError, InputError, Spacecraft
from gyrostat.constants import MU_EARTH
from gyrostat.controllers.magnetic.predicted_field import riccati
from gyrostat.magnetic import LinearModel, aero_gamma
from gyrostat.motion import as_rotation
from support import CASES, ROOT

CUBESAT = gyrostat.load(CASES / "cubesat.toml")
PAPER = [0.036, 0.09, 0.088]
RATE = math.sqrt(MU_EARTH / 6793137.0**3)


def linear(inertia=PAPER, inclination=51.6, gamma=0.0, axes=None):
    coils = None if axes is None else {"axes": axes, "max_dipole": 1}
    craft = Spacecraft(mass=1, inertia=inertia, magnetorquers=coils)
    return LinearModel(spacecraft=craft, inclination=inclination * u.deg, gamma=gamma)


def state_of(run):
    """Return the error in attitude and in rate at each row, as the linear model has them."""
    error = as_rotation(run.commanded_quaternion).inv() * as_rotation(run.quaternion)
    slip = run.rate - error.inv().apply([0, -RATE, 0])
    return np.hstack([error.as_rotvec(), slip / RATE])


@pytest.mark.parametrize(
    ("inertia", "inclination", "gamma", "tau"),
    [(PAPER, 51.6, 0.078, 0.9), ([0.05, 0.03, 0.07], 120, -0.04, 4.0)],
)
def test_the_linear_model_is_the_jacobian_of_the_simulation(inertia, inclination, gamma, tau):
    place = {"inclination": f"{inclination} deg", "raan": "70 deg", "true_anomaly": f"{tau} rad"}
    scenario = CUBESAT.replace(
        orbit=CUBESAT.given["orbit"] | place,
        spacecraft={"mass": 1, "inertia": inertia},
        controller="none",
        duration=2,
        step=0.5,
        output_step=1,
    )

    def derivative(nudge):
        field = {"field": "axial-dipole", "residual_dipole": nudge[6:]}
        run = scenario.replace(
            initial={"offset": nudge[:3] * u.rad, "offset_rate": RATE * nudge[3:6]},
            models={"gravity-gradient": {}, "magnetic": field, "aero-linear": {"gamma": gamma}},
        ).run()
        return [-1.5, 2, -0.5] @ state_of(run) / RATE

    jacobian = np.array([derivative(n) - derivative(-n) for n in 1e-5 * np.eye(9)]).T / 2e-5
    a, b = linear(inertia, inclination, gamma).periodic(tau * u.rad)
    assert jacobian[:, :6] == pytest.approx(a, abs=1e-4)
    assert jacobian[:, 6:] == pytest.approx(b, abs=1e-5 * np.abs(b).max())


@pytest.mark.parametrize(
    ("model", "stationary", "periodic", "reason"),
    [
        (linear(gamma=0.078), 8, 6, None),
        (linear([1, 1, 1]), 8, 6, None),
        (linear(inclination=97.4), 8, 6, None),
        (linear([1.1, 1, 0.8], gamma=-0.1), 7, 6, "4.1"),
        (linear([0.5, 1, 1], gamma=-2.5), 7, 6, "4.2"),
        (linear([0.03, 0.09, 0.09], gamma=-0.27), 7, 6, "4.5"),
        (linear(inclination=90), 4, 6, "polar"),
        (linear(inclination=0), 4, 4, "equatorial"),
        (linear(inclination=180), 4, 4, "equatorial"),
    ],
)
def test_the_ranks_are_the_papers_and_a_deficient_one_has_its_reason(
    model, stationary, periodic, reason
):
    reduced, real = model.controllability("stationary"), model.controllability()
    assert (reduced.rank, reduced.order, real.rank, real.order) == (stationary, 8, periodic, 6)
    assert reduced.reason is None if reason is None else reason in reduced.reason
    assert real.reason is None if real.controllable else reason in real.reason


@pytest.mark.parametrize(
    "model",
    [
        linear([0.03, 0.09, 0.09], gamma=-0.27),
        linear([0.5, 1, 1], gamma=-2.5),
        linear(axes=[[0, 1, 0]]),
        linear(axes=[[1, 0, 0]]),
        linear(inclination=90, axes=[[1, 0, 0], [0, 0, 1]]),
        linear(inclination=90),
    ],
)
def test_the_periodic_rank_is_that_of_the_gramian(model):
    tau = np.linspace(0, 3, 60)
    a, b = model.periodic(tau * u.rad)
    axes = (
        np.eye(3) if model.spacecraft.magnetorquers is None else model.spacecraft.magnetorquers.axes
    )
    sizes = np.linalg.svd(np.hstack(expm(-a * tau[:, None, None]) @ b @ axes.T), compute_uv=False)
    assert model.controllability().rank == np.count_nonzero(sizes > 1e-9 * sizes[0])


def test_condition_4_5_is_uncontrollable_only_with_the_papers_gyroscopic_signs():
    tau = np.linspace(0, 3, 60)
    a, b = linear([0.03, 0.09, 0.09], gamma=-0.27).periodic(tau * u.rad)
    printed = a.copy()
    printed[3:, 3:] *= -1
    reached = [np.hstack(expm(-matrix * tau[:, None, None]) @ b) for matrix in (a, printed)]
    assert [np.linalg.matrix_rank(columns, 1e-6) for columns in reached] == [6, 5]


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.booleans())
def test_the_stationary_system_moves_as_the_periodic_one(seed, all_coils):
    random = np.random.default_rng(seed)
    model = linear(random.uniform(1, 2, 3), random.uniform(0, 180), random.normal())
    dipole = 0.01 * random.normal(size=3) * [1, all_coils, 1]
    a, b = model.stationary(all_coils=all_coils)
    push = b @ (dipole if all_coils else dipole[::2])
    z = expm(np.vstack([np.column_stack([a, push]), np.zeros(len(a) + 1)]))[:-1, -1]
    y = z[:8] if all_coils else [0, 0, 0, 0, z[0], z[1], z[4], z[5]]
    c, s = math.cos(1), math.sin(1)
    angles = y[0] * c + y[2] * s + y[4], y[6] * c + y[7] * s, y[1] * c + y[3] * s + y[5]

    def motion(tau, x):
        a, b = model.periodic(tau * u.rad)
        return a @ x + b @ dipole

    direct = solve_ivp(motion, (0, 1), np.zeros(6), "DOP853", rtol=1e-8, atol=1e-12).y[:3, -1]
    assert angles == pytest.approx(direct, abs=1e-8)


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.floats(0, 1))
def test_the_sweep_of_a_constant_system_reaches_the_algebraic_solution(seed, margin):
    random = np.random.default_rng(seed)
    a, b = 0.5 * random.normal(size=(6, 6)), np.eye(6) + 0.1 * random.normal(size=(6, 6))
    cost = riccati(np.tile(a, (2000, 1, 1)), np.tile(b, (2000, 1, 1)), margin, 0.01)[0]
    exact = solve_continuous_are(a + margin * np.eye(6), b, np.eye(6), np.eye(6))
    assert cost == pytest.approx(exact, abs=1e-3 * exact.max())


def test_floquet_multipliers_of_the_predicted_field_are_those_of_the_simulation():
    controller = {"name": "magnetic-lqr", "control_weight": 1e7, "stability_margin": 0.1}
    scenario = CUBESAT.replace(controller=controller, duration=math.tau / RATE)

    def after_an_orbit(nudge):
        start = {"offset": nudge[:3] * u.rad, "offset_rate": RATE * nudge[3:]}
        return state_of(scenario.replace(initial=start).run())[-1]

    monodromy = np.array([after_an_orbit(n) - after_an_orbit(-n) for n in 1e-4 * np.eye(6)]) / 2e-4
    flown = np.sort(np.abs(np.linalg.eigvals(monodromy)))[::-1]
    multipliers = np.abs(LinearModel.from_scenario(scenario).floquet_multipliers(controller))
    assert multipliers == pytest.approx(flown, rel=0.03, abs=1e-4)
    assert 0.01 < multipliers[0] < math.exp(-0.1 * math.tau)


def test_floquet_multipliers_of_the_stationary_method_give_the_simulations_decay():
    period, start = math.tau / RATE, {"offset": ["0.1 deg"] * 3}
    run = CUBESAT.replace(initial=start, duration=4 * period, output_step=period).run()
    multipliers = LinearModel.from_scenario(CUBESAT).floquet_multipliers(CUBESAT.controller)
    states = state_of(run)
    # By the third orbit only the slowest pair is left, and it obeys its own recurrence.
    predicted = 2 * multipliers[0].real * states[3] - abs(multipliers[0]) ** 2 * states[2]
    assert len(multipliers) == 8
    assert np.linalg.norm(predicted - states[4]) < 0.2 * np.linalg.norm(states[4])


def test_gamma_is_the_slope_of_the_facets_own_torque_in_a_run():
    scenario = gyrostat.load(ROOT / "examples" / "cubesat_iss.toml")
    aero = gyrostat.model("aero", f107=200)
    gamma = aero_gamma(scenario.spacecraft, scenario.orbit, aero=aero, duration="3 h")

    def slope(model):
        total = 0
        for turn in 1e-3 * np.array([[0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]):
            law = {"name": "offset", "law": "nadir", "rotation": turn * u.rad}
            settings = {"controller": "ideal", "duration": "3 h", "step": 20, "models": [model]}
            run = scenario.replace(attitude=law, **settings).run()
            total += run.torques[model.name].mean(axis=0) @ turn
        return total

    assert gamma < 0
    assert slope(gyrostat.model("aero-linear", gamma=gamma)) / slope(aero) == pytest.approx(1, 0.01)


def test_gamma_of_a_plate_is_its_drag_times_its_arm():
    plate = {"area": 0.5, "normal": [1, 0, 0], "position": [0.2, 0, 0], "drag_coefficient": 2}
    craft = Spacecraft(mass=1, inertia=PAPER, facets=[plate])
    air = {"name": "aero", "atmosphere": "exponential", "scale_height": 1e30}
    orbit = CUBESAT.orbit.replace(inclination="0 deg")
    speed = 6793137.0 * (RATE - 7.292115e-5)
    expected = 0.5 * 3.725e-12 * speed**2 * 2 * 0.5 * 0.2 / RATE**2
    assert aero_gamma(craft, orbit, aero=air, epoch="2026-06-01") == pytest.approx(expected, 1e-5)


def test_what_the_linear_model_does_not_describe_is_refused():
    tilted = Rotation.from_rotvec([0, 0.5, 0]).as_matrix()
    with pytest.raises(InfeasibleError, match="principal"):
        linear(tilted @ np.diag(PAPER) @ tilted.T)
    with pytest.raises(InfeasibleError, match="circular"):
        LinearModel.from_scenario(CUBESAT.replace(orbit=CUBESAT.orbit.replace(eccentricity=0.03)))
    with pytest.raises(InfeasibleError, match="equatorial"):
        linear(inclination=0).floquet_multipliers()
    with pytest.raises(InputError, match="no linear model"):
        linear().floquet_multipliers("b-dot")
    with pytest.raises(InputError, match="has no unit"):
        linear().periodic(1.0)
