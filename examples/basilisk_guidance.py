"""A Basilisk loop that takes its attitude reference from a gyrostat law."""

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, mrpFeedback
from Basilisk.simulation import extForceTorque, gravityEffector, simpleNav, spacecraft
from Basilisk.utilities.SimulationBaseClass import SimBaseClass

from gyrostat_adapters import basilisk

SECOND = 10**9
INERTIA = np.diag([150.0, 120.0, 200.0])

body = spacecraft.Spacecraft()
body.hub.mHub, body.hub.IHubPntBc_B = 1000.0, INERTIA.tolist()
body.hub.r_CN_NInit, body.hub.v_CN_NInit = [7e6, 0, 0], [0, 4700, 5900]
earth = gravityEffector.GravBodyData()
earth.planetName, earth.mu, earth.isCentralBody = "earth", 3.986004418e14, True
body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
navigation = simpleNav.SimpleNav()
navigation.scStateInMsg.subscribeTo(body.scStateOutMsg)

# These two lines stand where hillPoint or inertial3D would.
guidance = basilisk.guidance_module("nadir", epoch="2026-06-01T00:00:00")
guidance.transNavInMsg.subscribeTo(navigation.transOutMsg)

error = attTrackingError.attTrackingError()
error.attNavInMsg.subscribeTo(navigation.attOutMsg)
error.attRefInMsg.subscribeTo(guidance.attRefOutMsg)
vehicle = messaging.VehicleConfigMsg()
vehicle.write(messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist()))
feedback = mrpFeedback.mrpFeedback()
feedback.K, feedback.P, feedback.Ki = 1.5, 15.0, -1.0
feedback.guidInMsg.subscribeTo(error.attGuidOutMsg)
feedback.vehConfigInMsg.subscribeTo(vehicle)
torque = extForceTorque.ExtForceTorque()
torque.cmdTorqueInMsg.subscribeTo(feedback.cmdTorqueOutMsg)
body.addDynamicEffector(torque)

simulation = SimBaseClass()
simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("loop", SECOND))
for module in (body, navigation, guidance, error, feedback, torque):
    simulation.AddModelToTask("loop", module)
simulation.InitializeSimulation()
simulation.ConfigureStopTime(900 * SECOND)
simulation.ExecuteSimulation()

angle = 4 * np.arctan(np.linalg.norm(error.attGuidOutMsg.read().sigma_BR))
print(f"After 15 minutes the body is {np.degrees(angle):.2g} deg from nadir pointing.")
