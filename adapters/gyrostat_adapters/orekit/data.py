"""The leap seconds and Earth orientation that Orekit is given when the script has given it none."""

from functools import cache
from pathlib import Path
from typing import Any

import astropy_iers_data
import erfa
import numpy as np

from gyrostat.inputs import times
from gyrostat_adapters.orekit.bridge import as_list, cast, each, implement, java

_FRAMES = "org.orekit.frames"


def provide(folder: Path | None) -> None:
    """Give Orekit's default context what it lacks, and a folder or zip file of the script's."""
    context = _context()
    manager = context.getDataProvidersManager()
    if not _providers():
        if java("java.lang.System").getProperty(manager.OREKIT_DATA_PATH):
            manager.addDefaultProviders()
        else:
            manager.addProvider(_earth_orientation())
            # The first loader to find anything wins, so files that are added later still count.
            context.getTimeScales().addDefaultUTCTAIOffsetsLoaders()
            context.getTimeScales().addUTCTAIOffsetsLoader(_leap_seconds())
            context.getFrames().addDefaultEOP2000HistoryLoaders(*[None] * 6)
            context.getFrames().addDefaultEOP1980HistoryLoaders(*[None] * 6)
            context.getFrames().addEOPHistoryLoader(_conventions().IERS_1996, _orientation_1996())
    if folder and not manager.isSupported(_crawler(folder)):
        manager.addProvider(_crawler(folder))
    if any(_earth_orientation().equals(provider) for provider in _providers()[:-1]):
        manager.addProvider(manager.removeProvider(_earth_orientation()))  # ours is the last resort


def has_only_our_data() -> bool:
    """Say whether Orekit's Earth orientation can come from nowhere but gyrostat's own table."""
    return all(_earth_orientation().equals(provider) for provider in _providers())


def _context() -> Any:
    return java("org.orekit.data.DataContext").getDefault()


def _conventions() -> Any:
    return java("org.orekit.utils.IERSConventions")


def _providers() -> list[Any]:
    return each(_context().getDataProvidersManager().getProviders(), "org.orekit.data.DataProvider")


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
        return as_list(
            model(date(year, month, 1), int(seconds))
            for year, month, seconds in erfa.leap_seconds.get().tolist()
            if year >= 1972  # Orekit knows the drifting offsets before that
        )


@cache
def _leap_seconds() -> Any:
    return implement("org.orekit.time.UTCTAIOffsetsLoader", _LeapSeconds())


class _Orientation1996:
    """The 2010 conventions' entries, for the frames of 1996, which read other files than ours."""

    def fillHistory(self, converter: Any, history: Any) -> None:
        modern = _context().getFrames().getEOPHistory(_conventions().IERS_2010, True)
        entries = each(modern.getEntries(), f"{_FRAMES}.EOPEntry")
        known = np.array([(entry.getMjd(), entry.getDx(), entry.getDy()) for entry in entries])
        known = known.reshape(-1, 3)  # the script may since have taken our file away
        history, make = cast(history, "java.util.Collection"), java(f"{_FRAMES}.EOPEntry")
        for entry, (dpsi, deps) in zip(entries, _corrections_1980(*known.T).tolist(), strict=True):
            date = entry.getDate()
            pole = entry.getX(), entry.getY(), entry.getXRate(), entry.getYRate()
            nutation = dpsi, deps, *converter.toNonRotating(date, dpsi, deps)
            spin = entry.getUT1MinusUTC(), entry.getLOD()
            history.add(make(entry.getMjd(), *spin, *pole, *nutation, entry.getITRFType(), date))


def _corrections_1980(mjd: np.ndarray, dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    """Return what must be added to the nutation of 1980 to reach the observed celestial pole."""
    x, y = erfa.xys00b(erfa.DJM0, mjd)[:2] + np.array([dx, dy])  # the short series: within 1 mas
    obliquity = erfa.obl80(erfa.DJM0, mjd)
    to_ecliptic = erfa.rx(obliquity, erfa.pmat76(erfa.DJM0, mjd))
    pole = erfa.rxp(to_ecliptic, np.column_stack([x, y, np.sqrt(1 - x**2 - y**2)]))
    observed = np.arctan2(pole[:, 0], pole[:, 1]), np.arccos(pole[:, 2]) - obliquity
    return (np.array(observed) - erfa.nut80(erfa.DJM0, mjd)).T


@cache
def _orientation_1996() -> Any:
    return implement(f"{_FRAMES}.EopHistoryLoader", _Orientation1996())
