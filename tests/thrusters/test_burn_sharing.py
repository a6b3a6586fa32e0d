import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import linprog, minimize

from gyrostat import InfeasibleError
from gyrostat.planning.thrusters import Spec, share_burn
from support import CASES

CASE = Spec.from_file(CASES / "thrusters.toml")
CUBE, REQUEST = CASE.replace(burn=None).solve().layout, CASE.given["burn"]

seeds = st.integers(0, 2**32 - 1)


def random_burn(seed):
    """A crooked layout, and a burn whose limit may or may not bind, or be within reach."""
    random = np.random.default_rng(seed)
    layout = CUBE.replace(
        positions=CUBE.positions + random.normal(0, 0.02, (8, 3)),
        directions=CUBE.directions + random.normal(0, 0.03, (8, 3)),
    )
    time, limit = 10 ** random.uniform(1, 3.6), random.uniform(2, 6, 3)
    request = {
        "group": str(random.choice(["north", "south"])),
        "momentum": random.uniform(-0.95, 0.95, 3) * limit,
        "max_momentum": limit,
        "max_final_momentum": limit * random.choice([0.2, 1]),
    }
    size = {"time": time} if random.random() < 0.5 else {"delta_v": time * 8e-5, "mass": 1000}
    return layout, request | size


def replay(burn, layout, start):
    """Return the momentum after each pulse, and each thruster's time."""
    pulses = burn.pulses("100 s")
    assert [p.start for p in pulses] == pytest.approx([100] + [p.end for p in pulses[:-1]])
    times = np.zeros((len(pulses), 8))
    for row, pulse in zip(times, pulses, strict=True):
        row[pulse.thruster - 1] = pulse.duration
    return start + times.cumsum(axis=0) @ layout.torques, times.sum(axis=0)


def test_okhitina_burn_has_the_corrected_figures():
    plan = CASE.solve()
    burn = plan.burn
    assert plan.as_dict()["burn"]["equal_shares_momentum"] == pytest.approx([0.54, 0.64, 0.54])
    assert burn.share_ranges[0] == pytest.approx([0.206813, 0.290194], abs=5e-7)
    assert burn.times.sum() == pytest.approx(3600)
    assert burn.impulse == pytest.approx([0, 0, 288], abs=1e-9)
    assert burn.shares[[0, 1]] == pytest.approx(burn.shares[[3, 2]])  # the paper's (32)
    assert np.linalg.norm(burn.momentum) < np.linalg.norm([0.54, 0.64, 0.54])


@given(seeds)
def test_times_and_ranges_match_slsqp_and_highs(seed):
    layout, request = random_burn(seed)
    rows = slice(0, 4) if request["group"] == "north" else slice(4, 8)
    directions, start, limit = (
        layout.directions[rows],
        request["momentum"],
        request["max_final_momentum"],
    )
    weights = np.ones(4) if "time" in request else np.abs(directions[:, 2])
    total = request.get("time") or request["delta_v"] * 1000 / 0.1
    kicks, sideways = total * layout.torques[rows].T, directions[:, :2].T
    below, room = (
        np.vstack([kicks, -kicks, -np.eye(4)]),
        np.r_[limit - start, limit + start, np.zeros(4)],
    )
    ends = [linprog(c, below, room, [weights], [1]) for c in np.vstack([np.eye(4), -np.eye(4)])]
    if not ends[0].success:
        with pytest.raises(InfeasibleError, match=r"max_final_momentum .* binds"):
            share_burn(layout, **request)
        return
    burn = share_burn(layout, **request)
    ranges = np.abs([end.fun for end in ends]).reshape(2, 4).T
    assert burn.time_ranges / total == pytest.approx(ranges, abs=1e-8)

    x = minimize(
        lambda x: 1e3 * np.sum((sideways @ x) ** 2),
        np.mean([end.x for end in ends], axis=0),
        jac=lambda x: 2e3 * sideways.T @ sideways @ x,
        method="SLSQP",
        constraints=[
            {"type": "eq", "fun": lambda x: weights @ x - 1},
            {"type": "ineq", "fun": lambda x: room - below @ x},
        ],
        options={"ftol": 1e-15, "maxiter": 500},
    ).x
    assert np.linalg.norm(sideways @ burn.times / total) <= np.linalg.norm(sideways @ x) + 1e-8
    # One direction changes neither the total nor the in-plane Δv. Go along it to the least |h|.
    free = null_space(np.vstack([weights, sideways]))[:, 0]
    # If it runs along a limit, the minimum is flatter than SLSQP can resolve.
    assume(np.abs(layout.torques[rows].T @ free).min() > 1e-5)
    reach = np.maximum(room - below @ x, 0) / (below @ free)
    step = -(start + kicks @ x) @ (kicks @ free) / np.sum((kicks @ free) ** 2)
    x += free * np.clip(step, reach[below @ free < 0].max(), reach[below @ free > 0].min())
    assert burn.times / total == pytest.approx(x, abs=1e-6)
    assert burn.momentum == pytest.approx(start + kicks @ burn.times / total, abs=1e-9)


@settings(max_examples=25)
@given(seeds)
def test_pulses_keep_the_wheels_in_bounds_and_deliver_the_burn(seed):
    layout, request = random_burn(seed)
    request["max_final_momentum"] = None
    burn = share_burn(layout, **request)
    momentum, times = replay(burn, layout, request["momentum"])
    assert (np.abs(momentum) <= request["max_momentum"] * (1 + 1e-9)).all()
    if "time" in request:
        assert times.sum() == pytest.approx(request["time"])
    else:
        assert abs(times @ layout.directions[:, 2]) * 0.1 / 1000 == pytest.approx(
            request["delta_v"]
        )
    if (np.abs(burn.momentum) < 0.99 * request["max_momentum"]).all():
        assert times[np.array(burn.thrusters) - 1] == pytest.approx(burn.times)


def test_pulses_leave_half_the_room_where_unpulsed_firing_would_saturate():
    burn = share_burn(CUBE, time="1 h", max_momentum=6)
    assert np.abs(burn.times[0] * CUBE.torques[0]).max() > 6
    assert np.abs(replay(burn, CUBE, 0)[0]).max() <= 3 + 1e-9
    assert len(burn.pulses()) <= 44


def test_a_short_burn_is_one_pulse_each():
    assert [p.thruster for p in share_burn(CUBE, time=60, max_momentum=6).pulses()] == [1, 2, 3, 4]


def test_pulses_stop_short_of_a_corner_that_no_thruster_reaches_from_inside():
    plan = CASE.replace(burn=REQUEST | {"max_momentum": 0.3}).solve()
    assert plan.burn.momentum == pytest.approx([0.3] * 3)
    momentum = plan.burn.history()[1]
    assert np.abs(momentum).max() <= 0.3
    assert momentum[-1] == pytest.approx([0.297] * 3)
    assert "[0.297, 0.297, 0.297]" in plan.findings[-1].text


def test_wheels_that_start_past_the_limit_are_brought_inside_and_flagged():
    plan = CASE.replace(burn=REQUEST | {"momentum": [-7, -7, -7]}).solve()
    assert np.abs(plan.burn.history()[1][-1]).max() <= 6 + 1e-9
    assert next(f.text for f in plan.findings if f.ok is False).endswith("past max_momentum.")


@pytest.mark.parametrize(
    ("group", "failed", "flies", "push"),
    [("north", 2, "south", -1), ("south", [7, 8], "north", 1), ("north", [6], "north", 1)],
)
def test_after_a_failure_the_whole_group_gives_the_same_delta_v(group, failed, flies, push):
    burn = share_burn(CUBE, group=group, failed=failed, delta_v=0.1, mass=2000, max_momentum=6)
    assert (burn.group, burn.other_node) == (flies, flies != group)
    assert burn.delta_v == pytest.approx([0, 0, push * 0.1])
    assert {pulse.thruster for pulse in burn.pulses()}.isdisjoint(np.atleast_1d(failed))


def test_offsets_stay_with_their_own_thrusters_when_the_group_changes():
    assert share_burn(CUBE, **REQUEST, failed=1).torques == pytest.approx(CUBE.torques[4:])
    eight = np.arange(24).reshape(8, 3) * 1e-5
    burn = share_burn(CUBE, **REQUEST | {"torque_offsets": eight}, failed=1)
    assert burn.torques == pytest.approx((CUBE.torques + eight)[4:])


@pytest.mark.parametrize("failed", [[2, 6], [1, 2, 4, 5], [1, 2, 3, 4, 8]])
def test_with_a_failure_in_each_group_what_is_left_flies_a_short_burn(failed):
    burn = share_burn(CUBE, time=150, max_momentum=6, failed=failed)
    momentum, times = replay(burn, CUBE, 0)
    assert not times[np.array(failed) - 1].any()
    assert times.sum() == pytest.approx(150)
    assert momentum[-1] == pytest.approx(burn.momentum)


def test_thrusters_with_no_torque_share_evenly():
    through_centre = CUBE.replace(positions=np.zeros((8, 3)))
    assert share_burn(through_centre, time=100, max_momentum=1).times == pytest.approx([25] * 4)
