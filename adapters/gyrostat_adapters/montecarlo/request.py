"""Checks what a caller asks of a study, and flies one of its runs alone."""

import numbers
from pathlib import Path
from typing import Any

from gyrostat.errors import InputError, located, shown
from gyrostat.inputs import limits
from gyrostat.inputs.reading import FilePath
from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario, load
from gyrostat.simulation.windows import Progress
from gyrostat_adapters.montecarlo.plan import Plan

_MOST_SEED = 2**128 - 1


def replay(
    scenario: Scenario | FilePath, run: int, *, seed: int = 0, progress: Progress | None = None
) -> Run:
    """Fly one run of a study alone, exactly as the study flies it, and return all of it."""
    run = whole("run", run, 0, limits.MAX_RUNS - 1)
    scenario = loaded(scenario)
    plan = plan_of(scenario, seed)
    with located(file=scenario.file):
        return plan.replay(run, progress)


def plan_of(scenario: Scenario, seed: Any) -> Plan:
    """Return a scenario's plan, for a seed that is yet to be checked."""
    return Plan.of(scenario, whole("seed", seed, 0, _MOST_SEED))


def loaded(scenario: Any) -> Scenario:
    """Return a scenario from itself or from its file."""
    if not isinstance(scenario, Scenario | str | Path):
        message = f"is a {type(scenario).__name__}. Give a gyrostat.Scenario, or a scenario file."
        raise InputError(message, key="scenario")
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def whole(key: str, value: Any, least: int, most: int) -> int:
    """Return an argument that must be a whole number in a range."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= int(value) <= most):
        span = f"from {least} to {most}" if most < 10**9 else f"from {least} to {most:.1e}"
        raise InputError(f"= {shown(value)} is not allowed. Give a whole number {span}.", key=key)
    return int(value)
