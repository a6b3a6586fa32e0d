"""A run that has every kind of plot, with markup wherever a user can put text."""

import numpy as np
import pytest

import gyrostat
from gyrostat import Curve, Panel, Plot, testing

MARKUP = '<b>a</b> <a href="x">&amp;</a>'
AWKWARD = "</script><!-- $x^$ %{y}"


class Marked(gyrostat.Loads):
    def review(self, run):
        wave = np.sin(run.t / 300)
        curves = [Curve(MARKUP, wave), Curve(AWKWARD, wave + 0.1, low=wave - 0.1)]
        panels = [
            Panel("Stay", timeline={MARKUP: [(0, 900), (2000, 2500)], "idle": [(900, 2000)]}),
            Panel("<i>Size</i>, W", curves, limits={"<s>most</s>": [1.25]}),
        ]
        plot = Plot(MARKUP, panels, AWKWARD, table=[[MARKUP]], shaded={"<u>out</u>": [(5, 400)]})
        return gyrostat.Review({}, [gyrostat.Finding(False, MARKUP)], plots=[lambda run: [plot]])


class Marker(gyrostat.Model):
    """Only its review is used."""

    name = "marker"

    def prepare(self, context):
        return Marked(lambda state, p: ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0)))


@pytest.fixture(scope="session")
def texts():
    return MARKUP, AWKWARD


@pytest.fixture(scope="session")
def scenario():
    wing = {"area": 2, "axis": [0, 1, 0], "position": [0, 2, 0]}
    return gyrostat.Scenario(
        name=MARKUP,
        orbit=testing.example_orbit(),
        spacecraft=testing.example_spacecraft().replace(solar_arrays=[wing], magnetorquers=None),
        attitude="nadir",
        initial={"offset": ["8 deg", "0 deg", "0 deg"]},
        models=[],
        duration=6000,
        output_step=10,
    )


@pytest.fixture(scope="session")
def run(scenario):
    return scenario.replace(models=[Marker()]).run()
