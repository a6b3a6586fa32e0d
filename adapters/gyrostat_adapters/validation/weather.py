"""Real space weather for the models that take it, from a file among Orekit's data."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.environment.space_weather import space_weather
from gyrostat.errors import InputError
from gyrostat.hookspecs import Model
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bridge import explained, implement, java

_OPTION = "space_weather"
_NAMES = r"^(SpaceWeather-All.*\.txt|SW-(All|Last5Years)\.(txt|csv))$"


def with_space_weather(
    models: Sequence[Model], dates: Array, folder: Path
) -> tuple[list[Model], dict[str, str]]:
    """Give the file to each model that takes one and has no options of its own.

    The file is copied into `folder`. Also return why there is none, if so.
    """
    takers = [m for m in models if _OPTION in type(m).model_fields and not getattr(m, _OPTION)]
    if not takers:
        return list(models), {}
    if any(model.given for model in takers):
        return list(models), {"space-weather": f"the scenario gives options, and no {_OPTION}"}
    copies = _Copies(folder, dates)
    manager = java("org.orekit.data.DataContext").getDefault().getDataProvidersManager()
    with explained():
        manager.feed(_NAMES, implement("org.orekit.data.DataLoader", copies))
    if copies.file is None:
        return list(models), {"space-weather": copies.reason}
    return [m.replace(**{_OPTION: copies.file}) if m in takers else m for m in models], {}


class _Copies:
    """Keeps the first file that covers the dates. Orekit has it from a folder or a zip file."""

    def __init__(self, folder: Path, dates: Array) -> None:
        self._folder, self._dates = folder, dates
        self.file: Path | None = None
        self.reason = "Orekit's data has no CSSI file, such as SpaceWeather-All-v1.2.txt"

    def stillAcceptsData(self) -> bool:
        return self.file is None

    def loadData(self, stream: Any, name: Any) -> None:
        reader = java("java.io.BufferedReader")(java("java.io.InputStreamReader")(stream, "UTF-8"))
        copy = self._folder / re.split(r"[/\\]", str(name))[-1].removesuffix(".gz")
        copy.write_text("\n".join(map(str, iter(reader.readLine, None))) + "\n", encoding="utf-8")
        try:
            indices = space_weather(copy, False, None).indices(self._dates)
        except InputError as error:
            self.reason = str(error).replace(str(copy), copy.name).rstrip(".")
            return
        if np.isfinite(indices).all():
            self.file = copy
        else:
            self.reason = f"{copy.name}, in Orekit's data, has no daily indices for these dates"
