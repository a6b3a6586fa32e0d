"""Files whose orbits are about another body than the Earth."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import gyrostat
from gyrostat import InputError
from gyrostat.environment.central_body import BODIES
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_spacecraft
from gyrostat_adapters import orekit
from gyrostat_adapters.formats import write_oem
from gyrostat_adapters.orekit.bridge import cast, each, java
from gyrostat_adapters.orekit.values import as_date, gcrf, state_row
from gyrostat_adapters.validation import validate
from support import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")


def flown(body, axis, duration):
    orbit = {"source": "kepler", "body": body, "semi_major_axis": axis, "eccentricity": 0.1}
    orbit |= {"inclination": "75 deg", "epoch": "2027-02-01T00:00:00"}
    return gyrostat.simulate(orbit, example_spacecraft(), "inertial", duration=duration, step=10)


@pytest.fixture(scope="module")
def run():
    return flown("mars", 4.3e6, 9000)


@pytest.fixture(scope="module")
def text(run, tmp_path_factory):
    write_oem(run, path := tmp_path_factory.mktemp("mars") / "a.oem")
    return path.read_text()


def read(tmp_path, text, duration=9000):
    (tmp_path / "b.oem").write_text(text)
    return sample_orbit({"source": "oem", "file": tmp_path / "b.oem"}, duration=duration)


@pytest.mark.parametrize("centre", ["MARS", "Mars", "499", "MARS BARYCENTER"])
def test_an_oem_about_mars_comes_back_with_its_centre(tmp_path, run, text, centre):
    back = read(tmp_path, text.replace("= MARS", f"= {centre}"))
    assert back.central_body == BODIES["mars"]
    assert np.abs(back.position(run.t) - run.position).max() < 0.02
    assert np.abs(back.sunlight(run.t) - run.sunlight).max() < 1e-5


@pytest.mark.parametrize(("body", "axis"), [("sun", 2e11), ("moon", 4e7), ("jupiter", 2e8)])
def test_so_does_one_of_a_cruise_or_a_high_orbit(tmp_path, body, axis):
    run = flown(body, axis, 86400)
    write_oem(run, tmp_path / "a.oem")
    back = read(tmp_path, (tmp_path / "a.oem").read_text(), 86400)
    assert back.central_body == BODIES[body]
    assert np.abs(back.position(run.t) - run.position).max() < 0.2


@needs_data
def test_orekit_finds_mars_at_its_centre(tmp_path, run, text):
    (tmp_path / "a.oem").write_text(text)
    orekit.start()
    context = java("org.orekit.data.LazyLoadedDataContext")()  # the ICRF needs Orekit's JPL file
    folder = java("java.io.File")(str(DATA / "orekit-data"))
    context.getDataProvidersManager().addProvider(java("org.orekit.data.DirectoryCrawler")(folder))
    parser = java("org.orekit.files.ccsds.ndm.ParserBuilder")(context).buildOemParser()
    message = parser.parseMessage(java("org.orekit.data.DataSource")(str(tmp_path / "a.oem")))
    (segment,) = each(message.getSegments(), "org.orekit.files.ccsds.ndm.odm.oem.OemSegment")
    assert str(segment.getMetadata().getCenter().getName()) == "MARS"
    assert segment.getMu() == pytest.approx(BODIES["mars"].mu, rel=1e-5)
    date, frame = as_date(Time("1962-03-01", scale="tai")), segment.getMetadata().getFrame()
    mars = cast(context.getCelestialBodies().getMars(), "org.orekit.utils.PVCoordinatesProvider")
    assert mars.getPosition(date, frame).getNorm() < 1
    assert frame.getTransformTo(gcrf(), date).getRotation().getAngle() < 1e-12
    first = each(segment.getCoordinates(), "org.orekit.utils.PVCoordinates")[0]
    np.testing.assert_allclose(state_row(first), run.ephemeris.state(0), atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("= MARS", "= PHOBOS", r'line \d+: CENTER_NAME = "PHOBOS" is not the centre of'),
        ("= MARS", "= SOLAR SYSTEM BARYCENTER", "is not the centre of"),
        ("= MARS", "= JUPITER", "km from Jupiter's centre, which no orbit is"),
        ("= ICRF", "= TOD", r"line \d+: REF_FRAME: TOD belongs to the Earth alone"),
        ("= ICRF", "= MCI", "The choices are: EME2000, ICRF"),
    ],
)
def test_a_centre_or_a_frame_that_does_not_fit_is_refused(tmp_path, text, old, new, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text.replace(old, new))


def test_a_change_of_centre_and_a_fit_are_refused(tmp_path, text):
    later = text[text.index("META_START") :].replace("2027-", "2028-").replace("MARS", "MOON")
    with pytest.raises(InputError, match="about the Moon, and the first is about Mars"):
        read(tmp_path, text + later)
    (tmp_path / "a.oem").write_text(text)
    with pytest.raises(InputError, match="Fitting an orbit belongs to the Earth alone"):
        validate(tmp_path / "a.oem")


def test_a_csv_of_states_names_its_body(tmp_path, run):
    t = np.arange(0, 3000.0, 60)
    rows = zip(run.time[0] + t * u.s, run.ephemeris.state(t).tolist(), strict=True)
    lines = [",".join([date.isot, *map(str, state)]) for date, state in rows]
    (tmp_path / "a.csv").write_text("\n".join(["time,x,y,z,vx,vy,vz", *lines]))
    source = {"source": "csv", "file": tmp_path / "a.csv", "units": "m", "body": "mars"}
    back = sample_orbit(source | {"frame": "ICRF"}, duration=2900)
    assert np.abs(back.sun(t[:-1] + 7) - run.ephemeris.sun(t[:-1] + 7)).max() < 50
    with pytest.raises(InputError, match="ITRF belongs to the Earth alone"):
        sample_orbit(source | {"frame": "ITRF"}, duration=2900)
