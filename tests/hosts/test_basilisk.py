import runpy

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrostat
from gyrostat import InputError
from gyrostat_adapters import basilisk
from support import CASES, ROOT

messaging = pytest.importorskip("Basilisk.architecture.messaging")

SECOND, EPOCH = 10**9, "2026-06-01T00:00:00"


def fly(modules, seconds, step=10):
    """Run the modules, and return a recording of each one's reference."""
    from Basilisk.utilities.SimulationBaseClass import SimBaseClass

    simulation = SimBaseClass()
    task = simulation.CreateNewTask("loop", step * SECOND)
    simulation.CreateNewProcess("process").addTask(task)
    logs = [module.attRefOutMsg.recorder() for module in modules if hasattr(module, "attRefOutMsg")]
    for module in (*modules, *logs):
        simulation.AddModelToTask("loop", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(seconds * SECOND)
    simulation.ExecuteSimulation()
    return logs


def orbiting(position, velocity):
    from Basilisk.simulation import gravityEffector, simpleNav, spacecraft

    body, earth = spacecraft.Spacecraft(), gravityEffector.GravBodyData()
    body.hub.r_CN_NInit, body.hub.v_CN_NInit = position, velocity
    earth.planetName, earth.mu, earth.isCentralBody = "earth", 3.986004418e14, True
    body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
    navigation = simpleNav.SimpleNav()
    navigation.scStateInMsg.subscribeTo(body.scStateOutMsg)
    return body, navigation, earth


STATE = {"position": [7e6, 1e6, 0], "velocity": [0, 5200, 6400]}


@pytest.mark.parametrize("given_orbit", [False, True])
def test_nadir_turned_to_hills_frame_is_basilisks_own_hill_point(given_orbit):
    from Basilisk.fswAlgorithms import hillPoint

    body, navigation, _earth = orbiting(**STATE)
    turn = Rotation.from_matrix([[0, 1, 0], [0, 0, -1], [-1, 0, 0]]).as_quat()[[3, 0, 1, 2]]
    given = {"orbit": gyrostat.orbit("state", **STATE), "duration": 6000} if given_orbit else {}
    ours = basilisk.guidance_module("offset", law="nadir", quaternion=turn, epoch=EPOCH, **given)
    theirs = hillPoint.hillPoint()
    for module in (ours, theirs):
        module.transNavInMsg.subscribeTo(navigation.transOutMsg)
    ours, theirs = fly([body, navigation, ours, theirs], 6000)
    assert np.abs(theirs.domega_RN_N).max() > 1e-7
    assert ours.sigma_RN == pytest.approx(theirs.sigma_RN, abs=1e-8)
    assert ours.omega_RN_N == pytest.approx(theirs.omega_RN_N, abs=1e-10)
    assert ours.domega_RN_N == pytest.approx(theirs.domega_RN_N, abs=1e-11)


def test_sun_pointing_on_basilisks_orbit_faces_the_sun_of_the_epoch():
    body, navigation, _earth = orbiting(**STATE)
    module = basilisk.guidance_module("sun-pointing", epoch=EPOCH)
    module.transNavInMsg.subscribeTo(navigation.transOutMsg)
    (log,) = fly([body, navigation, module], 600)
    orbit = gyrostat.orbit("state", **STATE)
    expected = gyrostat.guide("sun-pointing", orbit=orbit, epoch=EPOCH, duration=600)
    motion = expected.sample(log.times() / SECOND)
    assert (Rotation.from_mrp(log.sigma_RN).inv() * motion.attitude).magnitude().max() < 1e-9
    assert log.omega_RN_N == pytest.approx(motion.attitude.apply(motion.rate), abs=1e-11)


def test_a_run_is_replayed_and_a_time_past_its_end_stops_the_simulation(craft, leo, capfd):
    run = gyrostat.simulate(leo, craft, "nadir", duration=600)
    (log,) = fly([basilisk.guidance_module(run)], 600)
    flown = run.attitude(log.times() / SECOND)
    assert (Rotation.from_mrp(log.sigma_RN).inv() * flown).magnitude().max() < 1e-12
    with pytest.raises(Exception, match="UpdateState"):
        fly([basilisk.guidance_module(run)], 700)
    assert "t = 610 s is outside" in capfd.readouterr().err  # Basilisk prints the cause


def test_a_law_that_steers_by_momentum_plans_from_basilisks_wheels(capfd):
    case = gyrostat.load(CASES / "xmm.toml").replace(duration=20000)
    run = case.run()
    module = basilisk.guidance_module(
        "sun-desat", case.spacecraft, orbit=case.orbit, duration=20000
    )
    with pytest.raises(Exception, match="Reset"):
        fly([module], 10)
    assert "needs attNavInMsg and rwSpeedsInMsg and rwParamsInMsg" in capfd.readouterr().err
    axes = Rotation.from_rotvec([0.3, 0.2, 0.1]).as_matrix()
    layout = messaging.RWArrayConfigMsgPayload(
        numRW=3, GsMatrix_B=axes.ravel().tolist(), JsList=[0.1] * 3
    )
    speeds = messaging.RWSpeedMsgPayload(
        wheelSpeeds=(axes @ case.initial.wheel_momentum / 0.1).tolist()
    )
    inputs = {
        "attNavInMsg": messaging.NavAttMsg().write(messaging.NavAttMsgPayload()),
        "rwParamsInMsg": messaging.RWArrayConfigMsg().write(layout),
        "rwSpeedsInMsg": messaging.RWSpeedMsg().write(speeds),
    }
    for name, message in inputs.items():
        getattr(module, name).subscribeTo(message)
    (log,) = fly([module], 1500)
    commanded = run.commanded_quaternion[np.searchsorted(run.t, 1500)]
    assert run.t[np.searchsorted(run.t, 1500)] == 1500
    ours = Rotation.from_mrp(log.sigma_RN[-1])
    assert (ours.inv() * Rotation.from_quat(commanded[[1, 2, 3, 0]])).magnitude() < 1e-6


def test_a_law_that_reads_the_orbit_asks_for_the_epoch():
    with pytest.raises(InputError, match="epoch is missing"):
        basilisk.guidance_module("sun-pointing")


def test_the_example_settles_on_nadir():
    assert runpy.run_path(str(ROOT / "examples" / "basilisk_guidance.py"))["angle"] < 1e-6


def test_gateway_message_follows_the_law_at_every_step():
    slew = {"start": [1, 0, 0, 0], "end": [0.8, 0, 0.6, 0], "slew_time": 40, "epoch": EPOCH}
    alone, author = (basilisk.guidance_module("darboux-slew", **slew) for _ in range(2))
    gateway = messaging.AttRefMsg_C().write(messaging.AttRefMsgPayload())
    messaging.AttRefMsg_C_addAuthor(author.attRefOutMsg, gateway)
    reader = messaging.AttRefMsgReader()
    reader.subscribeTo(gateway)
    direct, _ = fly([alone, author], 30)
    assert 0.2 < direct.sigma_RN[-1][1] < 1 / 3
    assert reader().sigma_RN == pytest.approx(direct.sigma_RN[-1])
    assert reader.timeWritten() == 30 * SECOND
