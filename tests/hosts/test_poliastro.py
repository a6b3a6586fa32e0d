import astropy.units as u
import numpy as np
import pytest

import gyrostat
from gyrostat import GyrostatWarning, InputError
from gyrostat_adapters import poliastro, to_poliastro

pytestmark = pytest.mark.poliastro

AIR = {"name": "aero", "atmosphere": "exponential"}


def apart(first, second):
    return np.linalg.norm((first.r - second.r).to_value(u.m))


def with_j2(p):
    def f(t0, state, k):
        push = p.J2_perturbation(t0, state, k, J2=1.08263e-3, R=6378.137)
        return p.func_twobody(t0, state, k) + np.concatenate([np.zeros(3), push])

    return f


@pytest.fixture(scope="module")
def run(p, craft):
    return gyrostat.simulate(p.leo, craft, "nadir", duration=2 * u.h, models=["srp", AIR])


def test_an_orbit_is_flown_where_poliastro_propagates_it(p, craft, run):
    assert run.epoch.isot == "2026-06-01T00:00:00.000000"
    expected = p.leo.propagate(run.duration * u.s, method=p.CowellPropagator(rtol=1e-12))
    assert run.position[-1] == pytest.approx(expected.r.to_value(u.m), abs=0.01)


def test_an_ephem_is_interpolated_and_not_extrapolated(p, craft, run):
    method, dates = p.CowellPropagator(rtol=1e-12), p.leo.epoch + np.arange(0, 7201, 60) * u.s
    ephem = p.leo.to_ephem(p.EpochsArray(dates, method=method))
    flown = gyrostat.simulate(ephem, craft, "nadir", duration=2 * u.h)
    assert flown.position == pytest.approx(run.position, abs=0.02)
    with pytest.raises(InputError, match="The Ephem: It covers 2026-06-01T00:00:00"):
        gyrostat.simulate(ephem, craft, "nadir", duration=3 * u.h)
    coarse = p.leo.to_ephem(p.EpochsArray(dates[::30], method=method))
    with pytest.raises(InputError, match="Too coarse"):
        gyrostat.simulate(coarse, craft, "nadir", duration=1 * u.h)


@pytest.mark.parametrize("start", [0, 2400, 4500])
def test_half_an_hour_in_one_call_or_two_ends_within_a_millimetre(p, run, start):
    def after(orbit, seconds):
        return orbit.propagate(seconds * u.s, method=poliastro.cowell(orbit, run, f=with_j2(p)))

    first = after(p.leo, start)
    whole, halves = after(first, 1800), after(after(first, 900), 900)
    print(f"{apart(whole, halves):.2g} m")
    assert apart(whole, halves) < 1e-3
    assert abs((whole.epoch - halves.epoch).sec) < 1e-6


def test_the_scripts_own_perturbation_is_added_to_ours(p, craft, run):
    hour, f = 1 * u.h, with_j2(p)
    only_theirs = p.leo.propagate(hour, method=p.CowellPropagator(f=f, rtol=1e-12))
    only_ours = p.leo.propagate(hour, method=poliastro.cowell(p.leo, run))
    both = p.leo.propagate(hour, method=poliastro.cowell(p.leo, run, f=f))
    ours = apart(only_ours, p.leo.propagate(hour, method=p.CowellPropagator()))
    assert ours > 10
    assert apart(both, only_theirs) == pytest.approx(ours, rel=0.15)  # J2 changes the height
    forceless = gyrostat.simulate(p.leo, craft, "nadir", duration=hour, models=[])
    assert (
        apart(p.leo.propagate(hour, method=poliastro.cowell(p.leo, forceless, f=f)), only_theirs)
        < 1e-4
    )


def test_an_ephem_may_reach_before_the_epoch_in_any_order(p, run):
    middle = p.leo.propagate(1 * u.h, method=poliastro.cowell(p.leo, run))
    dates = p.leo.epoch + [7200, 0, 3600, 1000, 5000] * u.s
    ephems = [
        orbit.to_ephem(p.EpochsArray(dates, method=poliastro.cowell(orbit, run)))
        for orbit in (p.leo, middle)
    ]
    assert ephems[1].rv()[0].to_value(u.m) == pytest.approx(
        ephems[0].rv()[0].to_value(u.m), abs=3e-3
    )
    assert ephems[1].rv()[0][1].to_value(u.m) == pytest.approx(p.leo.r.to_value(u.m), abs=3e-3)


def test_a_method_refuses_any_other_state_and_any_date_outside_the_run(p, run):
    method = poliastro.cowell(p.leo, run)
    later = p.leo.propagate(10 * u.min, method=method)
    with pytest.raises(InputError, match=r"cowell\(orbit, run\)"):
        later.propagate(10 * u.min, method=method)
    for tof in (-1 * u.s, 2.01 * u.h):
        with pytest.raises(InputError, match="outside the run"):
            p.leo.propagate(tof, method=method)
    with pytest.raises(InputError, match="outside the run"):
        poliastro.cowell(p.Orbit.circular(p.Earth, 500 * u.km), run)


def test_the_ecliptic_plane_and_another_time_scale_change_nothing(p, run):
    vectors = p.leo.change_plane(p.Planes.EARTH_ECLIPTIC).rv()
    tilted = p.Orbit.from_vectors(p.Earth, *vectors, p.leo.epoch.tdb, p.Planes.EARTH_ECLIPTIC)
    assert apart(to_poliastro(tilted), p.leo) < 1e-3
    level = to_poliastro(tilted)
    ends = [
        orbit.propagate(2 * u.h, method=poliastro.cowell(orbit, run)) for orbit in (level, tilted)
    ]
    assert apart(to_poliastro(ends[1]), ends[0]) < 3e-3


def test_a_schedule_fires_at_the_runs_times_from_any_starting_point(o, p, craft, burn):
    run = gyrostat.simulate(p.leo, craft, "nadir", duration=3000, models=[burn])
    own = [
        o.ConstantThrustManeuver(o.date(each.start), each.duration, 1.0, 1e30, o.Vector3D.PLUS_I)
        for each in burn.pulses
    ]
    expected, orbit = o.numerical(*own, law=o.nadir(), tolerance=1e-6), p.leo
    for t in (700, 2010, 3000, 500):
        orbit = orbit.propagate(p.leo.epoch + t * u.s, method=poliastro.cowell(orbit, run))
        assert orbit.r.to_value(u.m) == pytest.approx(
            o.position(expected.propagate(o.date(t))), abs=0.02
        )


def test_a_terminal_event_ends_the_propagation_and_the_wrong_epoch_is_not_silent(p, run):
    event = p.AltitudeCrossEvent(422.0, 6378.137, direction=1)
    method = poliastro.cowell(p.leo, run, events=[event])
    with pytest.warns(GyrostatWarning, match="right epoch"):
        stopped = p.leo.propagate(2 * u.h, method=method)
    assert np.linalg.norm(stopped.r.to_value(u.km)) == pytest.approx(6800.137, abs=1e-6)
    again = p.leo.propagate(event.last_t, method=poliastro.cowell(p.leo, run))
    assert apart(again, stopped) < 1e-2


@pytest.mark.parametrize("duration", [3000, -3000])
def test_attach_returns_a_run_on_the_orbit_that_cowell_then_follows(p, craft, duration):
    f, models = with_j2(p), [AIR | {"reference_density": 3e-10}]
    run = poliastro.attach(p.leo, craft, "nadir", duration=duration * u.s, f=f, models=models)
    end = p.leo.propagate(duration * u.s, method=poliastro.cowell(p.leo, run, f=f))
    assert np.linalg.norm(run.position[-1 if duration > 0 else 0] - end.r.to_value(u.m)) < 1
    assert run.summary["coupling"]["iterations"] >= 2
