"""Starting Orekit: its Java machine, and the data that it cannot do without."""

from pathlib import Path

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath
from gyrostat_adapters.orekit.bridge import implement, java, wrapper
from gyrostat_adapters.orekit.data import provide

__all__ = ["implement", "java", "start"]


def start(data: FilePath | None = None) -> None:
    """Make Orekit ready to import and use. Calling it again does no harm.

    A Java machine that runs already is used as it is, on either wrapper. Orekit's default data
    context is given leap seconds and Earth orientation only if the script has given it nothing.
    `data` is an orekit-data folder or zip file to add, for gravity fields and planetary
    ephemerides.
    """
    folder = None if data is None else Path(data).expanduser().resolve()
    if folder and not (folder.is_dir() or (folder.is_file() and folder.suffix.lower() == ".zip")):
        raise InputError("is not a folder or a zip file. Give Orekit's data as one.", file=data)
    wrapper().attach_thread()
    provide(folder)
