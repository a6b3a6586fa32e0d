"""Print the names of the installed release. Usage: python interface.py > VERSION/names.json"""

import inspect
import json
import pkgutil
from importlib import import_module

DOCUMENTED = [
    "gyrostat",
    "gyrostat.kernel",
    "gyrostat.magnetic",
    "gyrostat.testing",
    "gyrostat.units",
    "gyrostat.planning.reorientation",
    "gyrostat.planning.thrusters",
    "gyrostat.planning.unloading",
    "gyrostat_adapters",
    "gyrostat_adapters.basilisk",
    "gyrostat_adapters.formats",
    "gyrostat_adapters.montecarlo",
    "gyrostat_adapters.orekit",
    "gyrostat_adapters.poliastro",
    "gyrostat_adapters.validation",
]


def arguments(function):
    """Return the names of the arguments, with * before those that must be given by keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    named = (p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))
    return ["*" * (p.kind == p.KEYWORD_ONLY) + p.name for p in named]


def public_names(module):
    """Return each exported name and each member of it, with its arguments."""
    ours = (n for n, v in vars(module).items() if n[0] != "_" and not inspect.ismodule(v))
    names = {}
    for name in getattr(module, "__all__", None) or ours:
        value = getattr(module, name)
        home = getattr(value, "__module__", "")
        is_option_type = module.__name__ == "gyrostat.units" and hasattr(value, "__metadata__")
        if hasattr(module, "__all__") or home == module.__name__ or is_option_type:
            names[name] = arguments(value) if home.startswith("gyrostat") else []
        if name in names and inspect.isclass(value):
            for base in (b for b in value.__mro__ if b.__module__.startswith("gyrostat")):
                for member in {*vars(base), *inspect.get_annotations(base)} - {"model_fields"}:
                    if member[0] != "_" and not member.startswith("model_"):
                        found = getattr(value, member, None)
                        names[f"{name}.{member}"] = (
                            arguments(found) if inspect.isroutine(found) else []
                        )
    return names


def main():
    packages = map(import_module, ("gyrostat", "gyrostat_adapters"))
    found = (each for p in packages for each in pkgutil.walk_packages(p.__path__, p.__name__ + "."))
    names = {name: public_names(import_module(name)) for name in DOCUMENTED}
    names = {m: {name: " ".join(each) for name, each in of.items()} for m, of in names.items()}
    print(
        json.dumps(
            {"modules": [each.name for each in found], "names": names}, indent=0, sort_keys=True
        )
    )


if __name__ == "__main__":
    main()
