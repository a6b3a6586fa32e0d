"""Starting Orekit: its Java machine, and the data that it cannot do without."""

from functools import cache
from pathlib import Path
from typing import Any

import astropy_iers_data
import erfa

from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.inputs.reading import FilePath
from gyrostat_adapters.orekit.bridge import cast as as_java  # noqa: F401
from gyrostat_adapters.orekit.bridge import constant, explained, implement, java, wrapper  # noqa: F401


def start(data: FilePath | None = None) -> None:
    """Make Orekit ready to import and use. Calling it again does no harm.

    A Java machine that runs already is used as it is. Orekit's default data context is given
    leap seconds and Earth orientation only if the script has given it nothing. `data` is an
    orekit-data folder or zip file to add, for gravity fields and planetary ephemerides.
    """
    folder = None if data is None else Path(data).expanduser().resolve()
    if folder and not (folder.is_dir() or (folder.is_file() and folder.suffix.lower() == ".zip")):
        raise InputError("is not a folder or a zip file. Give Orekit's data as one.", file=data)
    wrapper().attach_thread()
    context = java("org.orekit.data.DataContext").getDefault()
    manager = context.getDataProvidersManager()
    if manager.getProviders().isEmpty():
        if java("java.lang.System").getProperty(manager.OREKIT_DATA_PATH):
            manager.addDefaultProviders()
        else:
            manager.addProvider(_earth_orientation())
            # The first loader to find anything wins, so files that are added later still count.
            context.getTimeScales().addDefaultUTCTAIOffsetsLoaders()
            context.getTimeScales().addUTCTAIOffsetsLoader(_leap_seconds())
    if folder and not manager.isSupported(_crawler(folder)):
        manager.addProvider(_crawler(folder))
    providers = manager.getProviders()
    if providers.indexOf(_earth_orientation()) not in (-1, providers.size() - 1):
        manager.addProvider(manager.removeProvider(_earth_orientation()))  # ours is the last resort


@cache
def _crawler(path: Path) -> Any:
    kind = "DirectoryCrawler" if path.is_dir() else "ZipJarCrawler"
    return java(f"org.orekit.data.{kind}")(java("java.io.File")(str(path)))


@cache
def _earth_orientation() -> Any:
    file = java("java.io.File")(str(astropy_iers_data.IERS_A_FILE))
    return java("org.orekit.data.FilesListCrawler")([file])


class _LeapSeconds:
    def loadOffsets(self) -> Any:
        times.load_leap_seconds()
        date, model = java("org.orekit.time.DateComponents"), java("org.orekit.time.OffsetModel")
        offsets = java("java.util.ArrayList")()
        for year, month, seconds in erfa.leap_seconds.get().tolist():
            if year >= 1972:  # Orekit knows the drifting offsets before that
                offsets.add(model(date(year, month, 1), int(seconds)))
        return offsets


@cache
def _leap_seconds() -> Any:
    return implement("org.orekit.time.UTCTAIOffsetsLoader", _LeapSeconds())
