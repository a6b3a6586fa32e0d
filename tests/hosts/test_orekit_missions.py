"""A mission's events against Orekit's detectors, and its attitude in Orekit."""

import numpy as np
import pytest

import gyrostat
from gyrostat.constants import SUN_RADIUS
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import cast
from gyrostat_adapters.orekit.values import as_date
from support import CASES

MISSION = gyrostat.load(CASES / "mission.toml")


def events(o, detector, start, duration):
    """Return the times at which a detector's function changes sign along the mission's TLE."""
    detector = o.cast(detector.withMaxCheck(20.0), "AbstractDetector")
    detector = o.cast(detector.withThreshold(1e-3), "AbstractDetector").withHandler(
        o.ContinueOnEvent()
    )
    propagator, logger = (
        o.TLEPropagator.selectExtrapolator(o.TLE(*MISSION.orbit.lines)),
        o.EventsLogger(),
    )
    propagator.addEventDetector(logger.monitorDetector(o.cast(detector, "EventDetector")))
    propagator.propagate(start, start.shiftedBy(float(duration)))
    kind = "org.orekit.propagation.events.EventsLogger$LoggedEvent"
    logged = (cast(event, kind) for event in logger.getLoggedEvents().toArray())
    return np.array([event.getState().getDate().durationFrom(start) for event in logged])


def edges(run, name):
    stays = [(stay["start"], stay["end"]) for stay in run.summary["modes"] if stay["name"] == name]
    return [t for t in np.ravel(stays) if t < run.duration]


def test_passes_and_eclipses_begin_and_end_when_orekits_detectors_say(o):
    run = MISSION.run()
    start, station = as_date(run.epoch), MISSION.modes[1].when.visible
    place = o.GeodeticPoint(station.latitude, station.longitude, 0.0)
    seen = o.ElevationDetector(o.TopocentricFrame(o.earth(), place, "station"))
    passes = events(o, seen.withConstantElevation(station.min_elevation), start, run.duration)
    assert len(passes) == 4
    assert edges(run, "downlink") == pytest.approx(passes, abs=0.01)

    # Half of the disc is hidden midway between the edges of the penumbra and of the umbra.
    shadow = o.EclipseDetector(orekit.sun(), float(SUN_RADIUS), o.earth(0.0))
    outer, inner = (
        events(o, each, start, run.duration) for each in (shadow.withPenumbra(), shadow.withUmbra())
    )
    assert len(outer) == 15
    assert edges(run, "night") == pytest.approx((outer + inner) / 2, abs=0.1)


def test_a_mission_is_attached_to_a_propagator_like_any_law(o, craft):
    modes = [
        gyrostat.Mode(name="night", when={"eclipse": True}, attitude="nadir"),
        gyrostat.Mode(name="day", attitude={"name": "sun-pointing", "axis": [0, 0, -1]}),
    ]
    propagator = o.numerical()
    run = orekit.attach(
        propagator, craft, modes=modes, slews={"max_rate": "1 deg/s"}, duration=6000
    )
    assert run.summary["coupling"]["disagreement"] < 1
    assert len(run.summary["slews"]) >= 2
    for t in np.linspace(100, 5900, 30):
        assert o.miss(propagator.propagate(o.date(t)).getAttitude(), run.attitude(t)) < 1e-5
