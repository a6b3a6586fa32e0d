import astropy.units as u
import astropy_iers_data
import numpy as np
import pytest
from astropy import coordinates as c
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

import gyrostat
from gyrostat import InputError
from gyrostat.inputs.times import offline
from gyrostat_adapters import to_astropy, to_orekit, to_poliastro

DATE = Time("2024-03-05T06:07:08.123456789")
STATE = np.array([4.1e6, -3.9e6, 3.8e6, 5.2e3, 5.3e3, -0.3e3])


def coordinates(frame, state=STATE, date=DATE, **attributes):
    velocity = c.CartesianDifferential(state[3:] * u.m / u.s)
    data = c.CartesianRepresentation((state[:3] * u.m).to(u.km), differentials=velocity)
    return frame(data, obstime=date, **attributes)


def row(sky):
    return np.concatenate([sky.cartesian.xyz.to_value(u.m), sky.velocity.d_xyz.to_value(u.m / u.s)])


@pytest.fixture(scope="module")
def by_astropy():
    table = iers.IERS_A.read(astropy_iers_data.IERS_A_FILE)

    def transform(given, frame):
        with offline(), iers.earth_orientation_table.set(table):
            return given.transform_to(frame)

    return transform


@pytest.mark.poliastro
@given(
    st.floats(-1.2e9, 1.5e9),
    st.sampled_from(["utc", "tai", "tt", "tdb"]),
    st.floats(0.3, 50),
    st.sampled_from(["GCRF", "EME2000", "TEME"]),
)
def test_a_state_taken_round_all_three_comes_back(o, p, seconds, scale, size, frame):
    with offline():
        date = getattr(Time("2000-01-01", scale="tai") + seconds * u.s, scale)
    first = p.Orbit.from_vectors(p.Earth, size * STATE[:3] * u.m, STATE[3:] * u.m / u.s, date)
    back = to_poliastro(to_astropy(to_orekit(first, frame=o.frame(frame))))
    assert type(back) is type(first)
    assert np.linalg.norm((back.r - first.r).to_value(u.m)) < 1e-5
    assert np.linalg.norm((back.v - first.v).to_value(u.m / u.s)) < 1e-8
    with offline():
        assert abs((back.epoch.tai - date.tai).sec) < 1e-9


def test_orekit_reads_the_same_date_even_inside_a_leap_second(o):
    orbit = to_orekit(coordinates(c.GCRS, date=Time("2016-12-31T23:59:60.25")))
    assert str(orbit.getDate()).startswith("2016-12-31T23:59:60.250")
    assert to_astropy(orbit).obstime.isot == "2016-12-31T23:59:60.250000"


@pytest.mark.parametrize(
    ("name", "frame", "metres"), [("ITRF", c.ITRS, 0.05), ("TEME", c.TEME, 1.2)]
)
def test_a_turning_frame_lands_where_astropy_puts_it(o, by_astropy, name, frame, metres):
    from gyrostat_adapters.orekit.values import as_date

    expected = row(by_astropy(coordinates(frame), c.GCRS(obstime=DATE)))
    vectors = o.Vector3D(*STATE[:3]), o.Vector3D(*STATE[3:])
    theirs = o.AbsolutePVCoordinates(o.frame(name), as_date(DATE), *vectors)
    for given_as, limit in (
        (coordinates(frame), 1e-3),
        (theirs, metres),
        (o.SpacecraftState(theirs), metres),
    ):
        miss = row(to_astropy(to_orekit(given_as))) - expected
        print(f"{name}: {np.linalg.norm(miss[:3]):.2g} m")
        assert np.linalg.norm(miss[:3]) < limit
        assert np.linalg.norm(miss[3:]) < 5e-3


def test_other_frames_observers_and_representations_are_carried(by_astropy):
    site = c.EarthLocation(lon=20 * u.deg, lat=50 * u.deg)
    given_as = c.SkyCoord(coordinates(c.GCRS))
    spherical = given_as.data.represent_as(c.SphericalRepresentation, c.SphericalCosLatDifferential)
    assert row(to_astropy(c.GCRS(spherical, obstime=DATE))) == pytest.approx(STATE, abs=1e-6)
    for frame in (c.CIRS(obstime=DATE), c.PrecessedGeocentric(obstime=DATE)):
        assert row(to_astropy(by_astropy(given_as, frame))) == pytest.approx(STATE, abs=0.01)
    # astropy's own account of a topocentric position includes aberration, of hundreds of metres.
    seen = coordinates(c.ITRS, location=site)
    expected = row(by_astropy(seen, c.GCRS(obstime=DATE)))
    assert row(to_astropy(seen))[:3] == pytest.approx(expected[:3], abs=0.01)


@pytest.mark.parametrize("with_velocity", [True, False])
def test_an_array_of_earth_fixed_coordinates_serves_as_the_orbit(
    craft, leo, by_astropy, with_velocity
):
    sky = to_astropy(leo, times=np.arange(0, 3001, 50) * u.s)
    sky = sky if with_velocity else sky.realize_frame(sky.data.without_differentials())
    fixed = by_astropy(sky, c.ITRS(obstime=sky.obstime))
    ours, expected = (
        gyrostat.simulate(orbit, craft, "nadir", duration=3000) for orbit in (fixed, leo)
    )
    assert ours.position == pytest.approx(expected.position, abs=0.05)
    back = to_astropy(ours)
    assert back.shape == ours.t.shape
    assert row(back[-1]) == pytest.approx(ours.ephemeris.state(3000), abs=1e-6)


@pytest.mark.poliastro
def test_a_propagator_and_times_give_an_ephem_and_an_array(o, p):
    propagator, t = o.numerical(o.j2(), frame="TEME"), np.array([600.0, -900, 0, 2500])
    dates = (Time("2026-06-01") + t * u.s).tt
    ephem = to_poliastro(propagator, times=dates)
    assert isinstance(ephem, p.Ephem)
    assert np.abs((ephem.epochs - dates).sec).max() < 1e-6
    skies = [
        to_astropy(propagator, times=x)
        for x in (dates, t * u.s, [o.date(x) for x in t], list(dates))
    ]
    assert isinstance(to_poliastro(propagator, times=o.date(60)), p.Orbit)
    assert to_astropy(propagator, times=0).isscalar
    expected = np.array([o.position(propagator.propagate(o.date(each))) for each in t])
    assert ephem.rv()[0].to_value(u.m) == pytest.approx(expected, abs=5e-3)
    for sky in skies:
        assert pytest.approx(expected, abs=5e-3) == sky.cartesian.xyz.to_value(u.m).T


def test_a_tle_is_the_same_orbit_in_orekit_and_here(o):
    lines = [str(o.tle().getLine1()), str(o.tle().getLine2())]
    from sgp4.io import fix_checksum

    ours = gyrostat.orbit("tle", lines=list(map(fix_checksum, lines)))
    skies = [to_astropy(orbit, times=[0, 5000, 86400]) for orbit in (ours, o.tle())]
    assert np.linalg.norm((row(skies[0]) - row(skies[1]))[:3], axis=0).max() < 2


@pytest.mark.parametrize(
    ("given_as", "words"),
    [
        (c.GCRS(coordinates(c.GCRS).data), "obstime"),
        (c.SkyCoord(ra=1 * u.deg, dec=2 * u.deg, frame="gcrs", obstime=DATE), "no distance"),
        (c.GCRS(c.CartesianRepresentation(STATE[:3] * u.m), obstime=DATE), "no velocity"),
        (
            c.GCRS(c.CartesianRepresentation(np.full((3, 4), 7e6) * u.m), obstime=DATE),
            "obstime for each",
        ),
        (coordinates(c.GCRS, STATE * np.nan), "not finite"),
        (STATE, "ndarray cannot serve"),
    ],
)
def test_nothing_that_is_missing_is_assumed(given_as, words):
    with pytest.raises(InputError, match=words):
        to_astropy(given_as)


@pytest.mark.filterwarnings("error")
def test_a_resonant_tle_is_sampled_smoothly_though_orekit_remembers_its_last_date(o, craft):
    lines = [
        "1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813",
        "2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656",
    ]
    propagator = o.TLEPropagator.selectExtrapolator(o.TLE(*lines))
    orbits = propagator, gyrostat.orbit("tle", lines=lines)
    ours, sgp4 = (gyrostat.simulate(x, craft, "inertial", duration="3 d", step=60) for x in orbits)
    assert ours.ephemeris.error < 0.1
    assert np.linalg.norm(ours.position - sgp4.position, axis=1).max() < 30
