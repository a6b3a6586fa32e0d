"""A run as the files that other programs read."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from gyrostat.errors import InputError, did_you_mean, shown
from gyrostat.inputs.reading import FilePath
from gyrostat.results.run import Run
from gyrostat_adapters.exports import czml, spice, stk
from gyrostat_adapters.formats import writers
from gyrostat_adapters.writing import replace_files

__all__ = ["export"]

_Writer = Callable[[Run, Path], None]


def export(
    run: Run, formats: str | Sequence[str], folder: FilePath, *, naif_id: int = spice.NAIF_ID
) -> list[Path]:
    """Write a run into a folder in one format or several, and return the files: all, or none.

    The formats are "stk", "czml", "spice", "oem", "aem" and "gmat". `naif_id` is the
    spacecraft's number in the SPICE kernels.
    """
    if not isinstance(run, Run):
        raise InputError(f"is a {type(run).__name__}. Only a Run can be exported.", key="run")
    # Each writer is given the path of its first file.
    known: dict[str, dict[str, _Writer]] = {
        "stk": {"attitude.a": stk.write_attitude, "orbit.e": stk.write_ephemeris},
        "czml": {"run.czml": czml.write},
        "spice": {"kernels.tm": partial(spice.write, home=Path(folder), naif_id=naif_id)},
        "oem": {"orbit.oem": writers.write_oem},
        "aem": {"attitude.aem": writers.write_aem},
        "gmat": {"attitude-gmat.aem": writers.write_plain_aem},
    }
    files: dict[str, _Writer] = {}
    for name in [formats] if isinstance(formats, str) else formats or [""]:
        if (word := str(name).strip().lower()) not in known:
            hint = did_you_mean(word, known)
            raise InputError(f"= {shown(name)} is not a known format. {hint}", key="format")
        files |= known[word]
    with replace_files(folder) as staging:
        for name, write in files.items():
            write(run, staging / name)
        return [Path(folder, path.name) for path in sorted(staging.iterdir())]
