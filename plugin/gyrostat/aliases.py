"""The module paths of earlier releases, which still import."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old path, and where its contents are now. A module that was split has several,
# and a package has none.
MOVED = {
    "gyrostat.columns": ["gyrostat.inputs.columns"],
    "gyrostat.flight": ["gyrostat.simulation.windows"],
    "gyrostat.guidance": ["gyrostat.simulation.guide", "gyrostat.orbits.sampling"],
    "gyrostat.initial": ["gyrostat.simulation.initial"],
    "gyrostat.kernel.actuators": ["gyrostat.effectors.wheels", "gyrostat.kernel.effectors"],
    "gyrostat.kernel.cache": ["gyrostat.kernel.backend.cache"],
    "gyrostat.kernel.calling": ["gyrostat.kernel.backend.calling"],
    "gyrostat.kernel.compiler": ["gyrostat.kernel.backend.compiler"],
    "gyrostat.kernel.darboux": ["gyrostat.planning.slews.darboux"],
    "gyrostat.kernel.harmonics": ["gyrostat.environment.harmonics"],
    "gyrostat.kernel.magnus": ["gyrostat.planning.slews.magnus"],
    "gyrostat.kernel.orbit_descent": ["gyrostat.planning.reorientation.descent"],
    "gyrostat.kernel.orbit_turn": ["gyrostat.planning.reorientation.turn"],
    "gyrostat.kernel.parameters": ["gyrostat.kernel.backend.parameters"],
    "gyrostat.kernel.riccati": ["gyrostat.controllers.magnetic.riccati"],
    "gyrostat.kernel.stiffness": ["gyrostat.controllers.magnetic.stiffness"],
    "gyrostat.limits": ["gyrostat.inputs.limits"],
    "gyrostat.options": ["gyrostat.inputs.options"],
    "gyrostat.reading": ["gyrostat.inputs.reading"],
    "gyrostat.recorder": ["gyrostat.simulation.recorder"],
    "gyrostat.run": ["gyrostat.results.run"],
    "gyrostat.scenario": ["gyrostat.simulation.scenario"],
    "gyrostat.simulate": ["gyrostat.simulation.simulate"],
    "gyrostat.steps": ["gyrostat.simulation.steps"],
    "gyrostat.summary": ["gyrostat.results.pointing", "gyrostat.results.summary"],
    "gyrostat.times": ["gyrostat.inputs.times"],
    "gyrostat.unit_names": ["gyrostat.inputs.unit_names"],
    "gyrostat.vehicle": ["gyrostat.simulation.vehicle"],
    "gyrostat_adapters.formats.turning": ["gyrostat_adapters.formats.attitude_interpolator"],
    "gyrostat_adapters.poliastro.pushes": ["gyrostat_adapters.poliastro.perturbations"],
    "gyrostat_adapters.report.sections": [],
    "gyrostat_adapters.report.sections.magnetic": ["gyrostat.effectors.magnetorquers"],
    "gyrostat_adapters.report.sections.momentum": ["gyrostat.results.plots"],
    "gyrostat_adapters.report.sections.pointing": ["gyrostat.results.plots"],
    "gyrostat_adapters.report.sections.slews": ["gyrostat.planning.slews.motion_plots"],
    "gyrostat_adapters.report.sections.strips": ["gyrostat.planning.slews.strip_plots"],
    "gyrostat_adapters.report.sections.torques": ["gyrostat.results.plots"],
}


class _Finder:
    """Finds and loads an old path as the module that took its place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[name])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(name) for name in MOVED[module.__name__]]
        if len(homes) == 1:  # the import system takes whatever it then finds under the name
            sys.modules[module.__name__] = homes[0]
            return
        for home in homes:
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_Finder())
