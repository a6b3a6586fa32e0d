"""The pointing laws by name in Orekit's `attach`, poliastro and Basilisk."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat.orbits.sampling import sample_orbit
from gyrostat_adapters import basilisk, orekit, poliastro

EPOCH = "2026-06-01T00:00:00"
AXES = {"name": "point", "axis": [0, 0, 1], "secondary_axis": [1, 0, 0]}
RELAY = {"source": "kepler", "semi_major_axis": "26000 km", "inclination": "20 deg"}
LAWS = [
    {"name": "nadir", "vertical": "geodetic", "forward": "ground-velocity"},
    {"name": "spin", "law": "yaw-steering", "axis": [0, 0, 1], "rate": "0.3 deg/s"},
    AXES | {"target": {"latitude": "40 deg", "longitude": "3 deg"}, "secondary_target": "moon"},
    AXES | {"target": RELAY, "secondary_target": "velocity"},
]
PLANNED = {"name": "yaw-steering", "max_yaw_rate": "0.12 deg/s"}


def expected(law, leo, t):
    return gyrostat.guide(law, orbit=leo, duration=900).sample(t).attitude


@pytest.mark.parametrize("law", [*LAWS[2:], PLANNED], ids=str)
def test_a_law_is_attached_to_orekit(o, craft, leo, law):
    propagator = o.numerical()
    orekit.attach(propagator, craft, law, duration=900, models=["srp"])
    attitude = propagator.propagate(o.date(700)).getAttitude()
    assert o.miss(attitude, expected(law, leo, 700)) < 1e-5


@pytest.mark.poliastro
@pytest.mark.parametrize("law", [*LAWS[2:], PLANNED], ids=str)
def test_a_law_is_attached_to_poliastro(p, craft, leo, law):
    run = poliastro.attach(p.leo, craft, law, duration=900, models=["srp"])
    assert (run.attitude(700).inv() * expected(law, leo, 700)).magnitude() < 1e-5


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_a_law_follows_basilisks_navigation_message(leo, law):
    messaging = pytest.importorskip("Basilisk.architecture.messaging")
    path = sample_orbit(leo, duration=900)
    module, message = basilisk.guidance_module(law, epoch=EPOCH), messaging.NavTransMsg()
    module.transNavInMsg.subscribeTo(message)
    module.Reset(0)
    for t in (0, 10, 890):
        state = {"r_BN_N": list(path.position(t)), "v_BN_N": list(path.velocity(t))}
        message.write(messaging.NavTransMsgPayload(**state))
        module.UpdateState(t * 10**9)
        written = Rotation.from_mrp(np.array(module.attRefOutMsg.read().sigma_RN))
        assert (written.inv() * expected(law, leo, t)).magnitude() < 1e-7
