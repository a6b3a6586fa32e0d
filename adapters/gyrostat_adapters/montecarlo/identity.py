"""What makes two studies the same one, so that the runs of one may join the other's."""

import json
import math
import warnings
from typing import Any

import numpy as np

from gyrostat.errors import GyrostatWarning
from gyrostat.inputs.options import Options, plain
from gyrostat.inputs.records import digest_of
from gyrostat.results.run import Run
from gyrostat.version import __version__
from gyrostat_adapters import plugin_files
from gyrostat_adapters.montecarlo import keys
from gyrostat_adapters.montecarlo.plan import Plan

_RELEASE, _NOMINAL = "release of gyrostat", "nominal run"
_SAMPLES = 16
_OF_THE_ORBIT = 3 * _SAMPLES + 1  # how many numbers of the nominal run describe its orbit
_TOLERANCE = 1e-6  # rounding differs from one machine to another


class _Table(dict[str, Any]):
    """Options in SI. An earlier release's record may lack those that are not `stated`."""

    stated: frozenset[str] = frozenset()


def settings_of(plan: Plan) -> dict[str, Any]:
    """Return what decides the runs, in SI: not the name, comments, or where files are kept."""
    scenario = plan.nominal
    settings = {key: value for key, value in scenario.as_dict().items() if key != "name"}
    settings["dispersions"] = sorted(
        plain([spread.target.label, spread.normal, spread.centre, spread.width, spread.drawn])
        for spread in plan.dispersions.all_spreads()
    )
    settings["plugin files"] = sorted(file.digest for file in plugin_files.in_use())
    text = json.dumps({"seed": plan.seed} | settings)
    for file in keys.files_in(scenario):
        text = text.replace(json.dumps(str(file)), json.dumps(digest_of(file)))
    return _with_stated(json.loads(text), scenario)


def _with_stated(record: Any, options: Any) -> Any:
    if isinstance(record, list) and isinstance(options, tuple | list):
        return list(map(_with_stated, record, options))
    if not (isinstance(record, dict) and isinstance(options, Options)):
        return record
    table = _Table(record)
    for key in record.keys() & type(options).model_fields.keys():
        table[key] = _with_stated(record[key], getattr(options, key))
    table.stated = frozenset(key for key in options.given if record.get(key) not in (None, []))
    return table


def behaviour_of(nominal: Run) -> dict[str, Any]:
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
    samples = np.concatenate([part.ravel() for part in parts]).tolist()
    return {_NOMINAL: samples, _RELEASE: __version__}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return the keys of `new` for which `old`, perhaps an earlier release's, has another value."""
    if _NOMINAL in new:
        return [] if _NOMINAL not in old or _behaves_alike(old, new) else [_NOMINAL]
    stated = getattr(new, "stated", ())
    return [key for key in new if (not _same(old[key], new[key]) if key in old else key in stated)]


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() <= new.keys() and not differences(old, new)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-15)
    return bool(old == new)


def _behaves_alike(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Compare nominal runs. Another release may fly the same orbit better, and that is said."""
    alike = np.isclose(old[_NOMINAL], new[_NOMINAL], rtol=0, atol=_TOLERANCE)
    if alike.all() or old.get(_RELEASE) == new[_RELEASE] or not alike[:_OF_THE_ORBIT].all():
        return bool(alike.all())
    warnings.warn(
        f"The runs in this folder were flown by gyrostat {old.get(_RELEASE)}, whose nominal run "
        "differs from this release's. They are kept as they are, so a replay may not match its "
        "row. Give --restart (restart=True) to fly them all with this release.",
        GyrostatWarning,
        stacklevel=2,
    )
    return True
