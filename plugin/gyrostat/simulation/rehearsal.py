"""The least runs that compile each loop, which another process flies during a first run."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from gyrostat.kernel import loop
from gyrostat.kernel.backend.ahead import rehearsing

if TYPE_CHECKING:
    from gyrostat.simulation.scenario import Scenario


def rehearsal_for(scenario: "Scenario") -> AbstractContextManager[None]:
    """Return a block during which the scenario's loop is compiled on another core, if need be."""
    own = (mode.controller for mode in scenario.modes if mode.controller)
    if (next(own, None) or scenario.chosen_controller).prescribes:
        return rehearsing(_follow_exactly, loop.follow_exactly)
    return rehearsing(_close_loop, loop.close_loop)


def _follow_exactly() -> None:
    _fly(controller="ideal", attitude="inertial")


def _close_loop() -> None:
    _fly(controller="none")


def _fly(**keys: str) -> None:
    from gyrostat.simulation.scenario import Scenario

    # This orbit needs no kernel of its own.
    orbit = {"source": "sun-synchronous", "altitude": "700 km", "local_time": "10:30"}
    body = {"mass": 1, "inertia": [1, 1, 1]}
    tables = {"epoch": "2020-01-01T00:00:00", "orbit": orbit, "spacecraft": body, "models": {}}
    Scenario.model_validate({"duration": 10, **tables, **keys}).run()
