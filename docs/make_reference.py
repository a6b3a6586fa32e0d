"""Write reference.md from the options themselves. Run it with `make docs`."""

import inspect
from pathlib import Path

from gyrostat import Scenario, registry
from gyrostat.inputs.options import describe
from gyrostat.planning.reorientation import Reorientation
from gyrostat.planning.thrusters import Spec
from gyrostat.simulation.modes.options import Condition

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Reference: keys and options

`make docs` writes this page from the source; `gyrostat plugins NAME` prints one plugin's part.
The same names serve as keys in TOML and as keywords in Python. Where a unit is shown, a bare
number is in that unit, and any unit of the same kind may be written instead, as in `"10 km"`.
"""


def table(schema):
    lines = describe(schema)
    if not lines:
        return "It has no options.\n"
    rows = [(f"`{line.key}`", *line[1:]) for line in lines]
    rows = [("Key", "Value", "Default", "Meaning"), ("---",) * 4, *rows]
    return "".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |\n" for row in rows)


def reference():
    parts = [INTRODUCTION, "## Scenario files\n", table(Scenario)]
    parts += ["## Conditions of modes\n", table(Condition)]
    for kind in registry.KINDS:
        parts.append(f"## {kind.kind.capitalize()}s\n")
        for plugin, package in registry.installed().offers(kind):
            if package == "gyrostat":
                parts += [f"### `{plugin.name}`\n", inspect.getdoc(plugin) + "\n", table(plugin)]
    for command, spec in [("thrusters", Spec), ("reorient", Reorientation)]:
        parts += [f"## Specs for `gyrostat {command}`\n", table(spec)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
