"""`validate`: tells what kind a file is, and sets the request up."""

import re
from pathlib import Path
from typing import Any

from gyrostat.constants import DAY
from gyrostat.errors import InputError, located
from gyrostat.inputs.reading import FilePath, read_text
from gyrostat.inputs.units import SI
from gyrostat.simulation.scenario import Scenario, load
from gyrostat_adapters.formats import AEM, OEM, SP3, sp3
from gyrostat_adapters.formats.track import TrackSource
from gyrostat_adapters.validation.attitude import compare_attitude
from gyrostat_adapters.validation.orbit import fit_orbit
from gyrostat_adapters.validation.result import Validation

_KIND = re.compile(r"CCSDS_([OA]EM)_VERS|<(?:\w{1,20}:)?([OA]EM)\b", re.IGNORECASE)


def validate(
    file: FilePath,
    *,
    satellite: str | None = None,
    span: Any = None,
    scenario: Scenario | FilePath | None = None,
    orekit_data: FilePath | None = None,
    mission_epoch: Any = None,
) -> Validation:
    """Fit an orbit to an SP3 or OEM in Orekit, or compare a scenario's attitude with an AEM.

    `satellite` chooses among those of an SP3. `span` is how much of the file to use: by default
    a day of an orbit, and as much of an attitude as the scenario covers. `scenario` gives the
    spacecraft, its attitude and its models; with none, plates face the Sun and the flow.
    `orekit_data` is a folder or zip file with a gravity field and planetary ephemerides, and is
    added to Orekit's default data. `mission_epoch` is for a file whose times are MET or MRT.
    """
    with located("span"):
        seconds = None if span is None else SI("s", positive=True).convert(span)
    kind = _kind_of(file)
    if satellite is not None and kind != "SP3":
        raise InputError(f"is for SP3 files, and this is an {kind}.", key="satellite", file=file)
    if kind == "AEM":
        if scenario is None:
            raise InputError(
                "An AEM is compared with the attitude that a scenario flies. Give one, with "
                "--scenario on the command line.",
                file=file,
            )
        flown = scenario if isinstance(scenario, Scenario) else load(scenario)
        return compare_attitude(AEM(file=Path(file), mission_epoch=mission_epoch), flown, seconds)
    source: TrackSource = (
        SP3(file=Path(file), satellite=satellite)
        if kind == "SP3"
        else OEM(file=Path(file), mission_epoch=mission_epoch)
    )
    return fit_orbit(source, seconds or DAY, scenario, orekit_data)


def _kind_of(file: FilePath) -> str:
    text = read_text(file)
    if sp3.FIRST_LINE.match(text):
        return "SP3"
    if match := _KIND.search(text):
        return (match[1] or match[2]).upper()
    raise InputError("Not an SP3, OEM or AEM file. Give one of those.", file=file)
