"""All that a worker needs to fly any run of a study: no host, no JVM and no orbit file."""

import copy
import pickle
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import GyrostatError, GyrostatWarning, InputError, located
from gyrostat.hookspecs import OrbitSource
from gyrostat.kernel.types import Array
from gyrostat.orbits.sampling import start_of
from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario
from gyrostat.simulation.windows import Progress
from gyrostat.version import __version__
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo import keys
from gyrostat_adapters.montecarlo.draws import Dispersions
from gyrostat_adapters.montecarlo.outcome import Outcome, curve_times, curves_of, figures_of

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # differs from process to process


class _Sampled(OrbitSource):
    """Stands for an orbit that has been sampled already."""

    name = "sampled"


class Unportable(GyrostatError):
    """The scenario holds something that another process cannot have."""


@dataclass
class Plan:
    """A nominal scenario with its dispersions and seed, and its orbit unless that is dispersed."""

    nominal: Scenario
    dispersions: Dispersions
    seed: int
    ephemeris: Ephemeris | None = None
    t: Array = field(default_factory=lambda: np.zeros(1))  # the times of the curves

    @classmethod
    def of(cls, scenario: Scenario, seed: int) -> "Plan":
        """Check a scenario's dispersions. This is quick: nothing is sampled or flown."""
        with located(file=scenario.file):
            explicit = scenario.replace(
                epoch=start_of(scenario.orbit, scenario.epoch),
                controller=scenario.chosen_controller,
                models=scenario.chosen_models,
                dispersions={},
            )
            # A new object knows no file, so no message depends on where the scenario is kept.
            nominal = Scenario(**keys.self_contained(explicit).given)
            dispersions = Dispersions(nominal, scenario.dispersions)
            dispersions.draw(nominal, seed, 0)
        return cls(nominal, dispersions, seed)

    def fly_nominal(self) -> Run:
        """Fly with nothing dispersed. That makes the shared tables, and compiles the kernels."""
        ephemeris = self.nominal.ephemeris()
        if not self.dispersions.touches("orbit", "epoch", "duration"):
            self.ephemeris = ephemeris
            ephemeris.stretches = {}
        run = self.nominal.run(ephemeris=ephemeris)
        self.t = curve_times(run)
        return run

    def replay(self, run: int, progress: Progress | None) -> Run:
        """Fly one run, and keep all of it."""
        drawn = self.dispersions.draw(self.nominal, self.seed, run).scenario
        name = f"{drawn.name or 'Monte Carlo study'}: run {run} of seed {self.seed}"
        return drawn.replace(name=name).run(nominal=self.nominal, progress=progress)

    def fly(self, run: int) -> Outcome:
        """Fly one run. Whatever goes wrong with it is its outcome, and stops no other."""
        outcome = Outcome(run)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GyrostatWarning)
            try:
                self._fill(outcome)
            except GyrostatError as error:
                outcome.message = str(error)
            except (Exception, SystemExit) as error:
                outcome.message = _ADDRESS.sub("", f"{type(error).__name__}: {error}")
        ours = (str(w.message) for w in caught if issubclass(w.category, GyrostatWarning))
        outcome.warnings = list(dict.fromkeys(ours))
        return outcome

    def lost(self, run: int) -> Outcome:
        """Return the outcome of a run that takes its process down with it."""
        message = "Each worker that flew this run died. Replay it to see why."
        try:
            draws = self.dispersions.draw(self.nominal, self.seed, run).values
        except InputError:
            draws = {}
        return Outcome(run, message=message, draws=draws)

    def _fill(self, outcome: Outcome) -> None:
        draw = self.dispersions.draw(self.nominal, self.seed, outcome.run)
        outcome.draws, outcome.redrawn = draw.values, draw.redrawn
        ephemeris = copy.copy(self.ephemeris)
        if ephemeris is not None:  # the tables of a dispersed model go when its run ends
            ephemeris.stretches = copy.copy(ephemeris.stretches)
        run = draw.scenario.run(nominal=self.nominal, ephemeris=ephemeris)
        outcome.curves = np.array([*curves_of(run, self.t).values()], dtype=np.float32)
        outcome.figures = figures_of(run)
        verdict = run.summary["verdict"]
        outcome.message = " ".join(line["text"] for line in verdict if line["ok"] is False)
        outcome.passed = run.summary["ok"]

    def pack(self) -> bytes:
        """Return the plan as another process takes it."""
        plan = copy.copy(self)
        if self.ephemeris is not None:
            plan.nominal = self.nominal.replace(orbit=_Sampled())
        try:
            parts = pickle.dumps(plugin_files.in_use()), _pickler().dumps(plan)
            return pickle.dumps((__version__, parts))
        except Exception as error:
            raise Unportable(
                f"The scenario holds an object that cannot be sent to another process ({error}), "
                "such as a host's own attitude law, or its orbit when the epoch is dispersed."
            ) from None


def unpack(packed: bytes) -> Plan:
    """Return a packed plan, making sure that this process can fly it as its author would."""
    version, parts = pickle.loads(packed)
    if version != __version__:
        raise Unportable(f"A worker has gyrostat {__version__}, and the study needs {version}.")
    try:
        plugin_files.use(pickle.loads(parts[0]))
        plan: Plan = pickle.loads(parts[1])
    except Exception as error:
        raise Unportable(
            f"A worker cannot load the scenario ({type(error).__name__}: {error}). Put each "
            "plugin, and all that it imports, in a package that the workers can import."
        ) from None
    for file in keys.files_in(plan.nominal):
        if not file.is_file():
            raise Unportable(f"A worker has no file {file}. Give each a copy at that path.")
    return plan


def _pickler() -> Any:
    try:
        import cloudpickle  # it also carries plugins that are defined in a script
    except ImportError:
        return pickle
    return cloudpickle
