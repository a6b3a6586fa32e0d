"""The Sun angle, the rates and the tracking error."""

from collections.abc import Iterator

import numpy as np

from gyrostat.results.run import Run
from gyrostat.results.summary import SETTLED
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot

ORDER = 20

_FLOOR = 1e-6  # degrees; smaller errors mean nothing to a real spacecraft


def sections(run: Run) -> Iterator[Section]:
    if run.peaks.sun_angle is not None and run.sun_axis is not None:
        yield _sun_angle(run, np.degrees(run.peaks.sun_angle), run.sun_axis)

    plot = TimePlot.of(run, "Rate, °/s")
    plot.components(0, run.t, np.degrees(run.rate))
    text = f"In body axes. The fastest at any step was {np.degrees(run.peaks.rate.max()):.3g} °/s."
    yield Section("Rates", text, plot.finish())

    if run.peaks.tracking_error is not None and run.summary["controller"] != "ideal":
        plot = TimePlot.of(run, "Error, °")
        plot.line(0, run.t, np.maximum(np.degrees(run.peaks.tracking_error), _FLOOR))
        plot.limit(0, np.degrees(SETTLED), label="counted as held")
        plot.panels[0].set_yscale("log")
        text = "From the commanded attitude to the body: the worst between one row and the next."
        yield Section("Tracking error", text, plot.finish())


def _sun_angle(run: Run, angle: np.ndarray, axis: np.ndarray) -> Section:
    plot = TimePlot.of(run, "Angle, °")
    plot.line(0, run.t, angle)
    text = "From the body axis ({:.3g}, {:.3g}, {:.3g}) to the Sun.".format(*axis.round(6) + 0)
    plot.panels[0].set_ylim(bottom=0)
    if limit := run.summary.get("unloading", {}).get("max_sun_angle"):
        plot.limit(0, np.degrees(limit))
        top = 1.3 * max(np.degrees(limit), angle[len(angle) // 10 :].max())
        plot.panels[0].set_ylim(top=top)
        if angle.max() > top:
            text += f" The first turn to the Sun, from {angle.max():.0f}°, is off the scale."
    return Section("Sun angle", text, plot.finish())
