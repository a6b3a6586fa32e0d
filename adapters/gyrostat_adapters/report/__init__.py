"""Reports: single HTML pages that need nothing else."""

from gyrostat_adapters.report.run_report import write_report

__all__ = ["write_report"]
