"""Plugins in plain Python files, which `--plugin` names. Only the command line can ask for one."""

import hashlib
import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import NamedTuple

from gyrostat.errors import InputError
from gyrostat.hookspecs import hookimpl
from gyrostat.inputs.reading import read_text
from gyrostat.registry import KINDS, installed


class PluginFile(NamedTuple):
    """A file with its text, so that a worker on another machine needs no copy."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        return cls(path.absolute(), read_text(path))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


_registered: dict[PluginFile, object] = {}


def in_use() -> list[PluginFile]:
    """Return the files whose plugins this process offers."""
    return list(_registered)


def use(files: Sequence[PluginFile]) -> None:
    """Offer the plugins of these files, and no longer those of any others."""
    for file in [file for file in _registered if file not in files]:
        installed().unregister(_registered.pop(file))
    for file in files:
        if all(file.text != other.text for other in _registered):
            hooks = _hooks_in(_imported(file), file.path)
            installed().register(hooks, file.path.name)
            _registered[file] = hooks


def _imported(file: PluginFile) -> ModuleType:
    # The name is the same in every process, as pickles need, and hides no other module.
    name = f"{re.sub(r'[^A-Za-z0-9]', '_', file.path.stem)}_{file.digest[:8]}"
    if name in sys.modules:
        return sys.modules[name]
    if str(file.path.parent) not in sys.path:  # for the modules beside it
        sys.path.append(str(file.path.parent))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file.path)
    try:
        with redirect_stdout(sys.stderr):  # what it prints is no part of a command's JSON
            exec(compile(file.text, file.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise _explained(error, file.path) from None
    return module


def _explained(error: BaseException, path: Path) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    reason = str(error)
    if isinstance(error, SyntaxError) and not lines:
        lines, reason = [error.lineno], error.msg
    return InputError(
        f"The plugin failed to load ({type(error).__name__}: {reason[:500]}). It must be a Python "
        "file that can be imported.",
        file=path,
        line=lines[-1] if lines else None,
    )


def _hooks_in(module: ModuleType, path: Path) -> object:
    """Return the module if it has hooks, or else hooks that offer its named classes."""
    members = vars(module).values()
    if any(hasattr(vars(module).get(hook), "gyrostat_impl") for hook in KINDS.values()):
        return module
    classes = [item for item in members if isinstance(item, type) and "name" in vars(item)]
    if not any(issubclass(item, tuple(KINDS)) for item in classes):
        bases = ", ".join(f"gyrostat.{kind.__name__}" for kind in KINDS)
        raise InputError(
            f"Holds no plugin. Write in it a class that has a `name` and derives from one of: "
            f"{bases}.",
            file=path,
        )
    hooks = SimpleNamespace()
    for kind, hook in KINDS.items():
        known = {offer.plugin for offer in installed().offers(kind)}
        new = [item for item in dict.fromkeys(classes) if issubclass(item, kind)]
        setattr(hooks, hook, _offering([item for item in new if item not in known]))
    return hooks


def _offering(plugins: list[type]) -> object:
    return hookimpl(lambda: plugins)
