"""The report of one run: the verdict, then each plot that the run declares."""

from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import in_words
from gyrostat.results.plots import plots_of
from gyrostat.results.run import Run
from gyrostat_adapters.report.drawing import section_of
from gyrostat_adapters.report.page import write_page


def write_report(run: Run, path: FilePath) -> None:
    """Write a run's report as one HTML page."""
    summary = run.summary
    steps = f"in steps of {run.step:g} s"
    if summary["shortest_step"] < run.step:
        steps += f" down to {summary['shortest_step']:.3g} s"
    if run.control_period != run.step:
        steps += f", with a control period of {run.control_period:g} s"
    write_page(
        path,
        title=summary["name"] or "Attitude run",
        subtitle=(
            f"{in_words(run.duration)} from {summary['epoch'][:19]} UTC, {steps}. "
            f"Law: {summary['attitude'] or 'none'}. Controller: {summary['controller']}. "
            f"Effectors: {', '.join(summary['effectors']) or 'none'}. "
            f"Models: {', '.join(summary['models']) or 'none'}."
        ),
        findings=[Finding(**line) for line in summary["verdict"]],
        sections=(section_of(plot, run) for plot in plots_of(run)),
    )
