"""What makes two studies the same one, so that the runs of one may join the other's."""

import json
from typing import Any

import numpy as np

from gyrostat.inputs.options import plain
from gyrostat.inputs.records import digest_of
from gyrostat.results.run import Run
from gyrostat.version import __version__
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo import keys
from gyrostat_adapters.montecarlo.plan import Plan

_SAMPLES = 16
_TOLERANCE = 1e-6  # rounding differs from one machine to another


def settings_of(plan: Plan) -> dict[str, Any]:
    """Return what decides the runs, in SI: not the name, comments, or where files are kept."""
    scenario = plan.nominal
    settings = {key: value for key, value in scenario.as_dict().items() if key != "name"}
    settings["dispersions"] = sorted(
        plain([spread.target.label, spread.normal, spread.centre, spread.width, spread.drawn])
        for spread in plan.dispersions.all_spreads()
    )
    settings["plugin files"] = sorted(file.digest for file in plugin_files.in_use())
    text = json.dumps({"seed": plan.seed, "release of gyrostat": __version__} | settings)
    for file in keys.files_in(scenario):
        text = text.replace(json.dumps(str(file)), json.dumps(digest_of(file)))
    return json.loads(text)


def behaviour_of(nominal: Run) -> list[float]:
    """Return samples of the nominal run, which tell apart hosts' objects and plugins' code."""
    t = np.linspace(0, nominal.duration, _SAMPLES)
    position = nominal.ephemeris.position(t)
    momentum = nominal.total_momentum[[0, -1]]
    parts = (
        position / np.linalg.norm(position[0]),
        np.log(np.linalg.norm(position[:1], axis=1)),
        nominal.motion(t).quaternion,
        momentum / (np.abs(momentum).max() + 1e-6),
    )
    return np.concatenate([part.ravel() for part in parts]).tolist()


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return the keys of `new` for which `old` has something else."""
    return [key for key in new if key in old and not _same(key, old[key], new[key])]


def _same(key: str, old: Any, new: Any) -> bool:
    if key == "nominal run":
        return bool(np.allclose(old, new, rtol=0, atol=_TOLERANCE))
    return bool(old == new)
