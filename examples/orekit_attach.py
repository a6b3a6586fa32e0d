"""Give a numerical Orekit propagator the drag and sunlight of a nadir-pointing satellite."""

import astropy.units as u
from astropy.coordinates import SkyCoord

import gyrostat
from gyrostat_adapters import orekit, to_orekit

state = SkyCoord(
    *[6800, 0, 0] * u.km,
    v_x=0 * u.km / u.s,
    v_y=4.7 * u.km / u.s,
    v_z=6.05 * u.km / u.s,
    frame="gcrs",
    obstime="2026-06-01",
    representation_type="cartesian",
)
sides = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
facets = [{"area": 0.5 + abs(side[1]), "normal": side, "reflectance": 0.3} for side in sides]
craft = gyrostat.Spacecraft(mass="100 kg", inertia=[20, 12, 20], facets=facets)

plain, propagator = (orekit.propagator(state, craft, degree=4) for _ in range(2))
run = orekit.attach(propagator, craft, "nadir", duration=6 * u.h, models=["srp", "aero"])

end = to_orekit(state).getDate().shiftedBy(run.duration)
moved = propagator.propagate(end).getPosition().distance(plain.propagate(end).getPosition())
print(run)
print(f"Drag and sunlight moved the satellite by {moved:.0f} m.")
