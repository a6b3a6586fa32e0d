"""Checks of a law's smoothness that know nothing of how it was made."""

import numpy as np
import pytest

from gyrostat.motion import angle_between


def _assert_derivatives(law, t, h, tolerance=1e-6):
    """Each of rate, acceleration and jerk matches a fourth-order difference of the one below."""
    weights = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}
    here, near = law.sample(t), {n: law.sample(t + n * h) for n in weights}
    below = {
        "rate": lambda motion: (here.attitude.inv() * motion.attitude).as_rotvec(),
        "acceleration": lambda motion: motion.rate,
        "jerk": lambda motion: motion.acceleration,
    }
    for order, (name, value) in enumerate(below.items(), 1):
        differenced = sum(weight * value(near[n]) for n, weight in weights.items()) / h
        noise = 1e-14 / h / (100 * h) ** (order - 1)
        allowed = tolerance * np.abs(differenced).max() + noise
        np.testing.assert_allclose(getattr(here, name), differenced, 0, allowed, err_msg=name)


def _assert_continuous(law, joins):
    assert len(joins)
    before, after = (law.sample(np.clip(np.add(joins, h), *law.span)) for h in (-1e-9, 1e-9))
    assert angle_between(before.quaternion, after.quaternion).max() < 1e-9
    assert np.abs(before.rate - after.rate).max() < 1e-9
    assert np.abs(before.acceleration - after.acceleration).max() < 1e-9


@pytest.fixture(scope="session")
def assert_derivatives():
    return _assert_derivatives


@pytest.fixture(scope="session")
def assert_continuous():
    return _assert_continuous
