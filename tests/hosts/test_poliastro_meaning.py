"""What a poliastro script does itself means the same under `cowell`, or is refused."""

from importlib import import_module

import astropy.units as u
import numpy as np
import pytest
import scipy
from astropy.time import Time

import gyrostat
from gyrostat import GyrostatError, GyrostatWarning, InputError
from gyrostat.environment.ephemeris import sun_position
from gyrostat.environment.shadow import Shadow
from gyrostat_adapters import poliastro, to_poliastro

pytestmark = pytest.mark.poliastro

COUNTS = np.lib.NumpyVersion(scipy.__version__) >= "1.13.0"


@pytest.fixture(scope="module")
def events(p):
    return import_module(f"{p.name}.twobody.events")


@pytest.fixture(scope="module")
def run(p, craft):
    """Its force is too faint to show, but the solver restarts at each edge of the shadow."""
    faint = {"name": "srp", "flux": 1e-3}
    return gyrostat.simulate(p.leo, craft, "nadir", duration="3 h", step=20, models=[faint])


def rows(p, orbit, seconds, method):
    ephem = orbit.to_ephem(p.EpochsArray(orbit.epoch + seconds * u.s, method=method))
    return ephem.sample().xyz.to_value(u.m).T


@pytest.mark.parametrize(
    "make",
    [
        lambda e, orbit: [e.NodeCrossEvent(terminal=True, direction=1)],
        lambda e, orbit: [e.NodeCrossEvent(terminal=False)],
        lambda e, orbit: [e.LithobrakeEvent(6378.0)],
        lambda e, orbit: [e.LatitudeCrossEvent(orbit, -40 * u.deg, terminal=True)],
        lambda e, orbit: [e.NodeCrossEvent(True, 1), e.AltitudeCrossEvent(425, 6378.0)],
        lambda e, orbit: [e.NodeCrossEvent(terminal=3)],
    ],
)
def test_events_give_the_rows_and_the_times_that_cowell_propagator_gives(p, events, run, make):
    theirs, ours = make(events, p.leo), make(events, p.leo)
    if ours[0].terminal > 1 and not COUNTS:
        pytest.skip("this scipy does not count an event's occurrences")
    seconds = np.arange(0, 10800, 600)
    expected = rows(p, p.leo, seconds, p.CowellPropagator(rtol=1e-12, events=theirs))
    found = rows(p, p.leo, seconds, poliastro.cowell(p.leo, run, events=ours))
    assert found.shape == expected.shape
    assert found == pytest.approx(expected, abs=0.02)
    first = [min(event.last_t.to_value(u.s) for event in each) for each in (ours, theirs)]
    assert first[0] == pytest.approx(first[1], abs=1e-4)


@pytest.mark.parametrize(("occurrence", "direction"), [(1, 0), (1, 1), (2, 0), (3, 0), (2, -1)])
def test_an_event_on_the_very_edge_at_which_we_restart_counts_once(
    p, events, run, occurrence, direction
):
    if occurrence > 1 and not COUNTS:
        pytest.skip("this scipy does not count an event's occurrences")

    class Penumbra(events.Event):
        def __call__(self, t, state, k):
            self._last_t, sun = t, sun_position(run.epoch, t)
            return Shadow(6378137.0).past_edge(1, 1e3 * state[:3], sun)

    theirs, ours = Penumbra(occurrence, direction), Penumbra(occurrence, direction)
    p.leo.propagate(3 * u.h, method=p.CowellPropagator(rtol=1e-12, events=[theirs]))
    with pytest.warns(GyrostatWarning, match="right epoch"):
        p.leo.propagate(3 * u.h, method=poliastro.cowell(p.leo, run, events=[ours]))
    assert ours.last_t.to_value(u.s) == pytest.approx(theirs.last_t.to_value(u.s), abs=1e-3)


def test_an_event_before_the_epoch_ends_the_rows_and_never_shifts_them(p, events, run):
    late = p.leo.propagate(2 * u.h, method=poliastro.cowell(p.leo, run))
    method = poliastro.cowell(late, run, events=[events.NodeCrossEvent(terminal=True, direction=1)])
    seconds = -np.arange(0, 7000, 600)
    found, free = (
        rows(p, late, seconds, method),
        rows(p, late, seconds, poliastro.cowell(late, run)),
    )
    assert 2 < len(found) < len(free)
    assert found[:-1] == pytest.approx(free[: len(found) - 1], abs=0.01)
    assert found[-1, 2] == pytest.approx(0, abs=1e-3)
    with pytest.raises(InputError, match="Order the dates away from the epoch"):
        rows(p, late, seconds[::-1], method)


def test_an_event_that_goes_by_the_count_of_its_calls_is_refused(p, events, run):
    places = [[7000, 0, 0], [0, 7000, 0]] * u.km
    with pytest.raises(InputError, match="depends on the solver's steps"):
        poliastro.cowell(p.leo, run, events=[events.LosEvent(p.Earth, places)])
    poliastro.cowell(p.leo, run, events=[events.LosEvent(p.Earth, places[:1])])


@pytest.mark.parametrize("body", ["Mars", "Venus"])
def test_an_ephem_about_another_body_is_not_taken_for_the_earths(p, craft, body):
    centre = getattr(import_module(f"{p.name}.bodies"), body)
    orbit = p.Orbit.circular(centre, 6000 * u.km, epoch=Time("2026-06-01"))
    ephem = orbit.to_ephem(
        p.EpochsArray(orbit.epoch + np.arange(0, 900, 60) * u.s, method=p.CowellPropagator())
    )
    assert (
        gyrostat.simulate(ephem, craft, "nadir", duration=600).ephemeris.central_body.name == body
    )


def test_a_fork_that_cannot_import_says_what_to_install_and_is_not_chosen(
    p, leo, tmp_path, monkeypatch
):
    name, needs = ("hapsira", "astropy<7") if p.name != "hapsira" else ("poliastro", "astropy<6")
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").write_text("import numpy\nnumpy.a_name_that_was_removed\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(GyrostatError, match=f'pip install {name} "{needs}"'):
        to_poliastro(leo, package=name)
    assert isinstance(to_poliastro(leo), p.Orbit)


class Vent(gyrostat.Effector):
    name = "vent"
    exerts_force = True

    def prepare(self, context):
        return gyrostat.Device({"opening": ""})


def test_an_effectors_force_is_refused_and_not_left_out(p, craft):
    with pytest.raises(InputError, match='"vent" exerts a force'):
        poliastro.attach(p.leo, craft, duration=60, controller="none", effectors=[Vent()])


def test_attach_keeps_a_burns_ends_as_breaks_of_the_orbit(p, craft, burn):
    run = poliastro.attach(p.leo, craft, "nadir", duration=2500, models=[burn], tolerance="1 cm")
    assert run.ephemeris.breaks == pytest.approx([1000.25, 1000.75, 2000, 2040], abs=1e-6)
    seconds = np.array([1000.2, 1000.5, 1000.8, 2039.9, 2040.1])
    exact = p.leo.to_ephem(
        p.EpochsArray(p.leo.epoch + seconds * u.s, method=poliastro.cowell(p.leo, run))
    )
    assert run.ephemeris.velocity(seconds) == pytest.approx(
        exact.rv()[1].to_value(u.m / u.s), abs=2e-5
    )
