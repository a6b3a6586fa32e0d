import gzip
from xml.etree import ElementTree

import numpy as np
from astropy.time import Time

from formats.messages import aem_segment, message, oem_segment, replay, saved
from gyrostat.constants import EARTH_RATE
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.inputs.times import seconds_since
from gyrostat.orbits.sampling import sample_orbit
from support import DATA, needs_data

START = "2022-04-14T10:21:00"


def columns(records, names):
    t = seconds_since(Time(START), Time([record.findtext("time") for record in records]))
    return t, np.array([[float(record.findtext(name)) for name in names] for record in records])


@needs_data
def test_sentinel_1a_flies_sideways_to_its_radar_with_no_doppler_shift(tmp_path):
    """Its measured attitude is in EME2000 and its orbit in ITRF, so any wrong convention shows."""
    annotation = next((DATA / "attitude").glob("s1a-*.xml.gz"))
    root = ElementTree.fromstring(gzip.decompress(annotation.read_bytes()))
    t, rows = columns(
        root.findall(".//attitudeList/attitude"), ["q0", "q1", "q2", "q3", "wx", "wy", "wz"]
    )
    text = aem_segment(t, rows[:, :4], start=START, REF_FRAME_A="EME2000")
    law, t = replay(saved(tmp_path, message("AEM", 2, text), "aem")), t - t[0]
    names = [f"{vector}/{axis}" for vector in ("position", "velocity") for axis in "xyz"]
    states = columns(root.findall(".//orbitList/orbit"), names)
    text = message("OEM", 2, oem_segment(*states, start=START, REF_FRAME="ITRF"))
    source = {"source": "oem", "file": saved(tmp_path, text, "oem")}
    orbit, motion = sample_orbit(source, epoch=law.epoch, duration=t[-1]), law.sample(t)

    def in_body(vectors):
        return motion.attitude.inv().apply(vectors / np.linalg.norm(vectors, axis=1)[:, None])

    spin = EARTH_RATE * rotation_to_gcrf("ITRF", law.epoch, t)[:, :, 2]
    over_ground = in_body(orbit.velocity(t) - np.cross(spin, orbit.position(t)))
    assert np.abs(over_ground - [0, -1, 0]).max() < np.radians(0.002)
    assert np.abs(np.degrees(np.arccos(in_body(orbit.position(t))[:, 2])) - 30).max() < 0.2
    # ESA gives the rates in the satellite's own axes, which are -y, -x and -z of the quaternion's.
    assert np.abs((rows[:, 4:] + motion.rate[:, [1, 0, 2]]).mean(axis=0)).max() < 1e-6
