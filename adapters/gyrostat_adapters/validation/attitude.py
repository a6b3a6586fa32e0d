"""A scenario's attitude against an AEM's."""

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.inputs import times
from gyrostat.orbits.sampling import start_of
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters.formats import AEM, quaternions
from gyrostat_adapters.formats.aem import Replay
from gyrostat_adapters.validation.result import Validation


def compare_attitude(law: AEM, scenario: Scenario, span: float | None) -> Validation:
    """Fly the scenario, and compare it with those of the file's samples that it covers."""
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
            file=law.file,
        )
    run = scenario.run()
    replay = Replay(history, Context(ephemeris=run.ephemeris, epoch=run.epoch))
    instants, residuals = [], []
    for index, rows in samples:
        t = history.turnings[index].t[rows] - start
        t = np.clip(t, 0, run.duration)  # a date's rounding may put it a little outside
        recorded = replay.of_segment(index, t).quaternion
        instants.append(t)
        residuals.append(quaternions.turn_between(run.motion(t).quaternion, recorded))
    return Validation(
        kind="attitude",
        file=str(law.file),
        satellite=scenario.name,
        epoch=run.epoch,
        t=np.concatenate(instants),
        residuals=np.concatenate(residuals),
        forces={model.name: "flown in the scenario" for model in scenario.chosen_models},
    )
