"""Packages that import each of their names only when it is first used."""

import ast
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any


def import_on_first_use(name: str) -> None:
    """Have a package offer its modules, and the names that it imports `if TYPE_CHECKING`."""
    package = sys.modules[name]
    vars(package)["_homes"] = {
        alias.name: line.module
        for block in ast.parse(Path(str(package.__file__)).read_bytes()).body
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }
    package.__class__ = _Package


class _Package(ModuleType):
    _homes: dict[str, str]

    def __getattr__(self, name: str) -> Any:
        if name in self._homes:
            vars(self)[name] = getattr(import_module(self._homes[name]), name)
            return vars(self)[name]
        if name.isidentifier() and name[0] != "_" and find_spec(f"{self.__name__}.{name}"):
            return import_module(f"{self.__name__}.{name}")
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a module binds it here, and would hide a function of the same name.
        if not (name in self._homes and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *self._homes})
