"""External torque by source."""

from collections.abc import Iterator

import numpy as np

from gyrostat.results.run import Run
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot

ORDER = 30


def sections(run: Run) -> Iterator[Section]:
    sizes = {name: np.linalg.norm(torque, axis=1) for name, torque in run.torques.items()}
    greatest = max((size.max() for size in sizes.values()), default=0.0)
    if greatest == 0:
        return
    plot = TimePlot.of(run, "Torque, N m")
    for name, size in sizes.items():
        plot.line(0, run.t, np.maximum(size, 1e-6 * greatest), name)
    plot.panels[0].set_yscale("log")
    table = [(name, f"{size.mean():.3g}", f"{size.max():.3g}") for name, size in sizes.items()]
    header = ("Source", "Mean, N m", "Greatest, N m")
    yield Section(
        "Torque by source", "Its size, at the output rows.", plot.finish(), [header, *table]
    )
