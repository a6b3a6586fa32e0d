"""A run in words: what heads its report, and what a notebook shows for it."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.inputs.times import in_words

if TYPE_CHECKING:
    from gyrostat.results.run import Run

# No colour is set for text or background, so that a notebook's dark theme shows through.
_LINE = "border-left: .3em solid {}; padding: .1em .6em; margin: .2em 0"
_MARKS = {True: ("#1a7f37", "✓ "), False: ("#cf222e", "✗ "), None: ("#8c959f", "")}


def heading(run: "Run") -> tuple[str, str]:
    """Return a run's title, and a line on what was simulated."""
    summary, steps = run.summary, f"in steps of {run.step:g} s"
    if summary["shortest_step"] < run.step:
        steps += f" down to {summary['shortest_step']:.3g} s"
    if run.control_period not in (None, run.step):
        steps += f", with a control period of {run.control_period:g} s"
    parts = {
        "Law": summary["attitude"],
        "Controller": summary["controller"],
        "Effectors": ", ".join(summary.get("effectors", ())),
        "Models": ", ".join(summary["models"]),
    }
    body = run.ephemeris.central_body
    about = "" if body.is_earth else f" about {body.title}"
    line = f"{in_words(run.duration)}{about} from {summary['epoch'][:19]} UTC, {steps}."
    line += "".join(f" {kind}: {names}." for kind, names in parts.items() if names)
    return summary["name"] or "Attitude run", line


def html_view(run: "Run") -> str:
    """Return the heading, the verdict and a table of the main quantities, with no script."""
    title, line = heading(run)
    parts = [f"<h4>{escape(title)}</h4>", f"<p>{escape(line)}</p>"]
    for finding in run.summary["verdict"]:
        colour, mark = _MARKS[finding["ok"]]
        parts.append(f'<div style="{_LINE.format(colour)}">{mark}{escape(finding["text"])}</div>')
    parts.append("<table><tr><th></th><th>At the start</th><th>At the end</th><th>Peak</th></tr>")
    momentum, degree = np.linalg.norm(run.total_momentum, axis=1), np.degrees(1)
    error = None if run.prescribed else run.tracking_error
    for label, rows, peaks, scale in (
        ("Tracking error, °", error, run.peaks.tracking_error, degree),
        ("Sun angle, °", run.sun_angle, run.peaks.sun_angle, degree),
        ("Rate, °/s", np.linalg.norm(run.rate, axis=1), run.peaks.rate, degree),
        ("Total momentum, N m s", momentum, momentum, 1),
    ):
        if rows is not None and peaks is not None:
            values = scale * np.array([rows[0], rows[-1], peaks.max()])
            cells = "".join(f"<td>{value:.3g}</td>" for value in values.round(9))
            parts.append(f"<tr><th>{label}</th>{cells}</tr>")
    # The classes keep MathJax from setting text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</table></div>'
