"""Basilisk's side of the comparison in low orbit: low_orbit.toml, as nearly as it can be flown.

Usage: python basilisk_low_orbit.py [DURATION_S]    (needs bsk 2.12, pyerfa and ppigrf)

Prints one JSON line; only the execution is timed. Wheels hold the body at nadir under the gravity
gradient, sunlight with eclipses, and drag in NRLMSISE-00, while magnetorquers dump their momentum
by the cross-product law. The field is the IGRF's, to the twelve degrees that Basilisk's WMM module
takes. The orbit is Keplerian, the Sun and the Earth's axes are refreshed every ten minutes, and the
spacecraft has no dipole of its own.
"""

import json
import tempfile
from pathlib import Path

import erfa
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    dipoleMapping,
    hillPoint,
    mtbFeedforward,
    mtbMomentumManagementSimple,
    tamComm,
    torque2Dipole,
)
from Basilisk.simulation import (
    MtbEffector,
    eclipse,
    facetDragDynamicEffector,
    magneticFieldWMM,
    magnetometer,
    msisAtmosphere,
)
from basilisk_loop import AXES, MU, Loop, seconds_asked, sun_position
from ppigrf.ppigrf import read_shc
from scipy.spatial.transform import Rotation

RADIUS, INCLINATION, NODE = 7.076e6, np.radians(98.1983), np.radians(225.9882)
EPOCH = erfa.dtf2d("UTC", 2026, 5, 31, 0, 0, 0)
INERTIA = np.diag([0.13, 0.10, 0.05])
AREA, POSITION, NORMAL = 0.18, [0.01, 0, -0.17], [0, 0, -1]
MAX_DIPOLE, DUMPING_TIME = 0.5, 494.0
HILL_TO_BODY = Rotation.from_matrix([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])
REFRESH = 600


def igrf_as_wmm() -> str:
    """Return the IGRF of 2025 and its yearly change, in the format of the WMM's coefficients."""
    g, h = (table.iloc[-2:].astype(float) for table in read_shc())
    lines = [f"{g.index[0].year}.0 IGRF 01/01/{g.index[0].year}"]
    for n, m in sorted(g.columns):
        (g0, g1), (h0, h1) = g[n, m], h[n, m]
        if n <= 12:
            lines.append(f"{n} {m} {g0:.1f} {h0:.1f} {(g1 - g0) / 5:.1f} {(h1 - h0) / 5:.1f}")
    return "\n".join([*lines, "9" * 48, "9" * 48, ""])


def main(duration: int, folder: Path) -> None:
    """Build the loop, run it for `duration` seconds and print the result."""
    loop = Loop(12.0, INERTIA, gains=(0.004, 0.02), wheel=(2e-5, 0.0, 0.004))
    body, state = loop.body, loop.body.scStateOutMsg
    hill, rate = Rotation.from_euler("ZX", [NODE, INCLINATION]), np.sqrt(MU / RADIUS**3)
    body.hub.r_CN_NInit = hill.apply([RADIUS, 0, 0]).tolist()
    body.hub.v_CN_NInit = hill.apply([0, rate * RADIUS, 0]).tolist()
    body.hub.sigma_BNInit = (hill * HILL_TO_BODY.inv()).as_mrp().tolist()
    body.hub.omega_BN_BInit = [0, -rate, 0]
    nadir = hillPoint.hillPoint()
    nadir.transNavInMsg.subscribeTo(loop.navigation.transOutMsg)
    loop.error.attRefInMsg.subscribeTo(nadir.attRefOutMsg)
    loop.error.sigma_R0R = HILL_TO_BODY.as_mrp().tolist()

    earth = messaging.SpicePlanetStateMsg()
    epoch = messaging.EpochMsg().write(messaging.EpochMsgPayload(year=2026, month=5, day=31))
    shadow = eclipse.Eclipse()
    shadow.addSpacecraftToModel(state)
    shadow.addPlanetToModel(earth)
    shadow.sunInMsg.subscribeTo(loop.sun)
    loop.add_facets([(POSITION, NORMAL)], AREA, reflectance=0.1, specularity=0.8)
    loop.srp.sunEclipseInMsg.subscribeTo(shadow.eclipseOutMsgs[0])

    air, field = msisAtmosphere.MsisAtmosphere(), magneticFieldWMM.MagneticFieldWMM()
    for model in (air, field):
        model.addSpacecraftToModel(state)
        model.planetPosInMsg.subscribeTo(earth)
        model.epochInMsg.subscribeTo(epoch)
    weather = [
        messaging.SwDataMsg().write(messaging.SwDataMsgPayload(dataValue=value))
        for value in [4.0] * 21 + [150.0] * 2
    ]
    for index, message in enumerate(weather):
        air.swDataInMsgs[index].subscribeTo(message)
    drag = facetDragDynamicEffector.FacetDragDynamicEffector()
    drag.addFacet(AREA, 2.2, NORMAL, POSITION)
    drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
    body.addDynamicEffector(drag)
    (folder / "igrf.COF").write_text(igrf_as_wmm())
    field.configureWMMFile(str(folder / "igrf.COF"))

    layout = messaging.MTBArrayConfigMsg().write(
        messaging.MTBArrayConfigMsgPayload(
            numMTB=3, GtMatrix_B=AXES.ravel().tolist(), maxMtbDipoles=[MAX_DIPOLE] * 3
        )
    )
    sensor, reading = magnetometer.Magnetometer(), tamComm.tamComm()  # noiseless
    sensor.stateInMsg.subscribeTo(state)
    sensor.magInMsg.subscribeTo(field.envOutMsgs[0])
    reading.dcm_BS = AXES.ravel().tolist()
    reading.tamInMsg.subscribeTo(sensor.tamDataOutMsg)
    dumping = mtbMomentumManagementSimple.mtbMomentumManagementSimple()
    dumping.Kp = 1 / DUMPING_TIME
    dumping.rwParamsInMsg.subscribeTo(loop.layout)
    dumping.rwSpeedsInMsg.subscribeTo(loop.wheels.rwSpeedOutMsg)
    dipole, shares = torque2Dipole.torque2Dipole(), dipoleMapping.dipoleMapping()
    dipole.tauRequestInMsg.subscribeTo(dumping.tauMtbRequestOutMsg)
    dipole.tamSensorBodyInMsg.subscribeTo(reading.tamOutMsg)
    shares.steeringMatrix = AXES.ravel().tolist()
    shares.dipoleRequestBodyInMsg.subscribeTo(dipole.dipoleRequestOutMsg)
    shares.mtbArrayConfigParamsInMsg.subscribeTo(layout)
    forward = mtbFeedforward.mtbFeedforward()
    forward.vehControlInMsg.subscribeTo(loop.feedback.cmdTorqueOutMsg)
    forward.dipoleRequestMtbInMsg.subscribeTo(shares.dipoleRequestMtbOutMsg)
    forward.tamSensorBodyInMsg.subscribeTo(reading.tamOutMsg)
    forward.mtbArrayConfigParamsInMsg.subscribeTo(layout)
    loop.motors.vehControlInMsg.subscribeTo(forward.vehControlOutMsg)
    coils = MtbEffector.MtbEffector()
    coils.mtbCmdInMsg.subscribeTo(shares.dipoleRequestMtbOutMsg)
    coils.mtbParamsInMsg.subscribeTo(layout)
    coils.magInMsg.subscribeTo(field.envOutMsgs[0])
    body.addDynamicEffector(coils)

    def refresh(t: float) -> None:
        day = EPOCH[0], EPOCH[1] + t / erfa.DAYSEC
        loop.sun.write(
            messaging.SpicePlanetStateMsgPayload(PositionVector=sun_position(day).tolist())
        )
        axes = erfa.rz(erfa.era00(*day), AXES).tolist()
        earth.write(messaging.SpicePlanetStateMsgPayload(PlanetName="earth", J20002Pfix=axes))

    sensing = [shadow, air, drag, field, sensor, reading, nadir]
    result = loop.fly(
        duration, refresh, REFRESH, sensing, [dumping, dipole, shares, forward, coils]
    )
    result["density"] = air.envOutMsgs[0].read().neutralDensity
    result["field"] = np.linalg.norm(field.envOutMsgs[0].read().magField_N)
    print(json.dumps(result))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(seconds_asked(), Path(name))
