"""A JPL kernel, written by SPICE and read back against it."""

import numpy as np
import pytest

from gyrostat import InputError
from gyrostat.constants import AU
from gyrostat.orbits.sampling import sample_orbit

spice = pytest.importorskip("spiceypy")
pytest.importorskip("jplephem")

ORBIT = {"source": "kepler", "altitude": "500 km", "inclination": "50 deg"}
DAY = 86400.0
NOON = 9527 * DAY  # 2026-01-31T12:00:00 TDB
LINKS = {10: (0, 0.005), 3: (0, 1.0), 399: (3, 3e-5), 301: (3, 2.5e-3), 5: (0, 5.2)}  # centre, au


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """Bodies on made-up curves, each in two segments, as JPL's longest files have them."""
    path, random = tmp_path_factory.mktemp("jpl") / "planets.bsp", np.random.default_rng(0)
    handle = spice.spkopn(str(path), "planets", 0)
    for body, (centre, size) in LINKS.items():
        terms = size * AU / 1e3 * random.normal(size=(3, 1)) * [1, 0.1, 0.01]
        for first in (NOON - 10 * DAY, NOON):
            # Each is one piece of the same series, cut short by its segment's dates.
            span, series = (
                (first, first + 10 * DAY),
                (20 * DAY, 1, 2, terms.ravel(), NOON - 10 * DAY),
            )
            spice.spkw02(handle, body, centre, "J2000", *span, "test", *series)
    spice.spkcls(handle)
    return path


def sampled(kernel, body="earth", epoch="2026-01-31T00:00:00"):
    orbit = ORBIT | {"body": body, "epoch": epoch}
    return sample_orbit(orbit, duration="1 d", solar_system={"kernel": kernel})


@pytest.mark.parametrize(("body", "number"), [("earth", 399), ("moon", 301), ("jupiter", 5)])
def test_the_bodies_are_where_spice_reads_them(kernel, body, number):
    ephemeris, t = sampled(kernel, body), np.array([0, 30_000, 80_000.0])
    seconds = NOON - DAY / 2 + 69.184 + 0.00076 + t  # TT less UTC, and TDB less TT
    with spice.KernelPool([str(kernel)]):
        for name, target in (("sun", 10), ("moon", 301)):
            expected = [1e3 * spice.spkgps(target, when, "J2000", number)[0] for when in seconds]
            np.testing.assert_allclose(ephemeris.position_of(name, t), expected, rtol=0, atol=10)


def test_a_kernel_that_cannot_serve_is_refused_and_never_replaced_by_the_series(kernel, tmp_path):
    with pytest.raises(InputError, match=r"planets\.bsp: .*does not place Mars"):
        sampled(kernel, "mars")
    with pytest.raises(InputError, match=r"covers 2026-01-21 to 2026-02-10.*needs 2026-02-1"):
        sampled(kernel, epoch="2026-02-10T00:00:00")
    with pytest.raises(InputError, match="cannot be read"):
        sampled(tmp_path / "absent.bsp")
    whole = kernel.read_bytes()
    circular = whole[:1024] + np.float64(2).tobytes() + whole[1032:]  # the next record is itself
    for content in (circular, b"", b"KPL/LSK\n" * 400, whole[:1500], whole[:3500]):
        (tmp_path / "bad.bsp").write_bytes(content)
        with pytest.raises(InputError, match=r"bad\.bsp: .*SPK file"):
            sampled(tmp_path / "bad.bsp")
