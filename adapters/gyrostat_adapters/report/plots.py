"""Figures as plotly.js takes them. They are plain data, so plotly's classes are never loaded."""

import base64
import json
import textwrap
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from gyrostat.results.scales import INK
from gyrostat.spacecraft.outline import Solid

Trace = dict[str, Any]

GRID = "#e6e9ed"


@dataclass
class Figure:
    """Traces and a layout, with a `note` to print under them.

    Figures that have the same `link` zoom together. One that is `narrow` shares a row with the
    next. `motion` is what the page's script needs to turn a spacecraft with a slider.
    """

    traces: list[Trace]
    layout: dict[str, Any]
    height: int = 250
    note: str = ""
    link: str = ""
    narrow: bool = False
    motion: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> str:
        """Return the figure as JSON that can stand inside a script element."""
        layout = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "margin": {"l": 62, "r": 30, "t": 10, "b": 42},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "traceorder": "normal",
            },
            "modebar": {
                "orientation": "v",
                "bgcolor": "white",
                "color": "#8c959f",
                "activecolor": INK,
            },
            "hoverlabel": {"namelength": -1},
            "showlegend": False,
        } | self.layout
        whole = {"data": self.traces, "layout": layout, "link": self.link, "motion": self.motion}
        text = json.dumps(whole, default=_packed, separators=(",", ":"), allow_nan=False)
        return text.replace("<", r"\u003c")


def literal(text: object, width: int = 1000) -> str:
    """Return a user's text in lines of a width, such that plotly finds no markup in it."""
    lines = textwrap.wrap(str(text), width)
    return "<br>".join(escape(line, quote=False).replace("%{", "%&#123;") for line in lines)


def axis(title: str = "", width: int = 40, /, **options: Any) -> dict[str, Any]:
    """Return an axis in the reports' style."""
    return {
        "title": {"text": literal(title, width), "standoff": 6},
        "type": "linear",
        "automargin": True,
        "gridcolor": GRID,
        "zeroline": False,
        "showline": True,
        "linecolor": "#8c959f",
        "exponentformat": "e",
        "minexponent": 4,
        "hoverformat": ".6~g",
    } | options


def scene(reach: float, unit: str | None, eye: tuple[float, float, float]) -> dict[str, Any]:
    """Return the layout of a cube about the origin, so that a ball looks round."""
    axes = {
        f"{name}axis": {
            "range": [-reach, reach],
            "visible": unit is not None,
            "title": {"text": f"{name}, {unit}"},
            "nticks": 5,
            "gridcolor": GRID,
            "showspikes": False,
            "zeroline": False,
            "tickfont": {"size": 10},
            "hoverformat": ".4~g",
        }
        for name in "xyz"
    }
    below = 0 if unit is None else -0.15  # room for the labels
    camera = {"eye": dict(zip("xyz", eye, strict=True)), "center": {"x": 0, "y": 0, "z": below}}
    return {
        "scene": axes | {"aspectmode": "cube", "camera": camera},
        "margin": dict.fromkeys("lrtb", 0),
    }


def points(rows: Any, mode: str, colour: str, **options: Any) -> Trace:
    """Return lines, markers or text in space. A row of NaN breaks a line."""
    style = {"line": {"color": colour, "width": 4}, "marker": {"color": colour, "size": 3}}
    trace = {"type": "scatter3d", "mode": mode, "textfont": {"color": colour, "size": 14}}
    return trace | _columns("xyz", rows, "f4") | style | {"hoverinfo": "skip"} | options


def surface(solid: Solid, colour: str, **options: Any) -> Trace:
    """Return a solid as a trace."""
    light = {"ambient": 0.6, "diffuse": 0.5, "specular": 0, "facenormalsepsilon": 0}
    trace = {"type": "mesh3d", "color": colour, "flatshading": True, "lighting": light}
    trace |= _columns("xyz", solid.vertices, "f4") | _columns("ijk", solid.corners, "u2")
    return trace | {"hoverinfo": "skip"} | options


def _columns(names: str, rows: Any, kind: str) -> dict[str, Any]:
    return dict(zip(names, np.asarray(rows, dtype=kind).reshape(-1, 3).T, strict=True))


def _packed(value: Any) -> Any:
    """Return an array in plotly's binary form, which is a third the size of its digits."""
    if isinstance(value, np.generic):
        return value.item()
    kind = value.dtype.str[1:] if value.dtype.str[1:] in ("f4", "u2") else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}
