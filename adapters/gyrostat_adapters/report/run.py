"""The report of one run: the verdict, then each section that has something to show."""

import importlib
import pkgutil

from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.inputs.times import in_words
from gyrostat.results.run import Run
from gyrostat_adapters.report import sections
from gyrostat_adapters.report.page import write_page


def write_report(run: Run, path: FilePath) -> None:
    """Write a run's report as one HTML page."""
    names = (module.name for module in pkgutil.iter_modules(sections.__path__))
    modules = [importlib.import_module(f"{sections.__name__}.{name}") for name in names]
    modules.sort(key=lambda module: module.ORDER)
    summary = run.summary
    write_page(
        path,
        title=summary["name"] or "Attitude run",
        subtitle=(
            f"{in_words(run.duration)} from {summary['epoch'][:19]} UTC, in steps of "
            f"{run.step:g} s. Law: {summary['attitude'] or 'none'}. Controller: "
            f"{summary['controller']}. Models: {', '.join(summary['models']) or 'none'}."
        ),
        findings=[Finding(**line) for line in summary["verdict"]],
        sections=(section for module in modules for section in module.sections(run)),
    )
