"""What sizes the actuators: their peak torque and momentum, and the momentum of each orbit."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Plot, Review
from gyrostat.inputs.times import in_words
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_SAMPLES = 64  # in an orbit
_MOST_ORBITS = 2048  # of a longer run, these are spread evenly
_NEARLY = 1e-3  # a last orbit that lacks no more than this share counts as whole


class Sizing:
    """The peaks and the samples of total momentum that the loop writes into `parameters`."""

    def __init__(self, ephemeris: Ephemeris, duration: float, only_actuators: bool) -> None:
        self._period = _orbit_period(ephemeris, duration)
        self._orbits = math.floor(duration / self._period + _NEARLY)
        chosen = np.linspace(0, self._orbits - 1, min(self._orbits, _MOST_ORBITS)).round()
        self._shares = np.linspace(0, 1, _SAMPLES + 1)
        self._times = np.minimum((chosen[:, None] + self._shares) * self._period, duration)
        self.parameters = Parameters(
            only_actuators=only_actuators,  # whether they are all that holds momentum
            peak_momentum=np.zeros(3),
            peak_torque=np.zeros(3),
            last_time=np.full(1, np.inf),
            last_held=np.zeros((1, 3)),
            due=np.append(self._times, np.inf),
            cursor=np.zeros(1, dtype=np.int64),
            samples=np.zeros((self._times.size, 4)),
        )

    def figures(self, run: "Run") -> dict[str, Any]:
        """Return the summary's entry for a finished run, if any of it applies."""
        record, figures = self.parameters, dict[str, Any]()
        holding = (each.momentum.any() for each in run.effectors.values() if each.commanded)
        if run.prescribed or run.wheels.size or any(holding):
            figures |= {"peak_torque": record.peak_torque, "peak_momentum": record.peak_momentum}
        if self._orbits:
            t, *components = record.samples.T
            total = np.stack([np.interp(self._times, t, each) for each in components], axis=-1)
            secular, cyclic = _split(total, self._shares)
            figures |= {
                "orbit_period": self._period,
                "secular_momentum_per_orbit": secular,
                "cyclic_momentum": cyclic,
                "includes_actuators": bool(
                    run.dipole.any() or run.torques.keys() & run.effectors.keys()
                ),
            }
        return {"sizing": figures} if figures else {}


def _split(total: Array, shares: Array) -> tuple[float, float]:
    """Return the greatest gain over an orbit, and the greatest swing about a steady gain."""
    gain = total[:, -1] - total[:, 0]
    rest = (total - shares[:, None] * gain[:, None])[:, :-1]
    rest -= rest.mean(axis=1, keepdims=True)
    return np.linalg.norm(gain, axis=1).max(), np.linalg.norm(rest, axis=2).max()


def _orbit_period(ephemeris: Ephemeris, duration: float) -> float:
    """Return the time of the first whole revolution, or infinity if the orbit is open."""
    start, velocity = np.split(ephemeris.state(0.0), 2)
    mu = ephemeris.central_body.mu
    inverse_axis = 2 / math.hypot(*start) - velocity @ velocity / mu
    if inverse_axis <= 0:
        return math.inf
    period = math.tau / math.sqrt(mu * inverse_axis**3)
    if period > duration:
        return period
    # Oblateness puts the osculating period seconds out, which would pass cyclic momentum off as
    # secular. One step of Newton's method brings the spacecraft back to its first direction.
    ahead = velocity - start * (start @ velocity) / (start @ start)
    position, velocity = np.split(ephemeris.state(period), 2)
    closing = velocity @ ahead
    late = position @ ahead / closing if closing > 0 else math.inf
    return float(period - late) if abs(late) < 0.02 * period else period


def review_sizing(run: "Run") -> Review:
    """Give the figures that the recorder has left in the summary, and their table."""
    if "sizing" not in run.summary:
        return Review()
    return Review({"sizing": run.summary["sizing"]}, plots=[_table])


def _table(run: "Run") -> Iterator[Plot]:
    sizing, rows, sentences = run.summary["sizing"], [], []
    if "peak_torque" in sizing:
        sentences.append("The table has the peaks of the actuators together, over every step.")
        rows = [("Body axis", "Peak torque, N m", "Peak momentum, N m s")]
        peaks = zip("xyz", sizing["peak_torque"], sizing["peak_momentum"], strict=True)
        rows += [(axis, f"{torque:.3g}", f"{momentum:.3g}") for axis, torque, momentum in peaks]
    if sizing.get("cyclic_momentum") or sizing.get("secular_momentum_per_orbit"):
        sentences.append(
            f"In an orbit of {in_words(sizing['orbit_period'])}, the total momentum changes by up "
            f"to {sizing['secular_momentum_per_orbit']:.3g} N m s (secular), and swings about that "
            f"drift by up to {sizing['cyclic_momentum']:.3g} N m s (cyclic)."
        )
        if sizing["includes_actuators"]:
            sentences.append("Both include the actuators' own external torque, as in unloading.")
    if sentences:
        yield Plot("Sizing", text=" ".join(sentences), table=rows, order=19)
