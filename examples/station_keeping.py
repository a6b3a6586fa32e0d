"""A month of north-south station keeping in Orekit, with burns that also unload the wheels.

The Sun and the Moon tilt the orbit, sunlight spins up the wheels, the thrusters are mounted a
little askew, and one of them fails half way. It needs the "orekit" extra, and no data folder.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gyrostat
from gyrostat.planning import thrusters
from gyrostat_adapters import orekit

orekit.start()

from org.orekit.frames import FramesFactory  # noqa: E402
from org.orekit.orbits import EquinoctialOrbit, PositionAngleType  # noqa: E402
from org.orekit.time import AbsoluteDate, TimeScalesFactory  # noqa: E402
from org.orekit.utils import IERSConventions  # noqa: E402

DAY, MONTH, FAILURE = 86400.0, 30 * 86400.0, 15 * 86400.0
EPOCH = AbsoluteDate("2026-06-01T00:00:00", TimeScalesFactory.getUTC())
EQUATOR = FramesFactory.getTOD(IERSConventions.IERS_2010, True)
LAW = gyrostat.law("offset", law="nadir", rotation=["90 deg", "0 deg", "0 deg"])  # +z is north

craft = gyrostat.Spacecraft(
    mass=1200,
    inertia=[1500, 1400, 900],
    facets=[
        {"area": 18, "normal": normal, "position": [0.03, 0, 0.1], "reflectance": 0.3}
        for normal in ([1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0])
    ],
    wheels={"axes": np.eye(3), "max_torque": "0.1 N m", "max_momentum": "8 N m s"},
)
spec = thrusters.Spec(
    thrust="100 mN",
    face_distance="0.5 m",
    face_half_width="1 m",
    axial_fraction=0.8,
    cube_half_side="0.03 N m",
)
drawn, random = spec.solve().layout, np.random.default_rng(1)
built = drawn.replace(
    positions=drawn.positions + random.normal(0, 0.003, (8, 3)) - [0.01, -0.005, 0.01],
    directions=drawn.directions + random.normal(0, 0.005, (8, 3)),
)


def fly(orbit, motion, duration, pulses=()):
    """Fly orbit and attitude on, and return the new orbit and motion, and the run."""
    propagator = orekit.propagator(orbit, craft, LAW, tolerance="1 cm")
    for maneuver in orekit.thruster_maneuvers(built.model(pulses), orbit.getDate()):
        propagator.addForceModel(maneuver)
    generator = propagator.getEphemerisGenerator()
    end = propagator.propagate(orbit.getDate().shiftedBy(duration))
    true = gyrostat.Scenario(
        orbit=generator.getGeneratedEphemeris(),
        spacecraft=craft,
        attitude=LAW,
        duration=duration,
        step=1 if pulses else 10,
        output_step=5 if pulses else 300,
        initial=motion,
        models=["gravity-gradient", "srp", built.model(pulses)],
    )
    # The controller knows only the drawing.
    run = true.run(nominal=true.replace(models=["gravity-gradient", "srp", drawn.model(pulses)]))
    motion = {key: getattr(run, key)[-1] for key in ("quaternion", "rate", "wheel_momentum")}
    return end.getOrbit(), motion, run


def tilt(orbit):
    """Return the inclination, the angle flown since the ascending node, and the speed."""
    state = orbit.getPVCoordinates(EQUATOR)
    r, v = state.getPosition().normalize(), state.getVelocity().normalize()
    angle = np.arctan2(r.getZ(), v.getZ())
    return np.hypot(r.getZ(), v.getZ()), angle, state.getVelocity().getNorm()


def coasted(orbit, duration):
    propagator = orekit.propagator(orbit, tolerance="1 m")
    return propagator.propagate(orbit.getDate().shiftedBy(duration)).getOrbit()


def next_burn(orbit, ahead):
    """Return the wait until a burn at the node nearest a time ahead, its group and its Δv."""
    inclination, angle, speed = tilt(coasted(orbit, ahead))
    node = round(angle / np.pi)  # even when ascending, where the burn is to push south
    delta_v = speed * inclination
    length = delta_v * craft.mass / (spec.thrust * spec.axial_fraction)
    wait = ahead + (node * np.pi - angle) / orbit.getKeplerianMeanMotion() - length / 2
    return wait, "north" if node % 2 else "south", delta_v


first = EquinoctialOrbit(
    42166e3, 0.0, 0.0, 0.0, 0.0, 0.0, PositionAngleType.TRUE, EQUATOR, EPOCH, 3.986004418e14
)
orbit, motion = first, {"wheel_momentum": [0, 0, 0]}
runs, burns, inclinations, ahead = [], [], [(0.0, 0.0)], DAY
while (now := orbit.getDate().durationFrom(EPOCH)) < MONTH:
    wait, group, delta_v = next_burn(orbit, ahead)
    orbit, motion, run = fly(orbit, motion, wait)
    runs.append((now, run))
    now += wait
    inclinations.append((now, tilt(orbit)[0]))
    burn = thrusters.share_burn(
        built,  # as measured in orbit
        group=group,
        delta_v=delta_v,
        mass=craft.mass,
        momentum=motion["wheel_momentum"],
        max_momentum="7 N m s",
        max_final_momentum="2 N m s",
        failed=[6] if now > FAILURE else [],
    )
    ahead = DAY / 2 if burn.other_node else DAY
    if not burn.other_node:
        orbit, motion, run = fly(orbit, motion, burn.duration + 300, burn.pulses())
        runs.append((now, run))
        burns.append((now, burn))
        inclinations.append((now + run.duration, tilt(orbit)[0]))

days, inclination = np.array(inclinations).T * [[1 / DAY], [180 / np.pi]]
adrift = np.degrees(tilt(coasted(first, MONTH))[0])
fullest = max(max(run.summary["wheels"]["max_momentum"]) for _, run in runs)
worst = np.degrees(max(run.peaks.tracking_error.max() for _, run in runs))
print(f"{len(burns)} burns gave {sum(abs(burn.delta_v[2]) for _, burn in burns):.2f} m/s.")
print(f"The inclination stayed under {inclination.max():.4f} deg; adrift it ends at {adrift:.4f}.")
print(f"The fullest wheel held {fullest:.2f} of 8 N m s, and pointing held to {worst:.3f} deg.")

figure = Figure(figsize=(7, 5), layout="constrained")
above, below = figure.subplots(2, sharex=True)
above.plot(days, inclination)
t = np.concatenate([start + run.t for start, run in runs])
below.plot(t / DAY, np.vstack([run.wheels for _, run in runs]), lw=0.7, label=list("xyz"))
below.hlines([-8, 8], 0, days[-1], "red", "dashed", lw=1, label="limit")
for panel in (above, below):
    panel.axvline(FAILURE / DAY, color="black", ls=":", label="thruster 6 fails")
above.set(ylabel="Inclination, deg")
below.set(xlabel="Time, d", ylabel="Wheel momentum, N m s")
below.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
Path("results").mkdir(exist_ok=True)
figure.savefig("results/station_keeping.png", dpi=120)
