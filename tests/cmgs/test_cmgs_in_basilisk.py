"""A tumbling body whose gimbals move, beside Basilisk's VSCMGs with servos on the same angles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import testing

messaging = pytest.importorskip("Basilisk.architecture.messaging")

TICK, DURATION = 0.004, 12
CRAFT = gyrostat.Spacecraft(
    mass=970,
    inertia=[[850, 20, -10], [20, 800, 15], [-10, 15, 600]],
    cmgs={
        "pyramid": "54.74 deg",
        "momentum": 15,
        "max_gimbal_rate": 1,
        "steering": "pseudo-inverse",
    },
)


class OpenLoop(gyrostat.Controller):
    name, needs_law = "open-loop", False

    def prepare(self, context):
        def torque(seen, _):
            return np.sin(0.3 * seen.t) * np.array([1.5, -1.0, 3.0]), (0, 0, 0)

        return gyrostat.Control(torque)


@pytest.fixture(scope="module")
def run():
    initial = {"quaternion": [1, 0, 0, 0], "rate": [0.02, -0.03, 0.025]}
    return gyrostat.simulate(
        testing.example_orbit(),
        CRAFT,
        controller=OpenLoop(),
        models=[],
        initial=initial | {"gimbal_angles": ["10 deg", "0 deg", "-20 deg", "5 deg"]},
        duration=DURATION,
        step=TICK,
        output_step=TICK,
    )


def in_basilisk(run, rotor):
    """Return attitudes and rates, with a rotor of this inertia on a gimbal frame of as much."""
    from Basilisk.architecture.sysModel import SysModel
    from Basilisk.simulation import spacecraft, vscmgStateEffector
    from Basilisk.utilities.SimulationBaseClass import SimBaseClass

    history, (spins, turned) = run.effectors["cmgs"], np.array(CRAFT.cmgs.rotors) / 15
    body, cluster = spacecraft.Spacecraft(), vscmgStateEffector.VSCMGStateEffector()
    body.hub.mHub, body.hub.omega_BN_BInit = 970, run.rate[0]
    locked = np.zeros((3, 3))
    for index, gimbal in enumerate(CRAFT.cmgs.axes):
        unit, angle = messaging.VSCMGConfigMsgPayload(), history.state[0, index]
        unit.gsHat0_B, unit.gtHat0_B, unit.ggHat_B = spins[index], turned[index], gimbal
        unit.IW1 = unit.IG1 = unit.IG2 = unit.IG3 = rotor
        unit.IW2 = unit.IW3 = rotor / 2
        unit.Omega, unit.gamma, unit.massW, unit.massG = 15 / rotor, angle, 1, 1
        unit.u_s_max = unit.u_g_max = unit.Omega_max = unit.gammaDot_max = -1
        unit.wheelLinearFrictionRatio = unit.gimbalLinearFrictionRatio = -1
        cluster.AddVSCMG(unit)
        spin = np.cos(angle) * spins[index] + np.sin(angle) * turned[index]
        locked += rotor * (1.5 * np.eye(3) + 0.5 * np.outer(spin, spin))
    body.hub.IHubPntBc_B = CRAFT.inertia - locked
    body.addStateEffector(cluster)
    torques = messaging.VSCMGArrayTorqueMsg().write(messaging.VSCMGArrayTorqueMsgPayload())
    cluster.cmdsInMsg.subscribeTo(torques)

    class Servo(SysModel):
        def UpdateState(self, now):
            row = round(now / 1e9 / TICK)
            angles, rates = (
                np.ravel(body.dynManager.getStateObject(name).getState())
                for name in (cluster.nameOfVSCMGGammasState, cluster.nameOfVSCMGGammaDotsState)
            )
            ahead = angles + rates * TICK / 2
            across = np.cos(ahead)[:, None] * turned - np.sin(ahead)[:, None] * spins
            rate = (run.rate[row] + run.rate[min(row + 1, len(run.t) - 1)]) / 2
            rate += body.scStateOutMsg.read().omega_BN_B - run.rate[row]
            pull = 0.3 * (history.state[row] - angles) / TICK + history.derivative[row] - rates
            payload = messaging.VSCMGArrayTorqueMsgPayload()
            payload.gimbalTorque = (1.5 * rotor * pull / TICK - 15 * across @ rate).tolist()
            torques.write(payload)

    simulation, log, servo = SimBaseClass(), body.scStateOutMsg.recorder(), Servo()
    simulation.CreateNewProcess("all").addTask(simulation.CreateNewTask("loop", round(TICK * 1e9)))
    for module in (body, servo, cluster, log):
        simulation.AddModelToTask("loop", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(DURATION * 10**9)
    simulation.ExecuteSimulation()
    return Rotation.from_mrp(log.sigma_BN), log.omega_BN_B


@pytest.mark.parametrize(("rotor", "angle"), [(0.024, 1e-4), (0.0024, 1e-5)])
def test_basilisk_differs_only_by_the_inertia_of_the_gimbals_and_rotors(run, rotor, angle):
    attitude, rate = in_basilisk(run, rotor)
    assert np.ptp(run.effectors["cmgs"].state, axis=0).max() > 0.8
    assert (attitude.inv() * run.attitude(run.t)).magnitude().max() < angle
    assert np.abs(rate - run.rate).max() < angle / 5
