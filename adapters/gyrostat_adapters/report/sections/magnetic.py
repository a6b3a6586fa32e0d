"""How soon the coils settled the body, their dipoles against their limits, and the field."""

from collections.abc import Iterator

import numpy as np

from gyrostat.inputs.times import in_words
from gyrostat.models.magnetic import Magnetic
from gyrostat.motion import as_rotation
from gyrostat.results.run import Run
from gyrostat.results.summary import SETTLED, degrees
from gyrostat.spacecraft import Magnetorquers
from gyrostat_adapters.report.page import Section
from gyrostat_adapters.report.plots import TimePlot

ORDER = 25

_MOST_ROWS = 100_000  # of the field; more would only fill the same pixels


def sections(run: Run) -> Iterator[Section]:
    model = next((m for m in run.scenario.chosen_models if isinstance(m, Magnetic)), None)
    if model is None:
        return
    if "magnetic_lqr" in run.summary:
        yield _settling(run)
    if "detumbling" in run.summary:
        yield _detumbling(run)
    if run.scenario.spacecraft.magnetorquers:
        yield _dipoles(run, run.scenario.spacecraft.magnetorquers)
    yield _field(run, model)


def _settling(run: Run) -> Section:
    time, lqr = run.summary["pointing"]["settling_time"], run.summary["magnetic_lqr"]
    if time is None:
        text = f"The error did not settle within {degrees(SETTLED)}."
    elif run.summary["pointing"]["max_error"] <= SETTLED:
        text = f"The error is within {degrees(SETTLED)} from the start."
    else:
        orbits = time / lqr["orbit_period"]
        text = f"The error stays within {degrees(SETTLED)} after {in_words(time)}"
        text += f", or {orbits:.2f} orbits."
    keys = "state_weight", "control_weight", "stability_margin"
    table = [("method", lqr["method"]), *((key, f"{lqr[key]:.4g}") for key in keys)]
    return Section("Settling time", text, table=[("Option", "As flown"), *table])


def _detumbling(run: Run) -> Section:
    figures = run.summary["detumbling"]
    plot = TimePlot.of(run, "Rate, °/s")
    plot.line(0, run.t, np.maximum(np.degrees(run.peaks.rate), 1e-4))
    plot.limit(0, np.degrees(figures["detumbled_rate"]), label="counted as detumbled")
    plot.panels[0].set_yscale("log")
    text = "The rate did not settle under the line."
    if figures["time"] is not None:
        text = f"The rate stays under the line after {in_words(figures['time'])}."
    return Section("Settling time", text, plot.finish())


def _dipoles(run: Run, coils: Magnetorquers) -> Section:
    each = run.dipole @ coils.shares.T
    use = (np.abs(each) / coils.max_dipole).max()
    closer = ["Enlarged, A m²"] if 0 < use < 0.25 else []
    plot = TimePlot.of(run, "Dipole, A m²", *closer)
    for number, values in enumerate(each.T, 1):
        plot.line(0, run.t, values, f"coil {number}")
        if closer:
            plot.line(1, run.t, values)
    limits = np.unique(coils.max_dipole)
    plot.limit(0, *limits, *-limits)
    spell = run.summary["magnetorquers"]["saturation"]
    if spell["first"] is None:
        text = f"No coil reached its limit. At the output rows the busiest used {use:.0%} of it."
    else:
        text = f"A coil was at its limit for {in_words(spell['duration'])} in all"
        text += f", first at {in_words(spell['first'])}."
    return Section("Magnetorquers", text, plot.finish())


def _field(run: Run, model: Magnetic) -> Section:
    rows = slice(None, None, len(run.t) // _MOST_ROWS + 1)
    t = run.t[rows]
    field_gcrf = model.flux_density(run.position[rows], t, epoch=run.epoch)
    field = 1e6 * as_rotation(run.quaternion[rows]).inv().apply(field_gcrf)
    plot = TimePlot.of(run, "Field, µT")
    plot.components(0, t, field)
    plot.line(0, t, np.linalg.norm(field, axis=1), "size", color="black")
    return Section("Magnetic field", f'In body axes, by the model "{model.field}".', plot.finish())
