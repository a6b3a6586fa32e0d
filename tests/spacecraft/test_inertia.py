"""An inertia is accepted when it is within its own rounding of a real body's."""

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gyrostat

ROUNDINGS = {
    "three digits": (np.vectorize(lambda x: float(f"{x:.3g}")), 1e-2),
    "five digits": (np.vectorize(lambda x: float(f"{x:.5g}")), 1e-4),
    "two decimals": (lambda x: np.round(x, 2), 1e-2),
    "single precision": (np.float32, 1e-6),
}


@given(st.integers(0, 2**32), st.sampled_from(list(ROUNDINGS)), st.booleans())
def test_a_rounded_flat_plate_becomes_a_real_body_within_its_rounding(seed, how, turned):
    random, (rounded, tolerance) = np.random.default_rng(seed), ROUNDINGS[how]
    a, b = 10 ** random.uniform(0.5, 3, 2)
    axes = Rotation.from_rotvec(turned * random.normal(size=3)).as_matrix()
    plate = axes @ np.diag([a, b, a + b]) @ axes.T
    craft = gyrostat.Spacecraft(mass=1, inertia=rounded(plate).tolist())
    np.testing.assert_allclose(craft.inertia, plate, atol=tolerance * (a + b))
    least, middle, most = np.linalg.eigvalsh(craft.inertia)
    assert most <= (least + middle) * (1 + 2e-9)
    assert gyrostat.Spacecraft(**craft.as_dict()) == craft


@pytest.mark.parametrize(
    "inertia",
    [
        ["833 kg cm2", "833 kg cm2", "1667 kg cm2"],
        [0.0615, 0.0615, 0.1231] * u.imperial.slug * u.imperial.ft**2,
    ],
)
def test_the_digits_count_in_the_unit_that_they_were_written_in(inertia):
    moments = np.diag(gyrostat.Spacecraft(mass=1, inertia=inertia).inertia)
    np.testing.assert_allclose(moments, [1 / 12, 1 / 12, 1 / 6], rtol=2e-3)


@pytest.mark.parametrize(
    ("inertia", "words"),
    [
        ([1, 1, 3], "impossible"),
        ([1, 1, 2.1], "impossible"),
        ([0.08333, 0.08333, 0.16675], "impossible"),
        ([0, 0, 0], "positive"),
        ([[10, 1, 0], [-1, 10, 0], [0, 0, 10]], "symmetric"),
        ([[10, 0.123, 0], [0.132, 10, 0], [0, 0, 10]], "symmetric"),
    ],
)
def test_what_rounding_cannot_explain_is_refused(inertia, words):
    with pytest.raises(gyrostat.InputError, match=words):
        gyrostat.Spacecraft(mass=1, inertia=inertia)
