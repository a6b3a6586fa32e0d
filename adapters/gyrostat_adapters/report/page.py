"""The page that every report is: a title, a verdict, then sections. All text is escaped."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.version import __version__
from gyrostat_adapters.report.plots import Figure
from gyrostat_adapters.writing import replace_file

_HERE = Path(__file__).parent
_UNBROKEN = re.compile(r"[\d.]{1,12}e-\d{1,3}|\bN m(?: s)?\b")
# The browser is told to fetch nothing, and to run no script but the two that are named by hash.
_POLICY = "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src "
_HINT = (
    '<span class="mouse">Drag across a plot to zoom, and double-click to go back. Click a name to '
    'hide its curve.</span><span class="touch">Tap a plot for its values. To zoom, tap the '
    "magnifier beside it and drag.</span>"
)
_THINNED = " Long curves are thinned, and keep their peaks."


@dataclass
class Section:
    """A heading with any of a paragraph, figures and a table, whose first row is its header."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    table: Sequence[Sequence[object]] = ()
    thinned: bool = False


def write_page(
    path: FilePath,
    *,
    title: str,
    subtitle: str,
    findings: Iterable[Finding],
    sections: Iterable[Section],
) -> None:
    """Write a report."""
    sections = list(sections)
    scripts = _scripts() if any(section.figures for section in sections) else {}
    policy = _POLICY + (" ".join(scripts) or "'none'")
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">',
        f"<style>\n{(_HERE / 'page.css').read_text('utf-8')}</style>",
        f'<h1>{escape(title)}</h1>\n<p class="quiet">{escape(subtitle)}</p>',
        "<h2>Verdict</h2>\n<ul>",
        *map(_finding, findings),
        "</ul>",
    ]
    if len(sections) > 4:
        links = (f'<a href="#s{n}">{escape(each.title)}</a>' for n, each in enumerate(sections))
        parts.append(f"<nav>{' '.join(links)}</nav>")
    if scripts:
        parts.append(f'<p class="quiet">{_HINT}{_THINNED * any(s.thinned for s in sections)}</p>')
        parts.append("<noscript><p>The plots need JavaScript, which is off.</p></noscript>")
    for number, section in enumerate(sections):
        parts += [f'<section id="s{number}">', *_section(section), "</section>"]
    parts.append(f'<p class="quiet">Written by gyrostat {__version__}.</p>')
    with replace_file(path) as file:
        file.writelines(f"{part}\n" for part in parts)
        file.flush()  # the scripts are megabytes long, and go as the bytes that they are
        for script in scripts.values():
            file.buffer.writelines([b'<script type="text/javascript">', script, b"</script>\n"])
        file.write("</html>\n")


@cache
def _scripts() -> dict[str, bytes]:
    """Return plotly.js, from the installed package but without importing it, and our own script."""
    package = find_spec("plotly")
    library = Path((package and package.origin) or "").parent / "package_data" / "plotly.min.js"
    if package is None or not library.is_file():
        raise GyrostatError("A report needs plotly's script. Install it with: pip install plotly")
    scripts = {}
    for file in (library, _HERE / "page.js"):
        text = file.read_bytes()
        if b"\r" in text:  # a browser hashes the script with its line ends made plain
            text = text.replace(b"\r\n", b"\n")
        digest = base64.b64encode(hashlib.sha256(text).digest()).decode()
        scripts[f"'sha256-{digest}'"] = text
    return scripts


def _text(text: object) -> str:
    """Return text as HTML, in which no line ends inside an exponent or a unit."""
    return _UNBROKEN.sub(r'<span class="unbroken">\g<0></span>', escape(str(text)))


def _finding(finding: Finding) -> str:
    if finding.ok is None:
        return f"<li>{_text(finding.text)}</li>"
    kind, mark = ("pass", "✓") if finding.ok else ("fail", "✗")
    return f'<li class="{kind}"><b>{mark}</b> {_text(finding.text)}</li>'


def _section(section: Section) -> Iterator[str]:
    yield f"<h2>{escape(section.title)}</h2>"
    if section.text:
        yield f"<p>{_text(section.text)}</p>"
    if section.figures:
        yield '<div class="figures">'
        for figure in section.figures:
            yield from _figure(figure, section.title)
        yield "</div>"
    if section.table:
        yield '<div class="table"><table>'
        for index, row in enumerate(section.table):
            tag = "td" if index else "th"
            yield "<tr>" + "".join(f"<{tag}>{_text(c)}</{tag}>" for c in row) + "</tr>"
        yield "</table></div>"


def _figure(figure: Figure, title: str) -> Iterator[str]:
    kind = ' class="narrow"' * figure.narrow
    yield f'<figure{kind} aria-label="Plot: {escape(title)}">'
    if figure.note:
        yield f"<figcaption>{_text(figure.note)}</figcaption>"
    yield f'<div class="plot" style="height: {figure.height}px"></div>'
    yield f'<script type="application/json">{figure.as_json()}</script>'
    if figure.motion:
        last = len(figure.motion["time"]) - 1
        frames = "".join(f"<option>{name}</option>" for name in figure.motion["frames"])
        yield (
            '<div class="controls"><button type="button">Play</button>'
            f'<input type="range" aria-label="Time" min="0" max="{last}" value="0">'
            f'<select aria-label="Seen from">{frames}</select><output></output></div>'
        )
    yield "</figure>"
