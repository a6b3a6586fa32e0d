"""The table [sensors] of a scenario."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Sensor
from gyrostat.inputs.options import option
from gyrostat.registry import AnySensor, installed, resolve
from gyrostat.sensors.errors import PlainErrors
from gyrostat.sensors.gyro import Gyro
from gyrostat.sensors.magnetometer import Magnetometer
from gyrostat.sensors.star_tracker import StarTracker
from gyrostat.sensors.sun_sensor import SunSensor

_BUILT_IN = "gyro", "star_trackers", "sun_sensors", "magnetometer"
_MOST = 48  # each takes a bit of a node's events
_REPLACED = {"attitude": "[[sensors.star_trackers]]", "rate": "[sensors.gyro]"}


class Sensors(PlainErrors):
    """The sensors that the estimator reads, or else plain errors in what the controller sees."""

    gyro: Gyro | None = option("The options of the sensor `gyro`.", None)
    star_trackers: tuple[StarTracker, ...] = option("Those of `star-tracker`, for each.", ())
    sun_sensors: tuple[SunSensor, ...] = option("Those of `sun-sensor`, for each.", ())
    magnetometer: Magnetometer | None = option("Those of `magnetometer`.", None)
    others: tuple[AnySensor, ...] = option(
        "Plugins' sensors, each with its `name`. [sensors.NAME] adds one too.", ()
    )

    def __init__(self, /, **options: Any) -> None:
        for key in [key for key in options if key.lower() not in type(self).model_fields]:
            if any(key.lower() == each.plugin.name.lower() for each in installed().offers(Sensor)):
                options["others"] = [*options.get("others", ()), *_named(key, options.pop(key))]
        for key in _BUILT_IN:
            if options.get(key):
                many = key.endswith("s")
                if many != isinstance(options[key], list | tuple):
                    right = f"[[sensors.{key}]], once for each" if many else f"[sensors.{key}]"
                    what = "one table, and not a list" if many else "a list, and not one table"
                    raise InputError(f"is {what}. In a file, write {right}.", key=key)
                options[key] = _unnamed(options[key])
        super().__init__(**options)

    def check(self) -> None:
        super().check()
        if len(self.fitted) > _MOST:
            raise InputError(f"There are {len(self.fitted)} sensors. Give {_MOST} at the most.")
        for what, table in _REPLACED.items():
            for key in (f"{what}_noise", f"{what}_bias"):
                if self.fitted and np.any(getattr(self, key)):
                    raise InputError(
                        f"is for a run with no named sensor, and this one has "
                        f"{next(iter(self.fitted))}. Remove it, and describe the error in {table}.",
                        key=key,
                    )

    @property
    def fitted(self) -> dict[str, Sensor]:
        """The named sensors, by their keys under [sensors]."""
        return dict(self._labelled())

    @property
    def perfect(self) -> bool:
        """Whether laws and controllers are told the truth."""
        return not (self.fitted or self.errors("noise").any() or self.errors("bias").any())

    @property
    def noisy(self) -> bool:
        """Whether the seed may change a run."""
        return bool(self.fitted or self.errors("noise").any())

    def _labelled(self) -> Iterator[tuple[str, Sensor]]:
        for key in _BUILT_IN:
            given = getattr(self, key)
            if isinstance(given, tuple):
                yield from ((f"{key}[{index}]", each) for index, each in enumerate(given))
            elif given:
                yield key, given
        counts: Counter[str] = Counter()
        for each in self.others:
            yield f"{each.name}[{counts[each.name]}]", each
            counts[each.name] += 1


def _named(name: str, given: Any) -> Iterator[Sensor]:
    with located(name):
        for table in given if isinstance(given, list | tuple) else [given]:
            yield resolve(Sensor, {"name": name} | table if isinstance(table, dict) else table)


def _unnamed(given: Any) -> Any:
    """Return tables without the plugin's name, which a recorded scenario has in them."""
    if isinstance(given, list | tuple):
        return [*map(_unnamed, given)]
    built_in = Gyro.name, StarTracker.name, SunSensor.name, Magnetometer.name
    if isinstance(given, dict) and given.get("name") in built_in:
        return {key: value for key, value in given.items() if key != "name"}
    return given
