"""The search for slews that leave the fixed axis: to go round cones, or to be the fastest."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gyrostat.kernel.types import Array
from gyrostat.planning.slews import roadmap
from gyrostat.planning.slews.cones import ROUNDING
from gyrostat.planning.slews.draft import Bounds, Draft
from gyrostat.planning.slews.limits import rounded
from gyrostat.planning.slews.mesh import first_mesh
from gyrostat.planning.slews.slew import Ends
from gyrostat.planning.slews.spline_slew import SplineSlew

EndsAfter = Callable[[float], Ends | None]
"""Returns what a slew of a given duration would have to join, or None if it is ruled out."""

_WITHIN = 1 - 1e-7  # the greatest load of a slew that fits, since its peaks are found to this
_MOST_RETIMINGS, _MOST_PADDINGS = 14, 4
_RESERVES = 2  # more starts that are finished while none fits
_GRAZE = math.radians(0.1)  # a violation that may lie wholly between the optimiser's samples


class _Style(NamedTuple):
    method: str
    degree: int
    bends: int  # random starts for each direct path
    trial: tuple[float, ...]  # the softness of the stages that every start goes through
    finish: tuple[tuple[float, int], ...]  # of each later stage, with the pieces that it halves
    finalists: int


_DETOUR = _Style("detour", 5, 1, (0.3, 0.1), ((0.03, 0),), 1)
_FASTEST = _Style(
    "fastest", 3, 5, (0.05, 0.01), ((0.005, 8), (0.002, 8), (0.0007, 8), (0.0003, 8)), 2
)


class Verdict(NamedTuple):
    """A slew, its peak loads, and its least margin from each cone."""

    slew: SplineSlew
    peaks: Array
    margins: Array

    @property
    def clear(self) -> bool:
        return bool((self.margins >= -ROUNDING).all())

    @property
    def fits(self) -> bool:
        return self.clear and self.peaks.max() <= _WITHIN

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better: first by the cones, and then by the loads."""
        return -self.margins.min(initial=0.0), self.peaks.max()


class Shaper:
    """Shapes slews within some bounds. Each search returns its best, which may not fit."""

    def __init__(self, bounds: Bounds, fastest: bool) -> None:
        self._bounds, self._style = bounds, _FASTEST if fastest else _DETOUR

    def fit(self, ends: Ends) -> Verdict:
        """Return the gentlest slew that fits some ends."""
        style, verdicts = self._style, []
        # One stage more than `shortest` has, so that the time which that advises is sure to fit.
        last = (style.finish[-1][0] / 3, style.finish[-1][1])
        for draft in self._drafts(ends):
            for softness, halved in (*((s, 0) for s in style.trial), *style.finish, last):
                verdicts.append(verdict := self._stage(draft, softness, halved))
                if verdict.fits:
                    return verdict
                hopeless = verdict.peaks.max() > 1.3 or not verdict.clear
                if hopeless and softness <= style.trial[-1]:
                    break
        return min(verdicts, key=lambda verdict: verdict.rank)

    def shortest(self, ends_after: EndsAfter, guess: Ends, least: float, most: float) -> Verdict:
        """Return the shortest slew that fits, among durations in a range."""

        def retime(draft: Draft, verdict: Verdict) -> float:
            """Give a draft the duration at which it should just fit, and return that unbounded."""
            time, load = draft.ends.duration, verdict.peaks.max()
            beside = ends_after(time * 1.0001) if verdict.clear and load > 0 else None
            if beside is None:
                return time
            power = min(max(-draft.sensitivity(beside), 0.1), 3.0)
            wanted = time * min(max((load / _WITHIN) ** (1 / power), 0.6), 1.6)
            draft.meet(ends_after(min(max(rounded(wanted, math.ceil), least), most)) or draft.ends)
            return wanted

        tried = []
        for draft in self._drafts(guess):
            for softness in self._style.trial:
                verdict = self._stage(draft, softness)
                wanted = retime(draft, verdict)
            tried.append(((not verdict.clear, wanted), draft, verdict))
        tried.sort(key=lambda trial: trial[0])

        verdicts: list[Verdict] = []
        for place, (_, draft, verdict) in enumerate(tried):
            reserves = 0 if any(other.fits for other in verdicts) else _RESERVES
            if place >= self._style.finalists + reserves or verdict.rank[0] > math.radians(1):
                verdicts.append(verdict)
                continue
            for softness, halved in self._style.finish:
                retime(draft, self._stage(draft, softness, halved))
            times: set[float] = set()
            while draft.ends.duration not in times and len(times) < _MOST_RETIMINGS:
                times.add(draft.ends.duration)
                verdicts.append(verdict := self._stage(draft, draft.softness))
                if retime(draft, verdict) > (1 - 5e-4) * verdict.slew.duration and verdict.fits:
                    break
        fitting = [verdict for verdict in verdicts if verdict.fits]
        if fitting:
            return min(fitting, key=lambda verdict: verdict.slew.duration)
        return min(verdicts, key=lambda verdict: verdict.rank)

    def _drafts(self, ends: Ends) -> Iterator[Draft]:
        style, cones = self._style, self._bounds.cones
        paths = roadmap.ways_round(ends, cones) if cones else []
        # A symmetric path is often a saddle, which Newton's method would never leave.
        for path in roadmap.direct_paths(ends):
            paths += [roadmap.bent(path, n, 0.2 if n else 0.01) for n in range(style.bends)]
        return (Draft(self._bounds, ends, path, first_mesh(style.degree)) for path in paths)

    def _stage(self, draft: Draft, softness: float, halved: int = 0) -> Verdict:
        if halved:
            draft.refine(halved)
        for _ in range(_MOST_PADDINGS):
            draft.descend(softness)
            slew = draft.slew(self._style.method)
            verdict = Verdict(slew, slew.peak_loads(draft.envelope), self._bounds.cones.least(slew))
            if verdict.clear or verdict.rank[0] > _GRAZE:
                break
            draft.padding = draft.padding - 3 * verdict.margins.clip(max=0)
        return verdict
