"""Orbit and attitude, computed in turn until they agree. The hosts' `attach` both use this."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Piecewise, Trajectory
from gyrostat.errors import InfeasibleError, InputError, located
from gyrostat.hookspecs import Finding, OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.orbits.sampling import checked_duration
from gyrostat.results.run import Run


class _Propagated(OrbitSource):
    """What a host's propagation gave."""

    name = "propagated"

    host: str = option("Which host propagated it.")
    epoch: Time = option("The first date.")
    duration: float = option("How long it lasts.")
    states: Callable[..., Any] = option("The trajectory.")
    body: Any = option("The CentralBody that it is about.", EARTH)

    def own_epoch(self) -> Time:
        return self.epoch

    def central_body(self) -> CentralBody:
        return self.body

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        start = float(times.seconds_since(self.epoch, epoch))
        times.within(np.array([start, start + duration]), 0, self.duration, "the coupled orbit")
        breaks = np.asarray(getattr(self.states, "breaks", ())) - start
        return Piecewise(lambda t: self.states(np.clip(start + t, 0, self.duration)), breaks)

    def as_dict(self) -> dict[str, Any]:
        return {self.name_key: self.host}


def span_of(own: Time, epoch: Any, duration: Any) -> tuple[Time, float]:
    """Return a run's epoch and length. A negative duration reaches back from the date given."""
    with located("epoch"):
        date = own if epoch is None else times.as_epoch(epoch)
    with located("duration"):
        seconds = float(SI("s").convert(duration))
    return times.time_at(date, min(seconds, 0.0)), checked_duration(abs(seconds))


def couple(
    host: str,
    propagate: Callable[[Run | None], Trajectory],
    fly: Callable[[OrbitSource], Run],
    span: tuple[Time, float],
    tolerance: Any,
    max_iterations: int,
    body: CentralBody = EARTH,
) -> Run:
    """Return a run whose orbit is, within `tolerance`, the one that its own attitude leads to.

    `propagate` gives the host's orbit under a run's attitude and forces, or a first guess.
    """
    with located("tolerance"):
        allowed = float(SI("m", positive=True).convert(tolerance))
    if not isinstance(max_iterations, int) or max_iterations < 1:
        raise InputError("is not a whole number of 1 or more.", key="max_iterations")
    trajectory = propagate(None)
    gaps: list[float] = []
    while len(gaps) < max_iterations:
        run = fly(
            _Propagated(host=host, epoch=span[0], duration=span[1], states=trajectory, body=body)
        )
        trajectory, knots = propagate(run), run.ephemeris.knots
        t = np.append(knots[:: math.ceil(len(knots) / 1000)], knots[-1])
        misses = trajectory(t)[:, :3] - run.ephemeris.position(t)
        gaps.append(float(np.linalg.norm(misses, axis=1).max()))
        if gaps[-1] <= allowed:
            run.summary["coupling"] = {"iterations": len(gaps), "disagreement": gaps[-1]}
            remark(run, f"Orbit and attitude agree to {gaps[-1]:.2g} m; rounds: {len(gaps)}.")
            return run
    raise InfeasibleError(
        f"Orbit and attitude do not agree to {allowed:g} m: in {len(gaps)} rounds the orbit moved "
        f"by {', '.join(f'{gap:.3g}' for gap in gaps)} m. Shorten the duration, tighten the "
        f'integrator, raise max_iterations, or accept tolerance="{1.1 * min(gaps):.2g} m".'
    )


def remark(run: Run, text: str) -> None:
    """Add a line to a run's verdict."""
    run.summary["verdict"].append(Finding(None, text)._asdict())
