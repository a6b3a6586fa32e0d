"""A CubeSat's first day, held to geometry that is worked out here and not by the laws."""

import json

import erfa
import numpy as np
import pytest

import gyrostat
from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.results.plots import plots_of
from gyrostat_adapters.montecarlo import run_study
from support import CASES, cli

MISSION = gyrostat.load(CASES / "mission.toml")


@pytest.fixture(scope="module")
def run():
    return MISSION.run()


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def elsewhere(orbit, latitude, longitude):
    """The mission on another orbit and with another station, already at rest."""
    place = {"latitude": f"{latitude} deg", "longitude": f"{longitude} deg"}
    detumble, downlink, *rest = MISSION.modes
    downlink = downlink.replace(
        when={"visible": place | {"min_elevation": "10 deg"}},
        attitude=downlink.attitude.replace(target=place),
    )
    return MISSION.replace(
        orbit={"source": "kepler", **orbit},
        modes=[detumble, downlink, *rest],
        initial={},
        requirements={},
        step=0.5,
    )


def check_geometry(run, after):
    """Hold every second of a run to the station, nadir or the Sun. Return how many were seen."""
    station, t = run.scenario.modes[1].when.visible, np.arange(after, run.duration)
    hours = np.arange(0, run.duration + 3600, 3600)
    turn = erfa.rz(-7.292115e-5 * (t % 3600), np.eye(3))
    to_gcrf = rotation_to_gcrf("ITRF", run.epoch, hours)[(t // 3600).astype(int)] @ turn
    position, attitude = run.ephemeris.position(t), run.attitude(t)
    sight = unit(to_gcrf @ erfa.gd2gc(1, station.longitude, station.latitude, 0) - position)
    zenith = to_gcrf @ erfa.s2c(station.longitude, station.latitude)
    elevation = np.degrees(np.arcsin(-(sight * zenith).sum(axis=1)))
    seen, dark = elevation > 10.002, run.ephemeris.sunlight(t) < 0.5
    slewing = np.zeros(len(t), dtype=bool)
    for slew in run.summary["slews"]:
        slewing |= (t >= slew["start"]) & (t <= slew["start"] + slew["duration"])

    def worst(axis, target, rows):
        cosines = (attitude.apply(axis) * target).sum(axis=1)[rows]
        return np.degrees(np.arccos(cosines.min(initial=1).clip(max=1)))

    unseen = (elevation < 9.998) & ~slewing
    assert worst([0, 0, 1], sight, seen) < 0.1
    assert worst([0, 0, 1], -unit(position), dark & unseen) < 0.5
    assert worst([0, 0, -1], unit(run.ephemeris.sun(t)), ~dark & unseen) < 0.5
    # Only the slew to or from a pass may lie in an eclipse.
    near_a_pass = np.convolve(seen, np.ones(361), "same") > 0
    assert not (slewing & dark & ~near_a_pass & (t > after + 180)).any()
    assert slewing.mean() < 0.15
    assert np.degrees(run.peaks.rate[run.t > after].max()) < 1.55
    return seen.sum(), dark.sum()


def test_it_detumbles_and_then_points_at_the_station_at_nadir_and_at_the_sun(run):
    first = run.summary["modes"][0]
    assert (first["name"], first["start"]) == ("detumble", 0)
    assert np.degrees(np.linalg.norm(run.motion(first["end"]).rate)) == pytest.approx(0.5, abs=1e-3)
    assert not run.wheels[run.t <= first["end"]].any()
    assert min(check_geometry(run, 3 * 3600)) > 600
    assert run.summary["ok"]


@pytest.mark.parametrize(
    ("orbit", "latitude", "longitude"),
    [
        ({"semi_major_axis": "6850 km", "inclination": "51.6 deg", "raan": "40 deg"}, -33, -70),
        ({"semi_major_axis": "7300 km", "inclination": "89 deg", "eccentricity": 0.04}, 78, 15),
    ],
)
def test_other_orbits_and_stations_work_untuned(orbit, latitude, longitude):
    assert min(check_geometry(elsewhere(orbit, latitude, longitude).run(), 200)) > 300


def test_the_stays_cover_the_run_and_match_the_history(run):
    stays, names = run.summary["modes"], [mode.name for mode in MISSION.modes]
    assert [stay["start"] for stay in stays] == [0, *(stay["end"] for stay in stays[:-1])]
    assert stays[-1]["end"] == run.duration
    assert sum(run.summary["time_in_mode"].values()) == pytest.approx(run.duration)
    for stay in stays:
        rows = (run.t >= stay["start"]) & (run.t < stay["end"])
        assert set(run.columns["mode"][rows]) <= {names.index(stay["name"])}
        if stay["name"] == "downlink":
            assert (stay["on_law_from"], stay["on_law_to"]) == (stay["start"], stay["end"])
            assert not run.columns["slewing"][rows].any()


def test_the_command_is_smooth_across_every_join_and_within_the_limits(run):
    t = np.arange(run.summary["modes"][0]["end"], run.duration, 0.25)
    command = run.guidance.sample(t)
    turned = (command.attitude[:-1].inv() * command.attitude[1:]).as_rotvec() / 0.25
    assert np.abs(turned - (command.rate[1:] + command.rate[:-1]) / 2).max() < 2e-5
    sped = np.diff(command.rate, axis=0) / 0.25
    assert np.abs(sped - (command.acceleration[1:] + command.acceleration[:-1]) / 2).max() < 1e-4
    assert 1.3 < np.degrees(np.linalg.norm(command.rate, axis=1).max()) <= 1.5
    assert 0.15 < np.degrees(np.linalg.norm(command.acceleration, axis=1).max()) <= 0.2


def test_the_report_has_a_timeline_of_every_stay(run):
    (plot,) = (plot for plot in plots_of(run) if plot.title == "Modes")
    timeline = plot.panels[0].timeline
    assert list(timeline) == ["detumble", "downlink", "night", "charge", "(slews)"]
    for stay in run.summary["modes"]:
        assert (stay["start"], stay["end"]) in timeline[stay["name"]]


def test_the_command_line_flies_it_and_its_record_flies_the_same(run, tmp_path):
    assert cli("run", CASES / "mission.toml", "--out", tmp_path, "--check").exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["modes"] == run.summary["modes"]
    assert gyrostat.Scenario(**summary["scenario"]).modes == MISSION.modes


@pytest.mark.filterwarnings("ignore:The mode")
def test_a_study_gives_the_time_in_each_mode():
    dispersions = {
        "initial.rate": {"sigma": "0.2 deg/s"},
        "modes[0].until.rate_below": {"uniform": ["0.4 deg/s", "1 deg/s"]},
    }
    scenario = MISSION.replace(duration="4 h", step=0.5, dispersions=dispersions)
    study = run_study(scenario, runs=3, workers=0)
    times = study.table["time_in_mode.detumble"]
    assert len(set(times)) == 3
    assert study.replay(1).summary["modes"][0]["end"] == times[1]
