"""Exchange formats: CCSDS AEM and OEM, and SP3."""

from gyrostat_adapters.formats.writers import write_aem, write_oem

__all__ = ["write_aem", "write_oem"]
