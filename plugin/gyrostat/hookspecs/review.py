"""What a part says of a finished run. Plots are described here, and drawn by the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from gyrostat.inputs.times import in_words
from gyrostat.kernel.types import Array

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class Finding(NamedTuple):
    """One line of a run's verdict. `ok` is None for a plain remark."""

    ok: bool | None
    text: str


class Headline(NamedTuple):
    """How a study shows a figure of which more is worse. `scale` takes it from SI to `unit`."""

    title: str
    unit: str
    scale: float = 1.0

    def show(self, value: float) -> str:
        """Return an SI value with its unit."""
        if self.unit == "s":
            return in_words(value)
        return f"{value * self.scale:.3g}{'' if self.unit == '°' else ' '}{self.unit}"


Spans = Sequence[tuple[float, float]]  # each a start and an end, in seconds


@dataclass
class Curve:
    """Values against `x`, which is by default the times of the run's rows. NaN leaves a gap.

    The style "size" is for a vector's length beside its components, "reference" for what the run
    is compared with, "points" for separate samples, and "path" for a track from a dot, which is
    marked with `note`. With `low`, the curve is a band, filled from `low` up to `y`.
    """

    label: str
    y: Array
    x: Array | None = None
    style: Literal["line", "size", "reference", "points", "path"] = "line"
    note: str = ""
    _: KW_ONLY
    low: Array | None = None


@dataclass
class Panel:
    """One pair of axes, scaled to its curves. `label` names the quantity and its unit.

    The curves should stay within `limits` and above `floors`, from the time `limits_from` if that
    is given. Both are drawn in the limit's colour if they are near the curves, and the panel says
    how near the curves came. `levels` are named values that are no limit, such as a target.

    A panel with a `timeline` has no curves. It has a row for each name, with a bar for each span.
    """

    label: str
    curves: list[Curve] = field(default_factory=list)
    _: KW_ONLY
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    floors: Mapping[str, float] = field(default_factory=dict)
    limits_from: float | None = None
    levels: Mapping[str, float] = field(default_factory=dict)
    timeline: Mapping[str, Spans] = field(default_factory=dict)
    log: bool = False
    y_range: tuple[float | None, float | None] = (None, None)


@dataclass
class Plot:
    """A section of the report: a paragraph, panels one above the other, and a table with a header.

    By default the panels cover the whole run, with its eclipses shaded. `span` narrows them, and
    the named spans of `shaded` take the place of eclipses. `since` names what `x` counts from. With
    `ground`, the curves are latitude against longitude in degrees. Sections are sorted by `order`,
    and a part's section takes the place of a general one that has the same title.
    """

    title: str
    panels: list[Panel] = field(default_factory=list)
    text: str = ""
    _: KW_ONLY
    table: Sequence[Sequence[object]] = ()
    span: tuple[float, float] | None = None
    shaded: Mapping[str, Spans] = field(default_factory=dict)
    since: str = "the epoch"
    ground: bool = False
    order: float = 25


Plotter = Callable[["Run"], Iterable[Plot]]


@dataclass
class Review:
    """What a part adds to a finished run.

    `figures`, in SI, go into the summary and `findings` into the verdict. Each of `columns` has a
    value for each row of the history. Each of `plots` is called only if a report is written.

    A study plots the figures that `headlines` names, by dotted key, and says what drives them. It
    draws `limits`, in SI, on its envelopes of "sun_angle", "rate" and "momentum", and on those of
    `envelopes`, which have a value for each row and a headline by the same name. It gives the
    chance of each of `events`: a figure that is true or false, with the words for each outcome,
    such as ("A wheel saturated", "No wheel saturated").
    """

    figures: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    columns: dict[str, Array] = field(default_factory=dict)
    plots: list[Plotter] = field(default_factory=list)
    headlines: dict[str, Headline] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    envelopes: dict[str, Array] = field(default_factory=dict)
    events: dict[str, tuple[str, str]] = field(default_factory=dict)


def components(rows: Array, x: Array | None = None) -> list[Curve]:
    """Return the curves of a vector's x, y and z."""
    return [Curve(label, values, x) for label, values in zip("xyz", rows.T, strict=True)]
