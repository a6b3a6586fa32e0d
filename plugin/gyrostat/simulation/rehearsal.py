"""The least runs that compile each loop, which another process flies during a first run."""

from gyrostat.simulation.scenario import Scenario


def follow_exactly() -> None:
    """Fly a prescribed motion."""
    _fly(controller="ideal", attitude="inertial")


def close_loop() -> None:
    """Fly under a controller."""
    _fly(controller="none")


def _fly(**keys: str) -> None:
    # This orbit needs no kernel of its own.
    orbit = {"source": "sun-synchronous", "altitude": "700 km", "local_time": "10:30"}
    body = {"mass": 1, "inertia": [1, 1, 1]}
    tables = {"epoch": "2020-01-01T00:00:00", "orbit": orbit, "spacecraft": body, "models": {}}
    Scenario.model_validate({"duration": 10, **tables, **keys}).run()
