"""The one call that flies a spacecraft."""

from typing import Any

from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario
from gyrostat.simulation.windows import Progress
from gyrostat.spacecraft import Spacecraft


def simulate(
    orbit: Any,
    spacecraft: Spacecraft,
    attitude: Any = None,
    *,
    duration: Any,
    controller: Any = None,
    modes: Any = (),
    slews: Any = None,
    models: Any = None,
    effectors: Any = (),
    initial: Any = None,
    epoch: Any = None,
    step: Any = None,
    control_period: Any = None,
    output_step: Any = None,
    sensors: Any = None,
    estimator: Any = None,
    keep_out: Any = (),
    keep_in: Any = (),
    requirements: Any = None,
    solar_system: Any = None,
    nominal: Spacecraft | None = None,
    name: str = "",
    progress: Progress | None = None,
) -> Run:
    """Fly an attitude law in closed loop along an orbit.

    `orbit` is an Orekit propagator, a poliastro Orbit or Ephem, astropy coordinates, or a source
    from `gyrostat.orbit`. The law, the controller and each model and effector is a name, a dict
    with "name" and options, or a configured plugin. `initial`, `sensors` and `requirements` are
    dicts of the keys of those tables in a scenario file, and the other arguments mean what their
    keys do there.

    `nominal` is the spacecraft that the law and the controller assume, if not the true one.
    `progress` is called now and then with the share that has been flown.
    """
    tables = {
        "initial": initial,
        "sensors": sensors,
        "slews": slews,
        "requirements": requirements,
        "solar_system": solar_system,
    }
    scenario = Scenario(
        name=name,
        epoch=epoch,
        duration=duration,
        step=step,
        control_period=control_period,
        output_step=output_step,
        orbit=orbit,
        spacecraft=spacecraft,
        attitude=attitude,
        controller=controller,
        modes=modes,
        models=models,
        effectors=effectors,
        estimator=estimator,
        keep_out=keep_out,
        keep_in=keep_in,
        **{key: table for key, table in tables.items() if table is not None},
    )
    assumed = None if nominal is None else scenario.replace(spacecraft=nominal)
    return scenario.run(nominal=assumed, progress=progress)
