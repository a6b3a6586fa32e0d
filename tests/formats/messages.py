"""Files made for the tests from motions that are known exactly, and Orekit's reading of them."""

import datetime
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.constants import MU_EARTH
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.testing import example_orbit
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.jvm import implement, java
from gyrostat_adapters.orekit.values import as_dates, gcrf, wxyz, xyz

START = "2020-03-01T00:00:00"


def date(t, start=START):
    moment = datetime.datetime.fromisoformat(start) + datetime.timedelta(seconds=float(t))
    return moment.isoformat(timespec="microseconds")


def segment(t, rows, start=START, marked=False, **keys):
    metadata = {"OBJECT_NAME": "SAT", "OBJECT_ID": "2020-001A", "TIME_SYSTEM": "UTC"}
    metadata |= {"START_TIME": date(min(t), start), "STOP_TIME": date(max(t), start)} | keys
    head = [f"{key} = {value}" for key, value in metadata.items() if value is not None]
    data = [
        " ".join([date(s, start), *map(repr, row)]) for s, row in zip(t, rows.tolist(), strict=True)
    ]
    data = ["DATA_START", *data, "DATA_STOP"] if marked else data
    return "\n".join(["META_START", *head, "META_STOP", *data]) + "\n"


def message(kind, version, *segments):
    head = f"CCSDS_{kind}_VERS = {version}.0\nCREATION_DATE = {START}\nORIGINATOR = TEST\n"
    return head + "".join(segments)


def oem_segment(t, states, **keys):
    return segment(t, states / 1e3, **({"CENTER_NAME": "EARTH", "REF_FRAME": "GCRF"} | keys))


def aem_segment(t, rows, **keys):
    frames = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_TYPE": "QUATERNION"}
    return segment(t, rows, marked=True, **(frames | keys))


def sp3(t, states, system="UTC", velocities=False, others=(), frame="IGS14"):
    lines = [
        f"#d{'PV'[velocities]}2020  3  1  0  0  0.00000000 {len(t):7d} ORBIT {frame} FIT TEST",
        f"## 2095      0.00000000 {t[1] - t[0]:14.8f} 58909 0.0000000000000",
        f"%c L  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* made for a test",
    ]
    for s, state in zip(t, states, strict=True):
        moment = datetime.datetime.fromisoformat(date(s))
        clock = *moment.timetuple()[:5], moment.second + moment.microsecond / 1e6
        lines.append("*  {} {:2} {:2} {:2} {:2} {:11.8f}".format(*clock))
        for name, sign in (("L01", 1), *((other, -1) for other in others)):
            for kind, vector in (("P", state[:3] / 1e3), ("V", state[3:] * 10))[: 1 + velocities]:
                numbers = "".join(f"{sign * x:14.6f}" for x in vector)
                lines.append(f"{kind}{name}{numbers} 999999.999999")
    return "\n".join([*lines, "EOF", ""])


def kepler(duration=6000, **changes):
    return sample_orbit(example_orbit() | {"epoch": START} | changes, duration=duration)


def tumbling(t):
    """Euler angles that vary smoothly, and their rates, in degrees."""
    t = np.asarray(t, dtype=float)[:, None]
    amplitude, frequency = np.array([30, 15, 50]), np.array([0.011, 0.017, 0.007])
    angles = [20, 50, -70] + amplitude * np.sin(frequency * t) + [0, 0, 0.6] * t
    return angles, amplitude * frequency * np.cos(frequency * t) + [0, 0, 0.6]


def tumble(t, axes="ZXZ"):
    return Rotation.from_euler(axes, tumbling(t)[0], degrees=True)


def differenced_rate(attitude, t, h=1e-3):
    return (attitude(t - h).inv() * attitude(t + h)).as_rotvec() / (2 * h)


def saved(folder, text, name="file"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def replay(path, **options):
    return gyrostat.guide(gyrostat.law("aem", file=path, **options))


def miss(first, second):
    return np.max((first.inv() * second).magnitude())


def orekit_parse(kind, path):
    orekit.start()
    # Orekit would look for the Earth in a JPL file.
    earth = SimpleNamespace(getGM=lambda: MU_EARTH, getName=lambda: "Earth")
    bodies = SimpleNamespace(getEarth=lambda: implement("org.orekit.bodies.CelestialBody", earth))
    usual = java("org.orekit.data.DataContext").getDefault()
    context = java("org.orekit.data.CompositeDataContext")(
        usual.getTimeScales(),
        usual.getFrames(),
        implement("org.orekit.bodies.CelestialBodies", bodies),
        usual.getGravityFields(),
        usual.getGeoMagneticFields(),
    )
    builder = java("org.orekit.files.ccsds.ndm.ParserBuilder")(context)
    parser = getattr(builder, f"build{kind}Parser")()
    return parser.parseMessage(java("org.orekit.data.DataSource")(str(path)))


def orekit_motion(path, epoch, t, orbit=None):
    """Return the attitudes and rates in GCRF that Orekit finds in an AEM of one segment."""
    provider = orekit_parse("Aem", path).getSegments()[0].getAttitudeProvider()
    attitudes = [provider.getAttitude(orbit, when, gcrf()) for when in as_dates(epoch, t)]
    quaternions = np.array([wxyz(attitude.getRotation()) for attitude in attitudes])
    rates = np.array([xyz(attitude.getSpin()) for attitude in attitudes])
    return Rotation.from_quat(quaternions[:, [1, 2, 3, 0]]), rates


def orekit_xml(kind, path):
    """Return Orekit's XML of a message."""
    parsed, text = orekit_parse(kind, path), java("java.io.CharArrayWriter")()
    generator = java("org.orekit.files.ccsds.utils.generation.XmlGenerator")(
        text, 2, "test", 86400.0, True, None
    )
    writer = getattr(java("org.orekit.files.ccsds.ndm.WriterBuilder")(), f"build{kind}Writer")()
    writer.writeMessage(generator, parsed)
    return str(text.toString())
