"""Exchange formats: files as orbit sources and as attitude laws, and CCSDS writers."""

from typing import TYPE_CHECKING

from gyrostat.lazy import import_on_first_use

if TYPE_CHECKING:
    from gyrostat_adapters.formats.aem import AEM
    from gyrostat_adapters.formats.oem import OEM
    from gyrostat_adapters.formats.omm import OMM
    from gyrostat_adapters.formats.orbex import ORBEX
    from gyrostat_adapters.formats.quaternions_csv import QuaternionsCSV
    from gyrostat_adapters.formats.sp3 import SP3
    from gyrostat_adapters.formats.states_csv import StatesCSV
    from gyrostat_adapters.formats.writers import write_aem, write_oem

__all__ = [
    "AEM",
    "OEM",
    "OMM",
    "ORBEX",
    "SP3",
    "QuaternionsCSV",
    "StatesCSV",
    "write_aem",
    "write_oem",
]

import_on_first_use(__name__)
