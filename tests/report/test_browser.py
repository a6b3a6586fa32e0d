"""Each kind of report, opened from its file in headless Chromium."""

import re
import shutil
from contextlib import closing, contextmanager
from importlib.metadata import version

import numpy as np
import pytest
from packaging.version import Version

from gyrostat_adapters import write_report
from gyrostat_adapters.formats import write_aem
from gyrostat_adapters.montecarlo import run_study
from gyrostat_adapters.validation import validate
from support import cli, edited

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")

RANGES = "plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]"
PATIENCE = 120_000  # ms, for a machine that is running other tests


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        # With no graphics card, WebGL has to be drawn in software.
        flags = ["--enable-unsafe-swiftshader"]
        with closing(driver.chromium.launch(executable_path=CHROMIUM, args=flags)) as browser:
            yield browser


@contextmanager
def opened(browser, path):
    """Yield a drawn page at a phone's width, and check that it fetched and broke nothing."""
    page, requests, errors = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    page.set_default_timeout(PATIENCE)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")
    yield page
    assert (requests, errors) == ([path.as_uri()], [])
    assert page.locator("figure:not(:has(.main-svg)), .no-webgl").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("h1 *, h2 *, td b, svg a, svg tspan[style]").count() == 0
    assert path.stat().st_size < 10e6
    page.close()


def section(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title, exact=True))


def place(plot, across, down=0.5):
    """Return a point of the window, from shares of a plot's area."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def hovered(plot, across):
    plot.page.mouse.move(*place(plot, across))
    labels = plot.locator(".hoverlayer text")
    labels.first.wait_for()
    return " ".join(labels.all_text_contents())


def zoom(plot):
    """Drag across the second quarter of a plot, and return the ranges that it had."""
    mouse, before = plot.page.mouse, plot.evaluate(RANGES)
    mouse.move(*place(plot, 0.25))
    mouse.down()
    mouse.move(*place(plot, 0.5), steps=2)
    mouse.up()
    first, last = before[0]
    wanted = first + (last - first) * np.array([0.25, 0.5])
    assert plot.evaluate(RANGES)[0] == pytest.approx(wanted, abs=0.01 * (last - first))
    return before


@pytest.fixture(scope="module")
def page(browser, run, tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "report.html"
    write_report(run, path)
    with opened(browser, path) as page:
        yield page


def test_users_text_stays_text_in_headings_legends_ticks_and_labels(page, texts):
    markup, awkward = texts
    assert page.title() == page.locator("h1").inner_text() == markup
    marked = section(page, markup)
    drawn = set(marked.locator("svg text").all_text_contents())
    assert {markup, awkward, "<i>Size</i>, W", "<s>most</s>", "<u>out</u>"} <= drawn
    assert marked.locator(".ytick").all_text_contents()[:2] == [markup, "idle"]
    assert markup in hovered(marked.locator(".plot").last, 0.5)
    assert "is 88% of the limit “<s>most</s>”, 1.25 W" in marked.locator("figcaption").inner_text()


def test_hovering_shows_the_values_of_the_run(page, run):
    label = hovered(section(page, "Roll, pitch and yaw").locator(".plot"), 0.01).replace("−", "-")
    # Before plotly 6.3, which poliastro's own cap rules out, the time has no unit.
    unit = " min" if Version(version("plotly")) >= Version("6.3") else ""
    row = np.abs(run.t - 60 * float(re.search(rf"([\d.]+){unit}", label)[1])).argmin()
    shown = [float(re.search(rf"{name} : (\S+)", label)[1]) for name in ("yaw", "pitch", "roll")]
    wanted = run.euler_angles("ZYX", "lvlh", degrees=True)[row]
    assert abs(wanted[2]) > 1e-3
    assert shown == pytest.approx(wanted, rel=1e-3, abs=1e-6)


def test_a_zoom_moves_and_rescales_the_other_plots_until_it_is_reset(page):
    rates, errors = (section(page, t).locator(".plot").first for t in ("Rates", "Tracking error"))
    whole, before = errors.evaluate(RANGES), zoom(rates)
    span, height = errors.evaluate(RANGES)
    assert span == rates.evaluate(RANGES)[0]
    assert np.ptp(height) < 0.01 * np.ptp(whole[1])  # the first turn is no longer in view
    rates.locator('[data-title="Reset axes"]').click()
    assert (rates.evaluate(RANGES), errors.evaluate(RANGES)) == (before, whole)


def test_the_slider_puts_the_body_its_array_the_sun_and_nadir_where_they_were(page, run):
    view = section(page, "The spacecraft in 3D")
    plot, t = view.locator(".plot"), 0.35 * run.duration
    assert view.locator("canvas").count() >= 1

    def drawn():
        traces = plot.evaluate(
            "p => p.data.map(t => [t.text?.[1], [t.x, t.y, t.z].map(a => [...a])])"
        )
        wing = np.array(traces[2][1]).T
        tips = {name.strip(): np.array(rows)[:, 1] for name, rows in traces if name}
        tips["wing"] = np.cross(wing[1] - wing[0], wing[2] - wing[1])
        return {name: tip / np.linalg.norm(tip) for name, tip in tips.items()}

    view.locator("input").fill("700")
    assert view.locator("output").inner_text().startswith("35 min since the epoch")
    tips = drawn()  # in LVLH, with nadir down the screen
    assert np.array([tips["nadir"], tips["+x"]]) == pytest.approx(
        np.array([[0, 0, -1], [1, 0, 0]]), abs=1e-3
    )
    view.locator("select").select_option("GCRF")
    tips, axes = drawn(), run.attitude(t).as_matrix().T
    sun, nadir = run.ephemeris.sun(t), -run.ephemeris.position(t)
    facing = sun - axes[1] * (sun @ axes[1])
    wanted = {"Sun": sun, "nadir": nadir, "+x": axes[0], "+y": axes[1], "+z": axes[2]}
    for name, vector in (wanted | {"wing": facing}).items():
        assert tips[name] == pytest.approx(vector / np.linalg.norm(vector), abs=1e-5), name
    view.locator("input").fill("1997")
    view.get_by_role("button", name="Play").click()
    playwright.expect(view.locator("output")).to_contain_text("100 min", timeout=PATIENCE)
    playwright.expect(view.get_by_role("button", name="Play")).to_be_visible(timeout=PATIENCE)


def test_a_studys_report(browser, scenario, texts, tmp_path):
    spread = {"spacecraft.inertia": {"relative_sigma": 0.05}}
    run_study(scenario.replace(duration=300, dispersions=spread), runs=8, workers=0, out=tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert page.title() == texts[0]
        envelope = section(page, "Envelopes over time").locator(".plot").first
        assert "median" in hovered(envelope, 0.5)
        zoom(envelope)
        histogram = section(page, "Distributions").locator(".plot").first
        assert histogram.evaluate("plot => plot.data[0].y.reduce((a, b) => a + b)") == 8
        assert "unexplained" in section(page, "Which dispersions mattered most").text_content()


def test_a_validations_report(browser, run, scenario, tmp_path):
    write_aem(run, file := tmp_path / "<i>flown.aem")
    write_report(
        validate(file, scenario=scenario.replace(controller="ideal", initial={})),
        tmp_path / "r.html",
    )
    with opened(browser, tmp_path / "r.html") as page:
        assert "Against <i>flown.aem" in page.locator(".quiet").first.inner_text()
        assert np.abs(zoom(section(page, "Residuals").locator(".plot").first)[1]).max() > 8


def test_a_thruster_plans_report(browser, tmp_path):
    spec = edited("thrusters.toml", tmp_path, ("thrust = ", 'name = "<b>Sat</b>"\nthrust = '))
    cli("thrusters", spec, "--out", tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert page.title() == "<b>Sat</b>"
        assert page.locator(".plot:has(canvas)").count() == 3
        momentum, firing = section(page, "The burn").locator(".plot").all()
        zoom(firing)
        assert momentum.evaluate(RANGES)[0] == firing.evaluate(RANGES)[0]


def test_a_reorientations_report(browser, tmp_path):
    spec = edited("reorient.toml", tmp_path, ("epoch =", 'name = "<b>Turn</b>"\nepoch ='))
    cli("reorient", spec, "--out", tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert page.title() == "<b>Turn</b>"
        assert "100% of the limit" in page.locator("figcaption").inner_text()
        zoom(page.locator(".plot").nth(1))
