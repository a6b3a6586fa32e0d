"""Makes each run's true scenario from the nominal one, the seed and the run's number alone."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.inputs.options import Options
from gyrostat.inputs.units import to_si_array
from gyrostat.kernel.types import IDENTITY
from gyrostat.simulation.scenario import Scenario
from gyrostat_adapters.montecarlo import keys
from gyrostat_adapters.montecarlo.distributions import Spread, distribution_of, spread_of
from gyrostat_adapters.montecarlo.keys import Route, Target

NOISE_SEED = "sensors.seed"

_TRIES = 1000
_RATES, _ATTITUDES = ("rate", "offset_rate"), ("quaternion", "offset")


class Draw(NamedTuple):
    """One run's scenario, the numbers drawn for it, and how many draws were not physical."""

    scenario: Scenario
    values: dict[str, float]
    redrawn: int


class Unphysical(InputError):
    """No draw was physical, however often it was tried."""


class Dispersions:
    """A scenario's [dispersions], checked against it. `spreads` has them by key."""

    def __init__(self, nominal: Scenario, table: Mapping[Any, Any]) -> None:
        self.spreads: dict[str, list[Spread]] = {}
        principal = to_si_array(nominal.spacecraft.given["inertia"], "kg m2").ndim == 1
        for key, entry in keys.flattened(table):
            with located("dispersions", f'"{key}"'):
                targets, distribution = keys.find(nominal, key), distribution_of(entry)
                found = self.spreads.setdefault(key, [])
                for target in targets:
                    target = _about_the_start(nominal, target, distribution.form)
                    spread = spread_of(target, distribution, principal=principal)
                    self._refuse_overlap(spread)
                    found.append(spread)
                if not any(spread.drawn.any() for spread in found):
                    absolute = distribution.form.removeprefix("relative_")
                    raise InputError(f"is zero, so nothing would vary by a share. Give {absolute}.")
        self.noisy = nominal.sensors.noisy or self.touches("sensors")
        if not (self.spreads or self.noisy):
            raise InputError(
                "is missing or empty, so every run would be the same. Add a table such as "
                '[dispersions] "spacecraft.inertia" = { relative_sigma = 0.03 }, or noise in '
                "[sensors].",
                key="dispersions",
            )

    def _refuse_overlap(self, new: Spread) -> None:
        for key, spreads in self.spreads.items():
            for old in spreads:
                if old.target.route != new.target.route:
                    continue
                mine = new.drawn | new.drawn.T if new.target.route[-1] == "inertia" else new.drawn
                if old.drawn.shape != mine.shape or (old.drawn & mine).any():
                    raise InputError(f'is dispersed by "{key}" too. Keep one of the two.')

    def all_spreads(self) -> list[Spread]:
        """Return every key's spreads, in order."""
        return [spread for spreads in self.spreads.values() for spread in spreads]

    def touches(self, *names: str) -> bool:
        """Say whether anything under these keys of the scenario is dispersed."""
        return any(spread.target.route[0] in names for spread in self.all_spreads())

    @property
    def columns(self) -> dict[str, list[str]]:
        """For each key, the names of the numbers that it draws."""
        return {
            key: [name for spread in spreads for name in _components(spread)]
            for key, spreads in self.spreads.items()
        }

    def draw(self, nominal: Scenario, seed: int, run: int) -> Draw:
        """Return one run's draw."""
        drawing = _Drawing(seed, run)
        spreads = self.all_spreads()
        scenario = drawing.changed(nominal, (), spreads) if spreads else nominal
        values: dict[str, float] = {}
        for spread in spreads:
            flown = spread.target.read(scenario)
            values |= {name: float(flown[index]) for name, index in _components(spread).items()}
        if self.noisy:
            # Few enough digits to survive a spreadsheet.
            noise = int(drawing.random(f"noise {nominal.sensors.seed}").integers(10**15))
            scenario = scenario.replace(sensors=scenario.sensors.replace(seed=noise))
            values[NOISE_SEED] = noise
        return Draw(scenario, values, drawing.redrawn)


class _Drawing:
    """Draws each table again until its own checks accept it, which truncates the distribution."""

    def __init__(self, seed: int, run: int) -> None:
        self._seed, self._run = seed, run
        self._streams: dict[str, np.random.Generator] = {}
        self.redrawn = 0

    def random(self, name: str) -> np.random.Generator:
        """Return a stream of one option's own, so that adding a dispersion changes no other."""
        if name not in self._streams:
            digest = hashlib.sha256(f"{self._seed} {self._run} {name}".encode()).digest()
            self._streams[name] = np.random.Generator(
                np.random.PCG64(int.from_bytes(digest, "big"))
            )
        return self._streams[name]

    def changed(self, node: Any, route: Route, spreads: list[Spread]) -> Any:
        """Return what lies at `route`, with the spreads at or below it drawn."""
        if spreads[0].target.route == route:
            value = spreads[0].centre.copy()
            if spreads[0].target.value is not None:
                value = spreads[0].target.value.copy()
            for spread in spreads:
                spread.apply(value, self.random(spread.target.label))
            return spreads[0].target.as_option(value)
        below: dict[Any, list[Spread]] = {}
        for spread in spreads:
            below.setdefault(spread.target.route[len(route)], []).append(spread)
        for _ in range(_TRIES):
            changes = {
                step: self.changed(keys.reach(node, (step,)), (*route, step), some)
                for step, some in below.items()
            }
            if not isinstance(node, Options):
                return tuple(changes.get(position, item) for position, item in enumerate(node))
            try:
                copy = node.replace(**changes)
                return _with_storable_momentum(copy) if isinstance(copy, Scenario) else copy
            except InputError as error:
                self.redrawn += 1
                reason = str(error)
        names = ", ".join(dict.fromkeys(spread.target.label for spread in spreads[:4]))
        raise Unphysical(
            f"None of {_TRIES} draws of {names} was physical. Narrow or remove the dispersion. "
            f"The last was refused because {reason}",
            key="dispersions",
        )


def _with_storable_momentum(scenario: Scenario) -> Scenario:
    if scenario.chosen_controller.prescribes:
        return scenario
    with located("initial"):
        initial = scenario.initial.storable_in(scenario.spacecraft)
    return scenario if initial is scenario.initial else scenario.replace(initial=initial)


def _about_the_start(nominal: Scenario, target: Target, form: str) -> Target:
    """Disperse an initial attitude or rate that is not given about where the body does start."""
    if target.value is not None or target.route[0] != "initial":
        return target
    initial, key = nominal.initial, str(target.route[1])
    outright, relative = _RATES if key in _RATES else _ATTITUDES
    lawless = nominal.attitude is None and not nominal.modes
    at_rest = key in _RATES and initial.quaternion is not None
    if getattr(initial, outright) is not None or getattr(initial, relative) is not None:
        used = outright if getattr(initial, outright) is not None else relative
    else:
        used = outright if lawless or (at_rest and key == "rate") else relative
    if used != key and (form == "uniform" or (target.index and key in _ATTITUDES)):
        if key == "rate" and initial.offset_rate is None and not target.index:
            return target
        raise InputError(f'does not fit how this scenario starts. Disperse "initial.{used}".')
    (found,) = keys.find(nominal, f"initial.{used}{keys.brackets(target.index)}")
    if found.value is not None:
        return found
    return replace(found, value=np.array(IDENTITY) if used == "quaternion" else np.zeros(3))


def _components(spread: Spread) -> dict[str, tuple[int, ...]]:
    indices = (index for index in np.ndindex(spread.drawn.shape) if spread.drawn[index])
    return {spread.target.name + keys.brackets(index): index for index in indices}
