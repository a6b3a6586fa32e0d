"""What a run's plots hold, how they are scaled and thinned, and the views for a notebook."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

import gyrostat
from gyrostat import Curve, Panel, Plot
from gyrostat.results import scales
from gyrostat.results.plots import limit_after_acquisition, plots_of
from gyrostat.spacecraft import outline
from gyrostat_adapters import write_report
from support import CASES

T = np.arange(5.0)


def by_title(run):
    return {plot.title: plot for plot in plots_of(run)}


def declaring(run, *plots):
    return replace(run, _plotters=[lambda run: plots])


def test_roll_pitch_and_yaw_and_the_error_by_axis_start_at_the_offset(run):
    plots = by_title(run)
    for title, label in (
        ("Roll, pitch and yaw", "From LVLH, °"),
        ("Tracking error", "Error by axis, °"),
    ):
        panel = plots[title].panels[0]
        assert panel.label == label
        assert [curve.y[0] for curve in panel.curves] == pytest.approx([8, 0, 0], abs=1e-5)
        assert [curve.label.split()[0] for curve in panel.curves] == ["roll", "pitch", "yaw"]


def test_the_settled_error_has_a_panel_that_the_first_turn_does_not_flatten(scenario):
    run = scenario.replace(duration=320, step=1).run()
    whole, settled, _ = by_title(run)["Tracking error"].panels
    assert scales.scale_of(settled).high < 0.05 * scales.scale_of(whole).high
    assert settled.curves[0].x[0] <= run.duration / 4


def test_a_still_body_is_plotted_from_gcrf_and_without_what_does_not_concern_it(scenario):
    craft = gyrostat.Spacecraft(mass=5, inertia=[2, 2, 2])  # which gravity cannot turn
    half = np.radians(10)
    initial = {"quaternion": [np.cos(half), 0, 0, np.sin(half)], "rate": [0, 0, 0]}
    still = scenario.replace(
        spacecraft=craft,
        models=["gravity-gradient"],
        attitude=None,
        controller="none",
        initial=initial,
        duration=20,
    )
    plots = by_title(still.run())
    assert list(plots) == ["Roll, pitch and yaw", "Rates"]
    panel = plots["Roll, pitch and yaw"].panels[0]
    assert panel.label == "From GCRF, °"
    assert [curve.y[-1] for curve in panel.curves] == pytest.approx([0, 0, 20])


def test_a_slew_between_inertial_attitudes_is_plotted_from_gcrf():
    slew = gyrostat.load(CASES / "cmg.toml").run()
    assert by_title(slew)["Roll, pitch and yaw"].panels[0].label == "From GCRF, °"


def test_eclipses_are_shaded_where_the_run_is_dark(run):
    ((start, end),) = by_title(run)["Rates"].shaded["eclipse"]
    dark = run.t[run.sunlight < 0.5]
    assert (start, end) == pytest.approx(dark[[0, -1]], abs=15)


@pytest.mark.parametrize(
    ("options", "drawn", "note"),
    [
        ({"limits": {"limit": [100, -100]}}, [], "The peak of 4 N m is 4% of the limit, 100 N m."),
        ({"limits": {"limit": [5, -5]}}, [-5], "is 80% of the limit, 5 N m"),
        ({"limits": {"limit": [8, 5, -8, -5]}}, [-8, -5], "is 80% of the nearest limit, 5 N m"),
        ({"limits": {"limit": [-3.99]}}, [-3.99], "is 100.25% of"),
        ({"limits": {"limit": [2, -2]}, "limits_from": 3}, [2, -2], "The peak of 1 N m is 50%"),
        ({"limits": {"limit": [np.inf]}}, [], ""),
        ({"floors": {"cone": -3}}, [-3], "is 1 N m below the limit “cone”, -3 N m"),
        ({"levels": {"target": 1}}, [1], ""),
    ],
)
def test_a_panel_is_scaled_to_its_data_and_says_how_near_the_limit_is(options, drawn, note):
    scale = scales.scale_of(Panel("Torque, N m", [Curve("", T - 4, T)], **options))
    assert [line.value for line in scale.lines] == drawn
    assert all(line.is_limit != ("levels" in options) for line in scale.lines)
    assert note in scale.note
    assert bool(note) == bool(scale.note)
    assert (scale.low, scale.high) == pytest.approx((min([-4, *drawn]), max([0, *drawn])), abs=0.5)


def test_a_first_turn_to_a_limit_that_is_then_ridden_is_not_counted_against_it():
    angle = np.array([90, 40, 10.002, 10.001, 10.002])
    panel = Panel("Angle, °", [Curve("", angle, T)])
    assert limit_after_acquisition(panel, T, angle, 10)
    assert "is 100.02% of the limit" in scales.scale_of(panel).note


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("value", [0, 3, np.nan, np.inf])
def test_a_flat_or_empty_curve_still_has_a_range(value, log):
    scale = scales.scale_of(Panel("", [Curve("", T * 0 + value, T)], limits={"a": [9]}, log=log))
    assert (0 if log else -2) < scale.low < scale.high < 20


@given(st.integers(1, 3000), st.integers(12, 200), st.integers(0, 99))
def test_thinning_keeps_the_ends_the_peaks_and_a_gap(count, most, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=count + 1)
    values[random.integers(count)] = np.nan
    kept = scales.thinned(values, most)
    assert len(kept) <= most + 2
    wanted = {0, count, np.nanargmin(values), np.nanargmax(values), np.isnan(values).argmax()}
    assert wanted <= set(kept)


@given(st.lists(st.tuples(st.floats(0, 100), st.floats(0, 5)), max_size=40), st.integers(2, 9))
def test_merged_spans_are_few_and_cover_every_span(starts_and_lengths, most):
    spans = [(start, start + length) for start, length in starts_and_lengths]
    merged = scales.merged(spans, most)
    assert len(merged) <= most
    assert all(((merged[:, 0] <= start) & (end <= merged[:, 1])).any() for start, end in spans)


def test_a_long_run_of_a_large_mesh_stays_under_10_mb_with_its_peaks(run, tmp_path):
    trimesh.creation.icosphere(5, radius=0.7).export(tmp_path / "ball.stl")
    craft = run.scenario.spacecraft.replace(meshes=[{"file": tmp_path / "ball.stl", "unit": "m"}])
    ball = outline.body_of(craft)
    assert 3000 < len(ball.corners) <= outline.MOST_TRIANGLES
    assert np.linalg.norm(ball.vertices, axis=1) == pytest.approx(0.7, rel=0.01)
    t = np.arange(0, 365 * 86400.0, 300)
    noise = np.random.default_rng(0).normal(size=len(t))
    noise[54321] = 77
    stays = np.column_stack([t, t + 100])
    panels = [
        Panel("Noise", [Curve("peak", noise, t)] * 6 + [Curve("", noise, t, low=-noise)])
    ] * 12
    panels.append(Panel("Mode", timeline={"a": stays}))
    year = Plot("Year", panels, span=(0, t[-1]), shaded={"outage": stays})
    large = replace(declaring(run, year), scenario=run.scenario.replace(spacecraft=craft))
    write_report(large, path := tmp_path / "report.html")
    assert path.stat().st_size < 10e6
    figures = re.findall('application/json">(.*?)</script>', path.read_text("utf-8"))
    trace = next(t for f in figures for t in json.loads(f)["data"] if t.get("name") == "peak")
    assert np.frombuffer(base64.b64decode(trace["y"]["bdata"]), "<f4").max() == 77


def test_a_body_with_no_shape_is_drawn_as_the_box_of_its_inertia(run):
    craft = run.scenario.spacecraft
    box = trimesh.Trimesh(*outline.body_of(craft))
    assert box.moment_inertia * craft.mass / box.volume == pytest.approx(craft.inertia)


def test_a_curve_of_the_wrong_length_is_refused_by_name(run):
    wrong = declaring(run, Plot("Heat", [Panel("W", [Curve("lost", T)])]))
    with pytest.raises(gyrostat.GyrostatError, match=r'"lost" of the plot "Heat".*601 times'):
        wrong.plot()


def test_plot_gives_a_figure_of_the_main_plots_or_of_those_named(run, texts):
    titles = [axes.get_title("left") for axes in run.plot().axes]
    assert {"Roll, pitch and yaw", "Tracking error", "Wheels", "Rates"} <= set(titles)
    figure = run.plot("rates", texts[0])
    figure.draw_without_rendering()  # where matplotlib would fail on text that it took for maths
    rates, stays, marked = figure.axes
    assert rates.lines[1].get_xydata() == pytest.approx(
        np.column_stack([run.t / 60, np.degrees(run.rate[:, 1])]), abs=1e-11
    )
    assert [label.get_text() for label in stays.get_yticklabels()] == [texts[0], "idle"]
    assert "88% of the limit" in marked.get_title("right")
    pyplot.close("all")
    with pytest.raises(gyrostat.InputError, match=r'no plot named "Heat".*"Rates"'):
        run.plot("Heat")


def test_the_notebooks_view_has_the_verdict_as_text_and_no_script(run):
    view = run._repr_html_()
    assert "✗ &lt;b&gt;a&lt;/b&gt;" in view
    assert "<th>Tracking error, °</th><td>8</td>" in view
    assert set(re.findall(r"<(\w+)", view)) == {"div", "h4", "p", "table", "tr", "th", "td"}
