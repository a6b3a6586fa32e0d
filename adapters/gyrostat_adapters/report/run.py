"""The report of one run: the verdict, then each plot that the run declares, and the 3D view."""

from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.results.notebook import heading
from gyrostat.results.plots import plots_of
from gyrostat.results.run import Run
from gyrostat_adapters.report.drawing import sections_of
from gyrostat_adapters.report.page import write_page
from gyrostat_adapters.report.spacecraft import spacecraft_section

_VIEW_ORDER = 9  # after the attitude and its error


def write_report(run: Run, path: FilePath) -> None:
    """Write a run's report as one HTML page."""
    plots = plots_of(run)
    sections = sections_of(plots)
    sections.insert(sum(plot.order <= _VIEW_ORDER for plot in plots), spacecraft_section(run))
    title, subtitle = heading(run)
    findings = [Finding(**line) for line in run.summary["verdict"]]
    write_page(path, title=title, subtitle=subtitle, findings=findings, sections=sections)
