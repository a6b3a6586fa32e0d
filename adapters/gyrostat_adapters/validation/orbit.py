"""An orbit file against Orekit's propagation with our surface forces."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from gyrostat.constants import DAY
from gyrostat.environment.earth import Earth
from gyrostat.errors import located
from gyrostat.inputs.options import relative_to
from gyrostat.inputs.reading import FilePath, read_toml
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters import orekit
from gyrostat_adapters.forces import pushing_models
from gyrostat_adapters.formats.track import TrackSource
from gyrostat_adapters.orekit.bridge import require
from gyrostat_adapters.orekit.values import as_dates
from gyrostat_adapters.validation import orientation
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.empirical import Empirical, empirical_terms
from gyrostat_adapters.validation.fit import Fit, fit
from gyrostat_adapters.validation.force_set import Surfaces
from gyrostat_adapters.validation.progress import Progress, stage
from gyrostat_adapters.validation.result import Validation
from gyrostat_adapters.validation.samples import Samples, own_samples
from gyrostat_adapters.validation.surfaces import default_models, flown_surfaces, left_out, plates
from gyrostat_adapters.validation.weather import with_space_weather

_LOOSE = 0.5  # a scale with more leeway than this is noted


class Unknowns(NamedTuple):
    """What is to be fitted beside the state and the scales that the models ask for."""

    empirical: bool = False
    scale: Sequence[str] = ()
    hold: Sequence[str] = ()


def fit_orbit(
    source: TrackSource,
    span: float,
    given: Scenario | FilePath | None,
    orekit_data: FilePath | None,
    unknowns: Unknowns,
    progress: Progress,
) -> Validation:
    """Fit the initial state, the scales of forces and any empirical terms to a file's samples."""
    with located(file=source.track.timeline.file):
        source.central_body().need_earth("Fitting an orbit", "Its attitude can still be validated.")
    scenario = None if given is None else _along(source, given)
    samples = own_samples(source.track, scenario.epoch if scenario else None, span)
    orekit.start(orekit_data)
    require("Fitting an orbit")
    epoch, t, states = samples.epoch, samples.t, samples.states.copy()
    fixed = samples.earth_fixed
    if fixed.any():
        states[fixed] = orientation.realigned(epoch, t[fixed], states[fixed])
    first, last = as_dates(epoch, t[[0, -1]])
    empirical = empirical_terms(first, t, states) if unknowns.empirical else Empirical("", [])
    notes = list(samples.notes)
    with TemporaryDirectory() as folder:
        surfaces, omitted = _surfaces(scenario, samples, Path(folder), notes, progress)
        surfaces = surfaces.choose(unknowns.scale, unknowns.hold)
        dynamics = Dynamics(epoch, t, states[0], samples.lowest, surfaces, empirical.terms)
        with located(file=source.track.timeline.file):
            found = fit(dynamics, states, stage(progress, 0.1, 1))
    values = dict(zip((term.name for term in dynamics.terms), found.values.tolist(), strict=True))
    scales = {name: values[name] for name in surfaces.least}
    used = dynamics.gravitation.descriptions | surfaces.described(scales)
    if empirical.terms:
        used["empirical"] = empirical.description
    notes += [*_remarks(found, surfaces), *dynamics.gravitation.notes]
    if orientation.is_measured(first, last):
        used["earth-orientation"] = "IERS Conventions 2010, with the sub-daily terms"
    else:
        omitted["earth-orientation"] = "Orekit's table does not cover these dates"
        notes.append(
            "The Earth's orientation is not known on these dates, which can cost a real orbit "
            "tens of metres. For later dates: pip install --upgrade astropy-iers-data"
        )
    progress(1.0)
    return Validation(
        kind="orbit",
        file=str(source.track.timeline.file),
        satellite=source.track.name,
        epoch=epoch,
        t=t,
        residuals=found.residuals,
        forces=used,
        scales=scales,
        state=found.state,
        notes=notes,
        empirical={term.name: values[term.name] for term in empirical.terms},
        omitted=dynamics.gravitation.omitted | omitted,
    )


def _along(source: TrackSource, given: Scenario | FilePath) -> Scenario:
    """Return the scenario on the file's orbit. A scenario file need not give another."""
    ours: dict[str, Any] = {"orbit": source, "duration": DAY}
    if isinstance(given, Scenario):
        return given.replace(**ours)
    table = {key: value for key, value in read_toml(given).items() if key.lower() not in ours}
    with located(file=given), relative_to(Path(given).parent):
        return Scenario(**table, **ours)


def _surfaces(
    scenario: Scenario | None, samples: Samples, folder: Path, notes: list[str], progress: Progress
) -> tuple[Surfaces, dict[str, str]]:
    """Return the scenario's forces, with the defaults that it lacks, and what is left out."""
    for effector in scenario.chosen_effectors if scenario else ():
        if effector.exerts_force:
            notes.append(f'The force of the effector "{effector.name}" is not in the fit.')
    defaults = {model.name: model for model in default_models(samples.lowest)}
    own = {model.name: model for model in pushing_models(scenario)} if scenario else {}
    dates = Earth(samples.epoch).dates(samples.t)
    models, omitted = with_space_weather(list((defaults | own).values()), dates, folder)
    stand_ins = None
    if not (scenario and scenario.spacecraft.geometry.has_surfaces):
        mass = {"mass": scenario.spacecraft.mass} if scenario else {}
        stand_ins = plates(samples.lowest, models, **mass)
        models = [model for model in models if model.name not in stand_ins.forces]
        if scenario:
            notes.append("The scenario's spacecraft has no surfaces, so plates stand in for it.")
    if scenario and models:
        # The file's orbit is the true one, so there is no need to iterate orbit and attitude.
        flown = scenario.replace(epoch=samples.start, duration=samples.duration, output_step=None)
        surfaces = flown_surfaces(flown.run(progress=stage(progress, 0, 0.1)), models)
        surfaces = stand_ins | surfaces if stand_ins else surfaces
    else:
        assert stand_ins is not None
        surfaces = stand_ins
    return surfaces, omitted | left_out(list(surfaces.forces))


def _remarks(found: Fit, surfaces: Surfaces) -> list[str]:
    """Say what a reader of the fitted scales must know."""
    notes = []
    for name, value, leeway in zip(surfaces.least, found.values, found.leeway, strict=False):
        effect = surfaces.effects[name]
        if value < -0.05:
            notes.append(
                f"The fitted {effect} is negative, which it cannot really be. It is standing in "
                "for what the model lacks, such as terms of the gravity field."
            )
        elif leeway > _LOOSE * max(value, 1):
            notes.append(
                f"This arc says little about the {effect}: a scale {leeway:.2g} greater or "
                "smaller would fit nearly as well."
            )
    if not found.converged:
        notes.append("The fit did not settle. The file may hold a manoeuvre: try a shorter span.")
    return notes
