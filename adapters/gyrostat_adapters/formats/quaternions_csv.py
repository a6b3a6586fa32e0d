"""A CSV file of quaternions as an attitude law."""

from functools import cached_property
from typing import Literal

import numpy as np

from gyrostat.environment.frames import FRAMES
from gyrostat.errors import InputError, did_you_mean, located
from gyrostat.inputs.columns import Column, Header, has_columns
from gyrostat.inputs.options import option
from gyrostat.inputs.reading import read_text
from gyrostat.inputs.units import shown
from gyrostat_adapters.formats import quaternions
from gyrostat_adapters.formats.aem import History, HistoryLaw
from gyrostat_adapters.formats.dated_csv import DatedCSV
from gyrostat_adapters.formats.recorded import history_of
from gyrostat_adapters.formats.reference_frames import ORBIT_FRAMES, reference_frame

# The usual headings. Those that are numbered do not say which is the scalar: custom differs.
_NUMBERED, _LETTERED = (
    ("0123", "1234"),
    ("wxyz", "sxyz", "cxyz", "0xyz", "4xyz", "c123", "s123", "w123"),
)
_HEADINGS = {
    suffixes: [Column(f"q{end}", "", (f"quat{end}", f"quaternion{end}")) for end in suffixes]
    for suffixes in (*_NUMBERED, *_LETTERED)
} | {"wxyz alone": [Column(name, "") for name in "wxyz"]}


class QuaternionsCSV(HistoryLaw, DatedCSV):
    """Follow a CSV file of dated quaternions, whose frame, order and direction you state."""

    name = "csv"

    frame: str = option('The frame outside the body, such as "GCRF", "EME2000", "ITRF" or "LVLH".')
    order: Literal["scalar-first", "scalar-last"] = option(
        'Of the four columns, from left to right: "scalar-first" or "scalar-last".'
    )
    direction: Literal["body-to-frame", "frame-to-body"] = option(
        "With Hamilton's product, q v q* takes a vector's components \"body-to-frame\" or "
        '"frame-to-body".'
    )

    def check(self) -> None:
        super().check()
        if reference_frame(self.frame.strip().upper()) is None:
            hint = did_you_mean(self.frame, [*FRAMES, *ORBIT_FRAMES])
            raise InputError(f"= {shown(self.frame)} is not a known frame. {hint}", key="frame")
        if self.columns is not None and len(self.columns) != 5:
            raise InputError(
                'needs five headings, as ["time", "q0", "q1", "q2", "q3"].', key="columns"
            )

    @cached_property
    def history(self) -> History:
        text = read_text(self.file)
        with located(file=self.file):
            suffixes = _headings_in(text) or _NUMBERED[0]
            instants, cells = self._read(text, _HEADINGS[suffixes])
            values = cells.numbers[:, self._scalar_first(cells.header, suffixes)]
            if self.direction == "frame-to-body":
                values = quaternions.conjugate(values)
            frame = str(reference_frame(self.frame.strip().upper()))
            return history_of(instants, values, cells.lines.tolist(), frame, self.file)

    def _scalar_first(self, header: Header, suffixes: str) -> list[int]:
        """Return which of the columns that were read are the scalar, x, y and z."""
        end = 0 if self.order == "scalar-first" else 3
        scalar = end if self.columns else int(np.argsort(header.places[1:])[end])
        possible = (0, 3) if self.columns or suffixes in _NUMBERED else (0,)
        if scalar not in possible:
            written = ", ".join(header.names[1 + index] for index in np.argsort(header.places[1:]))
            raise InputError(
                f'= "{self.order}" makes {header.names[1 + scalar]} the scalar, and the headings '
                f"are {written}. Correct it, or list the headings in that order in columns.",
                key="order",
                line=header.line,
            )
        return [scalar, *(index for index in range(4) if index != scalar)]


def _headings_in(text: str) -> str | None:
    return next((key for key, columns in _HEADINGS.items() if has_columns(text, columns)), None)


def holds_quaternions(text: str) -> bool:
    """Tell whether a file's text has the usual headings of a quaternion."""
    return _headings_in(text) is not None
