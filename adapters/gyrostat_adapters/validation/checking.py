"""`validate`: tells what kind a file is, and sets the request up."""

import re
from collections.abc import Sequence
from typing import Any

from gyrostat.constants import DAY
from gyrostat.errors import InputError, located
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import SI
from gyrostat.simulation.scenario import Scenario, load
from gyrostat_adapters.formats import OEM, SP3, StatesCSV, sp3
from gyrostat_adapters.formats.states_csv import holds_states
from gyrostat_adapters.formats.track import TrackSource
from gyrostat_adapters.validation.attitude import compare_attitude, reader_of, recorded_attitude
from gyrostat_adapters.validation.orbit import Unknowns, fit_orbit
from gyrostat_adapters.validation.progress import Progress, silent
from gyrostat_adapters.validation.result import Validation

_OEM = re.compile(r"CCSDS_OEM_VERS|<(?:\w{1,20}:)?OEM\b", re.IGNORECASE)


def validate(
    file: FilePath,
    *,
    satellite: str | None = None,
    span: Any = None,
    scenario: Scenario | FilePath | None = None,
    orekit_data: FilePath | None = None,
    mission_epoch: Any = None,
    empirical: bool = False,
    scale: str | Sequence[str] = (),
    hold: str | Sequence[str] = (),
    frame: str | None = None,
    order: str | None = None,
    direction: str | None = None,
    units: str | None = None,
    time_system: str | None = None,
    columns: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Fit an orbit to a file in Orekit, or compare a scenario's attitude with a recorded one.

    An orbit is an SP3, an OEM or a CSV of states, and an attitude is an AEM, an ORBEX file or a
    CSV of quaternions. `satellite` chooses among those of an SP3 or an ORBEX file. `span` is how
    much of the file to use: by default a day of an orbit, and as much of an attitude as the
    scenario covers. `scenario` gives the spacecraft, its attitude and its models; with none,
    plates face the Sun and the flow. `orekit_data` is a folder or zip file with a gravity field,
    planetary ephemerides, ocean tides and space weather, and is added to Orekit's default data.
    `mission_epoch` is for a file whose times are elapsed ones, such as MET.

    `empirical` also fits ECOM's Y and B terms at GNSS height, or once-a-revolution terms below.
    `scale` names models whose force gets a fitted factor, as SRP and drag do unless `hold` names
    them. `frame`, `order`, `direction`, `units`, `time_system` and `columns` state what a CSV
    holds, as the law and the orbit source `csv` take them. `progress` is called now and then
    with the share of the work that is done.
    """
    with located("span"):
        seconds = None if span is None else SI("s", positive=True).convert(span)
    unknowns = Unknowns(empirical, _names(scale, "scale"), _names(hold, "hold"))
    stated = {
        "frame": frame,
        "order": order,
        "direction": direction,
        "units": units,
        "time_system": time_system,
        "columns": columns,
    }
    options = {key: value for key, value in stated.items() if value is not None}
    text = read_text(file)
    law = None
    if not sp3.FIRST_LINE.match(text):
        law = recorded_attitude(
            file, text, satellite=satellite, mission_epoch=mission_epoch, options=options
        )
    if law is None:
        source = _orbit_source(file, text, satellite, mission_epoch, options)
        return fit_orbit(
            source, seconds or DAY, scenario, orekit_data, unknowns, progress or silent
        )
    if scenario is None:
        raise InputError(
            "A recorded attitude is compared with the one that a scenario flies. Give one, with "
            "--scenario on the command line.",
            file=file,
        )
    for key, value in unknowns._asdict().items():
        if value:
            raise InputError("is for the fit of an orbit. Leave it out.", key=key, file=file)
    flown = scenario if isinstance(scenario, Scenario) else load(scenario)
    return compare_attitude(law, flown, seconds, progress)


def _orbit_source(
    file: FilePath, text: str, satellite: str | None, mission_epoch: Any, options: dict[str, Any]
) -> TrackSource:
    kind: type[TrackSource]
    given = {"mission_epoch": mission_epoch, "satellite": satellite} | options
    if sp3.FIRST_LINE.match(text):
        kind, what = SP3, "an SP3"
        del given["mission_epoch"]
    elif _OEM.search(text):
        kind, what = OEM, "an OEM"
    elif options.keys() & {"units", "columns"} or holds_states(text):
        kind, what = StatesCSV, "a CSV file of states"
    else:
        raise InputError(
            "Not an SP3, OEM or AEM file, an ORBEX file, or a CSV file with the headings of "
            "states or quaternions. Give one of those, or name a CSV's headings in columns.",
            file=file,
        )
    return reader_of(file, kind, what, given)


def _names(given: Any, key: str) -> list[str]:
    names = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError('should be the names of models, such as ["srp"].', key=key)
    return [name.strip().lower() for name in names]
