"""Total momentum, and each wheel against its limits."""

from collections.abc import Iterator

import numpy as np

from gyrostat.attitude.sun_desat import Unloading
from gyrostat.inputs.times import in_words
from gyrostat.results.run import Run
from gyrostat.results.summary import split_by_sun
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot

ORDER = 10


def sections(run: Run) -> Iterator[Section]:
    yield _total(run)
    yield from _wheels(run)


def _total(run: Run) -> Section:
    target = np.array(run.summary.get("unloading", {}).get("target_momentum", (0, 0, 0)))
    momentum = run.total_momentum - target
    text = "Of the body and its wheels together" + (", less the target." if target.any() else ".")
    plot = TimePlot.of(run, "Total, N m s", "Its parts, N m s")
    plot.line(0, run.t, np.linalg.norm(momentum, axis=1), "this run")
    if isinstance(run.guidance, Unloading) and (bound := run.guidance.bound_for(run)):
        plot.line(0, bound.t, bound.momentum, "the bound", color="black", linestyle=":")
        plot.limit(0, bound.unloaded_below, label="unloaded")
        text += " No law within the same Sun cone can get under the bound"
        soonest = f", or unload in less than {in_words(bound.least_time or 0)}"
        text += (soonest if bound.least_time else "") + "."
    plot.panels[0].set_ylim(bottom=0)
    along, across = split_by_sun(run, momentum)
    plot.line(1, run.t, along, "along the Sun line")
    plot.line(1, run.t, across, "across it")
    return Section("Momentum", text + " Grey bands in these plots are eclipses.", plot.finish())


def _wheels(run: Run) -> Iterator[Section]:
    wheels = run.scenario.spacecraft.wheels
    if wheels:
        plot = TimePlot.of(run, "Momentum, N m s", "Torque, N m")
        for panel, (rows, limits) in enumerate(
            [(run.wheels, wheels.max_momentum), (run.wheel_torques, wheels.max_torque)]
        ):
            for number, values in enumerate(rows.T, 1):
                plot.line(panel, run.t, values, f"wheel {number}")
            plot.limit(panel, *np.unique(limits), *-np.unique(limits))
        text = "At the output rows. The verdict counts every step."
        yield Section("Wheels", text, plot.finish())
    elif run.wheel_momentum.any() and run.summary["controller"] == "ideal":
        plot = TimePlot.of(run, "Momentum, N m s")
        plot.components(0, run.t, run.wheel_momentum)
        text = "The spacecraft has none. This is what wheels would have to hold, in body axes."
        yield Section("Wheels", text, plot.finish())
