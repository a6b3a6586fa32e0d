"""A scenario's attitude against a recorded one: an AEM, an ORBEX file or a CSV of quaternions."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat.orbits.sampling import start_of
from gyrostat.registry import Kind
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters.formats import AEM, ORBEX, QuaternionsCSV, orbex, quaternions
from gyrostat_adapters.formats.aem import HistoryLaw, Replay
from gyrostat_adapters.formats.quaternions_csv import holds_quaternions
from gyrostat_adapters.formats.sp3 import satellite_id
from gyrostat_adapters.validation.mismatch import Reading, explain
from gyrostat_adapters.validation.result import Validation

_CCSDS = re.compile(r"CCSDS_([OA]EM)_VERS|<(?:\w{1,20}:)?([OA]EM)\b", re.IGNORECASE)
_OTHER = {
    "scalar-first": "scalar-last",
    "scalar-last": "scalar-first",
    "body-to-frame": "frame-to-body",
    "frame-to-body": "body-to-frame",
}


def recorded_attitude(
    file: FilePath, text: str, *, satellite: str | None, mission_epoch: Any, options: dict[str, Any]
) -> HistoryLaw | None:
    """Return the law that replays a file with this text, or None if it holds no attitude.

    `options` are those that a CSV file needs stated. One that the file has no use for is refused.
    """
    kind: type[HistoryLaw]
    if orbex.FIRST_LINE.match(text):
        kind, what = ORBEX, "an ORBEX file"
    elif match := _CCSDS.search(text):
        if (match[1] or match[2]).upper() != "AEM":
            return None
        kind, what = AEM, "an AEM"
    elif options.keys() & {"order", "direction"} or (
        "units" not in options and holds_quaternions(text)
    ):
        kind, what = QuaternionsCSV, "a CSV file of quaternions"
    else:
        return None
    named = {"satellite": satellite, "mission_epoch": mission_epoch} | options
    return reader_of(file, kind, what, named)


def reader_of(file: FilePath, kind: type[Kind], what: str, named: dict[str, Any]) -> Kind:
    """Return the plugin that reads a file, which is `what`, refusing options that it lacks."""
    given = {key: value for key, value in named.items() if value is not None}
    with located(file=file):
        for key in sorted(given.keys() - kind.model_fields.keys()):
            if key == "satellite":
                raise InputError(f"is for SP3 files and ORBEX files, and this is {what}.", key=key)
            raise InputError(f"is of no use for {what}. Leave it out.", key=key)
        return kind(**given | {"file": Path(file)})


def compare_attitude(
    law: HistoryLaw, scenario: Scenario, span: float | None, progress: Any = None
) -> Validation:
    """Fly the scenario, and compare it with those of the file's samples that it covers."""
    notes = []
    if isinstance(law, ORBEX) and (own := getattr(scenario.orbit, "satellite", None)):
        if law.satellite is None:
            law = law.replace(satellite=own)
        elif satellite_id(law.satellite) != satellite_id(own):
            notes.append(f"The attitude is {law.satellite}'s, but the scenario's orbit is {own}'s.")
    history, epoch = law.history, start_of(scenario.orbit, scenario.epoch)
    timeline = history.timeline
    start = float(times.seconds_since(timeline.epoch, epoch))
    end = start + scenario.duration
    if span is not None:
        end = min(end, max(start, timeline.edges[0]) + span)
    samples = timeline.samples([turning.t for turning in history.turnings], start, end)
    if not samples:
        raise InputError(
            f"It covers {timeline.date(timeline.edges[0])} to {timeline.date(timeline.edges[-1])}, "
            f"and has no sample in the scenario's {timeline.date(start)} to {timeline.date(end)}. "
            "Change the scenario's epoch or duration.",
            file=timeline.file,
        )
    run = scenario.run(progress=progress)
    replay = Replay(history, Context(ephemeris=run.ephemeris, epoch=run.epoch))
    parts = []
    for index, rows in samples:
        turning = history.turnings[index]
        t = np.clip(turning.t[rows] - start, 0, run.duration)  # rounding may put a date outside
        parts.append((t, replay.of_segment(index, t).quaternion, turning.quaternion[rows]))
    t, recorded, relative = map(np.concatenate, zip(*parts, strict=True))
    flown, frame = run.motion(t), quaternions.product(recorded, quaternions.conjugate(relative))
    return Validation(
        kind="attitude",
        file=str(timeline.file),
        satellite=scenario.name,
        epoch=run.epoch,
        t=t,
        residuals=quaternions.turn_between(flown.quaternion, recorded),
        forces={model.name: "flown in the scenario" for model in scenario.chosen_models},
        notes=notes or explain(flown, frame, relative, partial(_how_to_read, law)),
    )


def _how_to_read(law: HistoryLaw, reading: Reading) -> str:
    if not isinstance(law, QuaternionsCSV):
        return "Its writer may have used another convention than the one that the file states."
    changes = [f'order = "{_OTHER[law.order]}"'] * reading.other_order
    changes += [f'direction = "{_OTHER[law.direction]}"'] * reading.inverse
    return f"Give {' and '.join(changes)}."
