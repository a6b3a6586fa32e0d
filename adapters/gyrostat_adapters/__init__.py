"""gyrostat's ties to the world: hosts, files and reports. Each is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gyrostat_adapters.exports import export
    from gyrostat_adapters.report import write_report
    from gyrostat_adapters.results import write_results
    from gyrostat_adapters.translation import to_astropy, to_orekit, to_poliastro

__all__ = ["export", "to_astropy", "to_orekit", "to_poliastro", "write_report", "write_results"]

_HOMES = {
    "export": "exports",
    "to_astropy": "translation",
    "to_orekit": "translation",
    "to_poliastro": "translation",
    "write_report": "report",
    "write_results": "results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
