"""Reports: single HTML pages that need nothing else."""

from importlib import import_module
from typing import Any

from gyrostat.errors import InputError
from gyrostat.inputs.reading import FilePath

__all__ = ["write_report"]

# By the module that defines a result's class, so that one kind of report loads no other's code.
_KINDS = {
    ("gyrostat.results.run", "Run"): "run",
    ("gyrostat.planning.thrusters.plan", "Plan"): "thrusters",
    ("gyrostat.planning.reorientation.plan", "Plan"): "reorientation",
    ("gyrostat_adapters.validation.result", "Validation"): "validation",
    ("gyrostat_adapters.montecarlo.results", "Study"): "study",
}


def kind_of(result: Any) -> str:
    """Return the name of the module here that reports on a result."""
    for base in type(result).__mro__:
        if kind := _KINDS.get((base.__module__, base.__name__)):
            return kind
    raise InputError(
        f"is a {type(result).__name__}. Give a Run, a Plan, a Validation or a Study.", key="result"
    )


def write_report(result: Any, path: FilePath) -> None:
    """Write one HTML page on a Run, a thruster or reorientation Plan, a Validation or a Study."""
    import_module(f"{__name__}.{kind_of(result)}").write_report(result, path)
