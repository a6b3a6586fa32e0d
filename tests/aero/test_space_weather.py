import gzip

import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import gyrostat
from gyrostat import Context, InputError, testing
from gyrostat.environment.space_weather import SpaceWeather
from gyrostat.models.aero import Aero
from support import DATA, needs_data
from weather import AP, DAILY_AP, DAYS, FLUX, MEAN, celestrak, cssi, saved

PLACE = [5e6, 3e6, 3.5e6]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("weather"), cssi())


def steady(day, when):
    return Aero(f107=FLUX[day - 1], f107_mean=MEAN[day], ap=DAILY_AP[day]).density(PLACE, when)


@pytest.mark.parametrize(
    "text",
    [
        cssi(),
        cssi().replace("\n", "\r\n"),
        celestrak(),
        celestrak().lower(),
        "Space weather\n\n" + celestrak().replace(",", ";").replace(".0;", ",0;"),
    ],
    ids=range(5),
)
def test_the_density_is_that_of_the_day_befores_observed_flux_and_the_days_ap(tmp_path, text):
    path = tmp_path / "weather.gz"
    path.write_bytes(gzip.compress(text.encode()))
    for day, clock in (1, "00:00:00"), (7, "23:59:59"), (13, "12:00:00"):
        when = Time(f"{DAYS[day]}T{clock}")
        assert Aero(space_weather=path).density(PLACE, when) == steady(day, when)


@given(minutes=st.integers(57 * 60, 14 * 1440 - 1))
def test_the_three_hourly_history_is_the_one_that_nrlmsise_defines(file, minutes):
    date = DAYS[:1] + np.timedelta64(minutes, "m")
    past = AP.ravel()[: minutes // 180 + 1][::-1]
    expected = [DAILY_AP[minutes // 1440], *past[:4], past[4:12].mean(), past[12:20].mean()]
    assert SpaceWeather(file, True, None).indices(date)[0, 2:] == pytest.approx(expected)


@pytest.mark.parametrize("three_hourly", [False, True])
@pytest.mark.parametrize("epoch", ["2026-05-30T22:10:07.5", "2026-06-06T00:00:00"])
def test_a_run_keeps_each_step_in_the_indices_sharp(file, three_hourly, epoch):
    """The second run ends where the file's daily rows do."""
    daily = saved(file.parent, cssi(forecasts=False), "daily.txt")
    model = Aero(space_weather=daily, three_hourly_ap=three_hourly)
    craft = gyrostat.Spacecraft(
        mass=9, inertia=[1, 1, 1], facets=[{"area": 1, "normal": [1, 0, 0]}]
    )
    orbit = gyrostat.orbit("kepler", epoch=epoch, semi_major_axis=6.8e6, inclination="98 deg")
    run, unit = (
        gyrostat.simulate(
            orbit, craft, "nadir", duration="2 d", step=20, output_step=20, models=[m]
        )
        for m in (model, Aero(atmosphere="exponential", reference_density=1, scale_height=1e30))
    )
    flown = (run.forces["aero"][:, 0] / unit.forces["aero"][:, 0])[:-1]
    exact = model.density(run.position[:-1], run.time[:-1])
    assert np.abs(np.diff(np.log(exact))).max() > 0.1
    # What is left is NRLMSISE-00's own step at midnight, when its day of the year changes.
    assert flown == pytest.approx(exact, rel=4e-3, abs=0)


@pytest.mark.parametrize("text", [cssi(), celestrak()], ids=["cssi", "csv"])
def test_a_monthly_forecast_holds_for_its_month_with_the_ap_that_is_stated(tmp_path, text):
    path, when = saved(tmp_path, text), Time("2026-07-19")
    with pytest.raises(InputError, match="forecast_ap = 15"):
        Aero(space_weather=path).density(PLACE, when)
    model = Aero(space_weather=path, forecast_ap=12)
    assert model.density(PLACE, when) == Aero(f107=171.5, f107_mean=160, ap=12).density(PLACE, when)
    assert model.density(PLACE, Time(DAYS[5])) == steady(5, Time(DAYS[5]))
    with pytest.raises(InputError, match="runs from 2026-05-25 to 2026-08-31"):
        model.density(PLACE, Time("2026-09-01"))


@pytest.mark.parametrize(
    ("epoch", "options", "refused"),
    [
        ("2026-05-25T23:00", {}, "2026-05-25T00:00"),
        ("2026-05-27T08:00", {"three_hourly_ap": True}, "57 hours"),
        ("2026-05-31T12:00", {}, "2026-06-02T00:00"),
        ("2026-06-07T12:00", {}, "2026-06-08T00:00"),
    ],
)
def test_a_run_outside_the_file_or_across_a_gap_is_refused_first(tmp_path, epoch, options, refused):
    lines = [line for line in cssi(False).split("\n") if not line.startswith("2026 06 02")]
    model = Aero(space_weather=saved(tmp_path, "\n".join(lines)), **options)
    context = Context(testing.example_spacecraft(), epoch=Time(epoch), duration=2 * 86400.0)
    with pytest.raises(InputError, match=f"weather.txt: .*{refused}"):
        model.prepare(context)


def test_a_run_may_be_on_an_ephemeris_that_outlasts_the_file(tmp_path):
    model = Aero(space_weather=saved(tmp_path, cssi(forecasts=False)))
    scenario = gyrostat.Scenario(
        orbit=testing.example_orbit(),
        epoch="2026-06-07T20:00",
        duration="2 d",
        spacecraft=testing.example_spacecraft(),
        attitude="nadir",
        models=[model],
    )
    short = scenario.replace(duration="3 h")
    own, shared = short.run(), short.run(ephemeris=scenario.ephemeris())
    assert shared.forces["aero"] == pytest.approx(own.forces["aero"], rel=1e-3, abs=1e-12)


def test_a_day_is_not_held_across_a_gap_before_the_forecasts(tmp_path):
    when, rows = Time("2026-06-20"), celestrak().split("\n")
    whole = Aero(space_weather=saved(tmp_path, celestrak()))
    expected = Aero(f107=FLUX[-1], f107_mean=MEAN[-1], ap=DAILY_AP[-1]).density(PLACE, when)
    assert whole.density(PLACE, when) == expected
    cut = saved(tmp_path, "\n".join(row for row in rows if "2026-07-01" not in row), "cut.csv")
    with pytest.raises(InputError, match="no space weather for 2026-06-20"):
        Aero(space_weather=cut).density(PLACE, when)


def test_a_radio_burst_is_not_taken_for_the_days_flux(tmp_path):
    path = saved(tmp_path, cssi().replace(f"{FLUX[3]:6.1f}{MEAN[3]:6.1f}", f" 938.6{MEAN[3]:6.1f}"))
    when = Time(DAYS[4])
    expected = Aero(f107=MEAN[3], f107_mean=MEAN[4], ap=DAILY_AP[4]).density(PLACE, when)
    assert Aero(space_weather=path).density(PLACE, when) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no space weather in it"),
        ("t,x\n1,2\n", "no space weather in it"),
        (cssi()[: cssi().index("  73.0")], "line 5: This is not a whole row"),
        (celestrak()[:-12], "line 17: There are 29 columns"),
        (celestrak().replace("F10.7_OBS,", "FLUX,"), "line 1: .* F10.7_OBS"),
        (celestrak().replace("2026-05-26", "05/26/2026"), "line 3: .*year first"),
        (celestrak().replace("2026-05-26", "2026-05-25"), "line 3: .*other values on line 2"),
        (celestrak().replace(f"{FLUX[1]}", "-999"), 'line 3: F10.7_OBS = "-999"'),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"weather.txt.*{message}"):
        Aero(space_weather=saved(tmp_path, text)).density(PLACE, Time(DAYS[5]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space_weather": "a.txt", "f107": 90}, "f107 is given by space_weather"),
        ({"space_weather": "a.txt", "atmosphere": "exponential"}, "is not used by"),
        ({"three_hourly_ap": True}, "is not used without space_weather"),
    ],
)
def test_options_that_would_be_ignored_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Aero(**options)


def test_an_edited_file_is_read_again_and_the_options_reload(tmp_path):
    model, when = Aero(space_weather=saved(tmp_path, celestrak())), Time(DAYS[2])
    before = model.density(PLACE, when)
    saved(tmp_path, celestrak().replace(f"{FLUX[1]}", "350"))
    assert model.density(PLACE, when) > before
    assert Aero(**{k: v for k, v in model.as_dict().items() if k != "name"}) == model


@needs_data
def test_cssis_own_file_is_read_to_the_end_of_its_forecast():
    weather = SpaceWeather(DATA / "orekit-data-full/SpaceWeather-All-v1.2.txt.gz", False, None)
    dates = np.array(["2018-01-02", "2026-06-15", "2096-10-31"], dtype="datetime64[s]")
    expected = [[69.1, 71.5, 4], [144.4, 142.8, 17], [69.8, 69.2, 9]]
    assert weather.indices(dates)[:, :3].tolist() == expected
    assert np.isfinite(weather.days).all()
