"""Exchange formats: the orbit sources `oem` and `sp3`, the law `aem`, and CCSDS writers."""

from gyrostat_adapters.formats.aem import AEM
from gyrostat_adapters.formats.oem import OEM
from gyrostat_adapters.formats.sp3 import SP3
from gyrostat_adapters.formats.writers import write_aem, write_oem

__all__ = ["AEM", "OEM", "SP3", "write_aem", "write_oem"]
