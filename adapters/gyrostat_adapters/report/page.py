"""The page that every report is: a title, a verdict, then sections. All text is escaped."""

import base64
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from matplotlib.figure import Figure

from gyrostat.hookspecs import Finding
from gyrostat.inputs.reading import FilePath
from gyrostat.version import __version__
from gyrostat_adapters.writing import replace_file

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 44rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.25; margin-bottom: .25rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem }
p { margin: .25rem 0 .5rem } .quiet { color: #57606a; font-size: .9rem }
ul { list-style: none; padding: 0 }
li { border-left: .3rem solid #8c959f; background: #f6f8fa; padding: .4rem .7rem; margin: .3rem 0 }
li.pass { border-color: #1a7f37 } li.fail { border-color: #cf222e; background: #fff0ef }
img { width: 100%; height: auto } .table { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #d0d7de; text-align: left;
         overflow-wrap: normal }
span { white-space: nowrap }
@media (max-width: 30rem) { table { font-size: .8rem } th, td { padding: .2rem .3rem } }
"""
_UNBROKEN = re.compile(r"[\d.]{1,12}e-\d{1,3}|\bN m(?: s)?\b")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass
class Section:
    """A heading with any of a paragraph, a figure and a table, whose first row is its header."""

    title: str
    text: str = ""
    figure: Figure | None = None
    table: Sequence[Sequence[object]] = ()


def write_page(
    path: FilePath,
    *,
    title: str,
    subtitle: str,
    findings: Iterable[Finding],
    sections: Iterable[Section],
) -> None:
    """Write a report."""
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">\n<style>{_STYLE}</style>',
        f'<h1>{escape(title)}</h1>\n<p class="quiet">{escape(subtitle)}</p>',
        "<h2>Verdict</h2>\n<ul>",
        *map(_finding, findings),
        "</ul>",
        *(part for section in sections for part in _section(section)),
        f'<p class="quiet">Written by gyrostat {__version__}.</p>\n</html>\n',
    ]
    with replace_file(path) as file:
        file.write("\n".join(parts))


def _text(text: object) -> str:
    """Return text as HTML, in which no line ends inside an exponent or a unit."""
    return _UNBROKEN.sub(r"<span>\g<0></span>", escape(str(text)))


def _finding(finding: Finding) -> str:
    if finding.ok is None:
        return f"<li>{_text(finding.text)}</li>"
    kind, mark = ("pass", "✓") if finding.ok else ("fail", "✗")
    return f'<li class="{kind}"><b>{mark}</b> {_text(finding.text)}</li>'


def _section(section: Section) -> Iterator[str]:
    yield f"<h2>{escape(section.title)}</h2>"
    if section.text:
        yield f"<p>{_text(section.text)}</p>"
    if section.figure is not None:
        # A bitmap's size does not grow with the run's length, as a vector image's would.
        image = io.BytesIO()
        section.figure.savefig(image, format="png", dpi=190, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        yield f'<img alt="Plot: {escape(section.title)}" src="data:image/png;base64,{data}">'
    if section.table:
        yield '<div class="table"><table>'
        for index, row in enumerate(section.table):
            tag = "td" if index else "th"
            yield "<tr>" + "".join(f"<{tag}>{_text(c)}</{tag}>" for c in row) + "</tr>"
        yield "</table></div>"
