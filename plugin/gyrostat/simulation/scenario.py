"""Everything that defines a run, from Python or from a TOML file."""

from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.solar_system import SolarSystem
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Controller, Effector, Model
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import Duration
from gyrostat.kernel import loop
from gyrostat.kernel.backend.ahead import rehearsing
from gyrostat.models.choice import Models, default_models
from gyrostat.orbits.sampling import checked_duration, sample_orbit
from gyrostat.planning.slews.cones import Cone, KeepIn, KeepOut
from gyrostat.planning.slews.limits import Slews
from gyrostat.registry import (
    AnyController,
    AnyEstimator,
    AnyLaw,
    AnyOrbit,
    Effectors,
    installed,
    resolve,
)
from gyrostat.results.requirements import Requirements
from gyrostat.results.run import Run
from gyrostat.sensors import Sensors
from gyrostat.simulation.initial import Initial
from gyrostat.simulation.modes.options import Mode, check_modes
from gyrostat.simulation.windows import Progress, simulate_scenario
from gyrostat.spacecraft import Spacecraft


class Scenario(Options):
    """A run's inputs. `replace` gives a changed copy, and `run` flies it."""

    name: str = option("Free text, shown in the report.", "")
    epoch: Epoch | None = option("The UTC date of t = 0. Default: the orbit's own.", None)
    duration: Duration = option("How long to fly.")
    step: Duration | None = option(
        "The integration step, and the control period unless that is given. Default: 1 s, or as "
        "much less as the motion needs.",
        None,
    )
    control_period: Duration | None = option(
        "How often the controller is called, if less often than `step`.", None
    )
    output_step: Duration | None = option(
        "The spacing of the output rows. Default: a round value that gives 2000 to 5000 rows.",
        None,
    )
    orbit: AnyOrbit = option("`source` and that source's options.")
    solar_system: SolarSystem = option("A JPL kernel, and the shadows of other bodies.", {})
    spacecraft: Spacecraft = option("What is flown.")
    initial: Initial = option("The motion at t = 0. Default: as commanded, wheels at rest.", {})
    attitude: AnyLaw | None = option(
        "`name` and that law's options. Controllers `none` and `b-dot` need no law.", None
    )
    controller: AnyController | None = option(
        "`name` and that controller's options. Default: `lyapunov` with wheels, else `ideal`.", None
    )
    modes: tuple[Mode, ...] = option(
        "Laws and controllers that take turns. The first whose `when` holds is flown.", ()
    )
    slews: Slews = option("The limits of the slews between modes.", {})
    models: Models | None = option(
        "A table for each model. Default: `gravity-gradient`, and `srp` if there are surfaces.",
        None,
    )
    effectors: Effectors = option(
        "A table for each effector. The spacecraft's wheels and magnetorquers need none.", ()
    )
    keep_out: tuple[KeepOut, ...] = option(
        "Cones that body axes must stay out of. Slews go round them, and every step is checked.", ()
    )
    keep_in: tuple[KeepIn, ...] = option("Cones that body axes must stay inside.", ())
    sensors: Sensors = option("What the spacecraft measures. Default: it knows the truth.", {})
    estimator: AnyEstimator | None = option(
        "`name` and that estimator's options. Default: `mekf`, if any sensor is named.", None
    )
    requirements: Requirements = option("What the run must meet. Default: pointing to 1°.", {})
    dispersions: dict[str, Any] = option("Used by `montecarlo`, ignored by `run`.", {})

    _file: Path | None = PrivateAttr(None)

    def check(self) -> None:
        checked_duration(self.duration)
        with located("initial"):
            self.initial.check_against(self.spacecraft)
        if self.step and self.control_period and self.control_period < self.step * (1 - 1e-12):
            raise InputError(
                f"= {self.control_period:g} s is shorter than the step of {self.step:g} s. "
                "Shorten the step, or leave it out.",
                key="control_period",
            )
        if self.modes:
            check_modes(self.modes, self.attitude, self.chosen_controller)
        elif self.slews != Slews():
            raise InputError(
                "is for the slews between modes, and there are none. Give a law that slews its "
                "limits among its own options.",
                key="slews",
            )
        elif self.attitude is None and self.chosen_controller.needs_law:
            raise InputError(
                f'is missing, and the controller "{self.chosen_controller.name}" needs a law to '
                'follow. Name one, such as "nadir", or take the controller "none".',
                key="attitude",
            )
        self.requirements.check_against(self)

    @property
    def file(self) -> Path | None:
        """The file that this was loaded from, if any."""
        return self._file

    @property
    def cones(self) -> tuple[Cone, ...]:
        """The keep-out cones, then the keep-in cones."""
        return (*self.keep_out, *self.keep_in)

    @property
    def chosen_controller(self) -> Controller:
        """The controller given, or the default."""
        if self.controller:
            return self.controller
        able = any(effector.capacity(self.spacecraft) for effector in self.chosen_effectors)
        return resolve(Controller, "lyapunov" if able else "ideal")

    @property
    def chosen_effectors(self) -> tuple[Effector, ...]:
        """Those that the spacecraft describes, then those given: the order that commands take."""
        named = {effector.name for effector in self.effectors}
        offers: list[Any] = [offer.plugin for offer in installed().offers(Effector)]
        fitted = [each.fitted_to(self.spacecraft) for each in offers if each.name not in named]
        # Those that give torque come first.
        fitted = sorted(filter(None, fitted), key=lambda one: not one.capacity(self.spacecraft))
        return (*fitted, *self.effectors)

    @property
    def chosen_models(self) -> tuple[Model, ...]:
        """The models given, or the default."""
        return default_models(self.spacecraft) if self.models is None else self.models

    def ephemeris(self) -> Ephemeris:
        """Sample the orbit over the run."""
        with located(file=self.file):
            return sample_orbit(
                self.orbit, duration=self.duration, epoch=self.epoch, solar_system=self.solar_system
            )

    def run(
        self,
        *,
        nominal: "Scenario | None" = None,
        ephemeris: Ephemeris | None = None,
        progress: Progress | None = None,
    ) -> Run:
        """Fly the scenario.

        `nominal` holds the spacecraft, models and effectors that the law and controller assume,
        if not the true ones. `ephemeris` saves sampling the same orbit again. `progress`
        is called now and then with the share that has been flown.
        """
        own = (mode.controller for mode in self.modes if mode.controller)
        prescribed = (next(own, None) or self.chosen_controller).prescribes
        dearest = loop.follow_exactly if prescribed else loop.close_loop
        rehearsal = f"gyrostat.simulation.rehearsal:{dearest.__name__}"
        with located(file=self.file), rehearsing(rehearsal, dearest):
            return simulate_scenario(self, nominal, ephemeris, progress)


def load(path: FilePath) -> Scenario:
    """Read a scenario file."""
    scenario = Scenario.from_file(path)
    scenario._file = Path(path)
    return scenario
