"""Jumps and kinks in orbits and attitudes, against the functions that they were put into."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.environment.breaks import just_before
from gyrostat.environment.ephemeris import Ephemeris, Piecewise
from gyrostat.environment.table import even_knots, refine
from gyrostat.environment.track import Track
from gyrostat.errors import GyrostatWarning
from gyrostat.hookspecs import Context
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.kernel.hermite import needed_knots
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.table import evaluate
from gyrostat.motion import AttitudeTable, Motion, angle_between, as_quaternion
from gyrostat.testing import example_spacecraft

EPOCH = times.as_epoch("2025-03-04T05:06:07")
START = np.array([6.9e6, 1e5, 0, -50, 5300, 5500])
ACROSS = np.array([0, 0, 0, 0.1, -0.7, 0.7])


def coast(state, t):
    return two_body(tuple(state[:3]), tuple(state[3:]), np.array(t, dtype=float))


def kicked(kicks, side="right"):
    """Return a two-body orbit whose state changes by a row at each of some times."""
    starts, states = np.array([0.0, *kicks]), [START]
    for before, now in zip(starts, kicks, strict=False):
        states.append(coast(states[-1], [now - before])[0] + kicks[now])

    def trajectory(t):
        arcs, rows = np.searchsorted(starts[1:], t, side), np.empty((len(t), 6))
        for arc in np.unique(arcs):
            rows[arcs == arc] = coast(states[arc], t[arcs == arc] - starts[arc])
        return rows

    return trajectory


def around(breaks, duration):
    offsets = np.outer([-1, 1], np.geomspace(1e-5, 300, 60)).ravel()
    t = np.append(np.add.outer(breaks, offsets), np.linspace(0.003, duration - 0.003, 1998))
    return t[(t > 0) & (t < duration)]


def assert_follows(ephemeris, trajectory, t):
    true = trajectory(t)
    assert np.linalg.norm(ephemeris.position(t) - true[:, :3], axis=1).max() <= ephemeris.error
    assert ephemeris.error < 0.012
    assert np.abs(ephemeris.velocity(t) - true[:, 3:]).max() < 1e-4


@settings(max_examples=25)
@given(st.floats(0.01, 2999.99), st.floats(-3, 2), st.sampled_from(["left", "right"]))
@example(1500.0, 0.0, "left")  # on a first knot
@example(600.3, 2.0, "right")
def test_an_impulse_is_found_and_leaves_no_spike_in_the_acceleration(when, size, side):
    trajectory = kicked({when: 10**size * ACROSS}, side)
    ephemeris = Ephemeris(trajectory, EPOCH, 3000.0)
    assert ephemeris.breaks == pytest.approx([when], abs=2e-7)
    np.testing.assert_allclose(ephemeris.jumps[0], 10**size * ACROSS, atol=1e-5)
    t = around([when], 3000)
    assert_follows(ephemeris, trajectory, t)
    position = trajectory(t)[:, :3]
    gravity = -3.986004418e14 * position / np.linalg.norm(position, axis=1)[:, None] ** 3
    assert np.abs(ephemeris.state(t, 1)[:, 3:] - gravity).max() < 1e-4


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_break_at_a_round_time_is_exact_and_belongs_to_what_follows(side):
    ephemeris = Ephemeris(kicked({700.1: ACROSS}, side), EPOCH, 2000.0)
    assert ephemeris.breaks.tolist() == [700.1]
    before = coast(START, [700.1])[0]
    np.testing.assert_allclose(ephemeris.state(just_before(700.1)), before, atol=1e-6, rtol=0)
    np.testing.assert_allclose(ephemeris.state(700.1), before + ACROSS, atol=1e-6, rtol=0)


@pytest.mark.parametrize(("when", "side"), [(0.0, "left"), (2000.0, "right")])
def test_an_impulse_at_either_end_leaves_one_smooth_piece(when, side):
    trajectory = kicked({when: 5 * ACROSS}, side)
    ephemeris = Ephemeris(trajectory, EPOCH, 2000.0)
    assert not ephemeris.breaks.size
    assert_follows(ephemeris, trajectory, around([when], 2000))


def test_many_impulses_some_close_together_are_all_found():
    when = np.sort([*np.random.default_rng(1).uniform(0, 2e4, 60), 5000, 5000.05, 5003])
    trajectory = kicked({t: (-1) ** i * 0.3 * ACROSS for i, t in enumerate(when)})
    ephemeris = Ephemeris(trajectory, EPOCH, 2e4)
    assert ephemeris.breaks == pytest.approx(when, abs=2e-7)
    assert_follows(ephemeris, trajectory, around(when, 2e4))


def test_a_source_may_declare_breaks_that_its_samples_would_pass_by():
    trajectory = kicked({1000.0: 1e-3 * ACROSS, 1000.01: -1e-3 * ACROSS})
    ephemeris = Ephemeris(Piecewise(trajectory, [1000.01, -5, 1000, 9e9]), EPOCH, 2000.0)
    assert ephemeris.breaks.tolist() == [1000, 1000.01]
    assert_follows(ephemeris, trajectory, np.array([999, 1000.005, 1001]))


@pytest.mark.parametrize(("thrust", "length"), [(1e-3, 400), (0.05, 33.3), (10, 0.2)])
def test_the_ends_of_a_finite_burn_are_kinks(thrust, length):
    def trajectory(t):
        burning = np.clip(t - 812.34, 0, length)
        moved = burning**2 / 2 + length * np.maximum(t - 812.34 - length, 0)
        return (
            coast(START, t)
            + thrust * np.outer(moved, np.roll(ACROSS, 3))
            + thrust * np.outer(burning, ACROSS)
        )

    ephemeris = Ephemeris(trajectory, EPOCH, 2000.0)
    assert ephemeris.breaks == pytest.approx([812.34, 812.34 + length], abs=1e-5)
    assert_follows(ephemeris, trajectory, around(ephemeris.breaks, 2000))


def test_a_jump_in_position_is_followed_on_both_sides_and_reported():
    trajectory = kicked({1234.5: np.array([0, 0, 40, 0, 0, 0])})
    with pytest.warns(GyrostatWarning, match=r"jumps by 40 m at t = 1234\.5 s"):
        ephemeris = Ephemeris(trajectory, EPOCH, 2000.0)
    assert_follows(ephemeris, trajectory, around([1234.5], 2000))


@pytest.mark.parametrize("size", [0.002, 0.006, 0.009, 0.02])
def test_the_stated_error_covers_a_jump_too_slight_to_be_found(size):
    trajectory = kicked({1234.5: np.array([0, 0, size, 0, 0, 0])})
    ephemeris, t = Ephemeris(trajectory, EPOCH, 2000.0), around([1234.5], 2000)
    assert (
        np.linalg.norm(ephemeris.position(t) - trajectory(t)[:, :3], axis=1).max()
        <= ephemeris.error
    )


def test_noise_is_not_taken_for_breaks_and_does_not_hide_one():
    random, trajectory = np.random.default_rng(2), kicked({444.4: 3 * ACROSS})

    def noisy(t):
        return trajectory(t) + random.normal(size=(len(t), 6)) * np.repeat([0.02, 1e-4], 3)

    assert Ephemeris(noisy, EPOCH, 2000.0).breaks.tolist() == [444.4]


def test_a_table_along_the_orbit_does_not_ring_at_a_break():
    ephemeris = Ephemeris(kicked({900.0: 100 * ACROSS}), EPOCH, 2000.0)
    track = Track(Context(ephemeris=ephemeris), lambda earth, t, position: position, "position")
    t = around([900], 2000)
    slope = evaluate(track.stretch(0.0)[0], t, 1)
    assert np.abs(slope - ephemeris.velocity(t)).max() < 1e-3


@pytest.mark.parametrize("speed", np.linspace(1.6, 3.0, 8))
def test_the_rounds_of_refinement_do_not_grow_with_the_span(speed):
    calls = []

    def wave(t):
        calls.append(len(t))
        return np.column_stack([np.cos(speed * t), np.sin(speed * t)])

    table, errors = refine(wave, even_knots(0, 400, 0.16), np.full(2, 2e-8), 10**6)
    assert len(calls) < 50
    assert errors.max() < 5e-8
    assert not table.breaks.size


def turning(when, jump, kink, push=0.0):
    """Return a turn about one axis whose angle, rate and acceleration jump at some times."""
    axis = np.array([2.0, -1, 2]) / 3

    def motion(t):
        since = np.subtract.outer(t, np.atleast_1d(when))
        later, since = (since >= 0).sum(axis=1), np.maximum(since, 0)
        angle = np.sin(t / 50) + jump * later + (kink * since + push * since**2 / 2).sum(axis=1)
        rate = np.cos(t / 50) / 50 + kink * later + push * since.sum(axis=1)
        change = -np.sin(t / 50) / 2500 + push * later
        quaternion = as_quaternion(Rotation.from_rotvec(np.outer(angle, axis)))
        return Motion(quaternion, np.outer(rate, axis), np.outer(change, axis))

    return motion


@settings(max_examples=30)
@given(
    st.floats(0.01, 599.99),
    st.sampled_from([(1e-4, 0), (2.5, 0), (0, 1e-4), (0, 0.3), (0.1, -0.01)]),
    st.booleans(),
)
@example(300.0, (0, 1e-2), False)
@example(300.0, (0.1, 0), False)
def test_an_attitude_table_keeps_the_sides_of_a_jump_or_kink_apart(when, sizes, declared):
    motion = turning(when, *sizes)
    table = AttitudeTable.fit(motion, np.linspace(0, 600, 7), breaks=[when] if declared else ())
    assert table.breaks == pytest.approx([when], abs=2e-7)
    t = around([when], 600)
    true, found = motion(t), table.evaluate(t)
    assert angle_between(true.quaternion, found.quaternion).max() < 1.5e-6
    assert np.abs(true.rate - found.rate).max() < 2e-5
    assert np.abs(true.acceleration - found.acceleration).max() < 2e-4


def test_an_attitude_table_finds_a_hundred_kinks():
    when = np.sort(np.random.default_rng(3).uniform(0, 3000, 100))
    table = AttitudeTable.fit(turning(when, 0, 1e-3), np.linspace(0, 3000, 9))
    assert table.breaks == pytest.approx(when, abs=2e-7)


@pytest.mark.parametrize("breaks", [(), [123.4]])
def test_a_jump_of_the_acceleration_alone_is_no_break(breaks):
    table = AttitudeTable.fit(turning(123.4, 0, 0, 1e-3), np.linspace(0, 200, 5), breaks=breaks)
    assert not table.breaks.size
    assert (123.4 in table.t) == bool(breaks)


def test_recorded_knots_do_not_anticipate_a_step_in_the_torque():
    t = np.arange(17) / 2
    motion = turning(4.5, 0, 0, 1e-2)
    keep = needed_knots(t, motion(t).quaternion, motion(t).rate, 1e-6)
    table = AttitudeTable(t[keep], motion(t[keep]).quaternion, motion(t[keep]).rate)
    fine = np.linspace(0, 8, 400)
    assert angle_between(table.evaluate(fine).quaternion, motion(fine).quaternion).max() < 2e-6


class Burning(gyrostat.OrbitSource):
    name = "burning"
    when: float = option("Of an impulse of 20 m/s.")

    def trajectory(self, epoch, duration):
        return kicked({self.when: 20 * ACROSS}, "left")


# Off a tick, on one, on one that rounding moves, and at the end of a window
@pytest.mark.parametrize("when", [123.456, 500.0, 600.3, 819.2])
@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_an_impulse_turns_the_nadir_frame_at_once_and_not_before(when, controller):
    settings = {"epoch": EPOCH, "duration": 1000, "step": 0.1, "controller": controller}
    run = gyrostat.simulate(Burning(when=when), example_spacecraft(), "nadir", **settings)
    t = around([when], 1000)
    misses = angle_between(run.motion(t).quaternion, run.guidance.sample(t).quaternion)
    assert misses[t < when].max() < 2e-6
    if controller == "ideal":
        assert run.knots.breaks == pytest.approx([when], abs=1e-9)
        assert misses.max() < 2e-6
        assert np.abs(run.wheel_torques).max() < 1e-3
        assert f"The law jumps, first at t = {when:g} s" in str(run)
    else:
        turn = run.guidance.sample([when - 1e-6, when + 1e-6]).quaternion
        assert not run.knots.breaks.size
        assert misses.max() == pytest.approx(angle_between(*turn), rel=1e-3)
