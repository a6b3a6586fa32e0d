"""The shape of the source, beyond what import-linter's layers hold."""

import ast
import graphlib

from support import ROOT

CORE = ROOT / "plugin" / "gyrostat"
MODULES = {
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
    for root in (ROOT / "plugin", ROOT / "adapters")
    for path in root.rglob("*.py")
}


def imports(node):
    """Yield the modules and names that are imported at run time, inside functions too."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, "") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((node.module, alias.name) for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


IMPORTS = {name: set(imports(ast.parse(path.read_text("utf-8")))) for name, path in MODULES.items()}


def test_no_modules_import_each_other_in_a_circle():
    graph = {
        name: {
            f"{module}.{item}" if f"{module}.{item}" in MODULES else module for module, item in each
        }
        for name, each in IMPORTS.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= MODULES.keys()


def test_at_most_twelve_modules_lie_at_the_top_of_the_core():
    assert len(list(CORE.glob("*.py"))) <= 12


def test_only_the_central_body_reads_the_earths_constants():
    readers = {
        name
        for name, each in IMPORTS.items()
        for module, item in each
        if module == "gyrostat.constants" and "EARTH" in item
    }
    # Kernels lie below the central body, and take the Earth's values as defaults.
    assert {name for name in readers if not name.startswith("gyrostat.kernel.")} == {
        "gyrostat.environment.central_body"
    }


def test_the_page_on_plugins_lists_every_field_that_a_kernel_is_given():
    from gyrostat.kernel import types

    page = (ROOT / "docs" / "plugins.md").read_text("utf-8")
    for name in ("Surroundings", "State", "Feedback", "Command", "Demand"):
        table = page.split(f"| `{name}`, for ")[1].split("\n\n")[0]
        assert [field for field in getattr(types, name)._fields if f"`{field}`" not in table] == []
