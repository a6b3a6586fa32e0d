"""gyrostat's ties to the world: hosts, files and reports. Each is imported on first use."""

from typing import TYPE_CHECKING

from gyrostat.lazy import import_on_first_use

if TYPE_CHECKING:
    from gyrostat_adapters.exports import export
    from gyrostat_adapters.report import write_report
    from gyrostat_adapters.results import write_results
    from gyrostat_adapters.translation import to_astropy, to_orekit, to_poliastro

__all__ = ["export", "to_astropy", "to_orekit", "to_poliastro", "write_report", "write_results"]

import_on_first_use(__name__)
