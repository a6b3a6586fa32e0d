"""Sun pointing that unloads the wheels. docs/sun-desat.md has the method."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Capacity, Context, Finding, Guidance, Law, Measured, Model, Review
from gyrostat.hookspecs.review import Curve, Headline, Plot
from gyrostat.inputs.options import option
from gyrostat.inputs.times import in_words
from gyrostat.inputs.units import Duration, Length
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.quaternion import rotate
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import AttitudeTable, Motion
from gyrostat.planning.sun_axis import sun_axis
from gyrostat.planning.unloading import bound, steering
from gyrostat.planning.unloading.greedy import Greedy
from gyrostat.planning.unloading.optimal import Optimal
from gyrostat.planning.unloading.planner import Planner, Task
from gyrostat.planning.unloading.poses import pose_of, response, torque_model
from gyrostat.results.plots import momentum_plot, sun_angle_plot
from gyrostat.results.summary import degrees, split_by_sun
from gyrostat.spacecraft import Spacecraft

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_CONE_MARGIN = math.radians(0.5)  # what tracking may add before the verdict objects


class SunDesat(Law, bound.Goal):
    """Keep the panels near the Sun, and spend the free roll and tilt on unloading the wheels."""

    name = "sun-desat"

    method: Literal["approximate", "exact", "optimal"] = option(
        "The paper's closed form, its exact minimum, or the fastest that physics allows.",
        "approximate",
    )
    dead_band: bound.SomeMomentum | None = option(
        "This near the target, an attitude is held. Default: what sunlight can add in two "
        "replan intervals, but from 0.5 % to 5 % of what the wheels hold.",
        None,
    )
    replan_interval: Duration = option(
        "How long the paper's methods hold an attitude while sunlight unloads.", "40000 s"
    )
    switch_radius: Length | None = option(
        "The paper's methods use gravity inside this radius. Default: wherever it does more "
        "than sunlight.",
        None,
    )

    def check(self) -> None:
        if self.method == "optimal" and self.switch_radius:
            raise InputError('is not used by "optimal". Remove it.', key="switch_radius")

    def prepare(self, context: Context) -> Guidance:
        return Unloading(self, context)


class Unloading(Guidance):
    """The law in flight. Until it is told where the body is, it points straight at the Sun."""

    feedback = True
    sun_axis: Array

    def __init__(self, law: SunDesat, context: Context) -> None:
        self._law, self._craft = law, context.need_spacecraft()
        self._ephemeris = context.need_ephemeris()
        self.span = (0.0, self._ephemeris.duration)
        self.sun_axis = sun_axis(law.axis, context)
        self._model = self._model_of(self._craft, context.models)
        self._capacity, wheels = context.capacity, self._craft.wheels
        if self._capacity is None and wheels:  # outside a run there are no effectors
            self._capacity = Capacity(wheels.torque_capacity, wheels.momentum_capacity)
        self._tick = steering.tick_for(self._craft, self._capacity)
        # A plan must outlast a step; one that is not yet chosen will be 1 s at most.
        self._least_reach = context.step or 1.0
        self._task: Task | None = None
        self._points, self._first = np.zeros((4, 3)), -1
        self._table = self._motion(0.0)
        self._slews, self._turned = 0, 0.0

    def _model_of(self, craft: Spacecraft, models: Sequence[Model]) -> Parameters:
        body = self._ephemeris.central_body
        return torque_model(craft, models, self.sun_axis, self._law.max_sun_angle, body)

    def evaluate(self, t: Array) -> Motion:
        return self._table.evaluate(t)

    def update(self, t: float, measured: Measured) -> float:
        attitude = as_tuple(measured.quaternion)
        total = self._craft.inertia @ measured.rate + measured.wheel_momentum
        excess = np.array(rotate(attitude, as_tuple(total))) - self._law.target_momentum
        if self._task is None:
            sun = self._ephemeris.sun(t)
            start = pose_of(self._model, as_tuple(sun / np.linalg.norm(sun)), attitude)
            self._points = np.tile(start, (3, 1))  # three alike begin at rest
            self._task = self._task_from(t, excess)
            self._planner = self._planner_for(self._task)
        task = self._task
        first = math.floor((t - task.origin) / task.tick) - 1
        points, self._first = self._points[first - self._first :], first
        stride = steering.stride_for(
            self._craft, self._capacity, task.tick, float(np.linalg.norm(total))
        )
        promised, until = len(points), t
        while until < t + 2 * self._least_reach:
            # The point before the present one shapes the curve, but its torque is past.
            ahead = self._planner.extend(points[1:], first + 1, excess, stride)
            points = np.vstack([points[:1], ahead])
            until = task.origin + (first + len(points) - 2) * task.tick
        self._count_slews(points[promised - 2 :], first + promised - 1, stride)
        self._points = points
        self._table = self._motion(task.origin)
        return until

    def _motion(self, origin: float) -> AttitudeTable:
        start = origin + self._first * self._tick
        return steering.fly_through(self._model, self._ephemeris, self._points, start, self._tick)

    def _task_from(self, t: float, excess: Array) -> Task:
        law = self._law
        size = float(np.linalg.norm(excess))
        capacity = self._capacity.momentum if self._capacity else math.inf
        dead_band = law.dead_band or _dead_band(self._model, law.replan_interval, capacity, size)
        return Task(
            model=self._model,
            ephemeris=self._ephemeris,
            origin=t,
            tick=self._tick,
            target=law.target_momentum,
            dead_band=dead_band,
            unloaded_below=law.unloaded_below or (0.1 * size if size > dead_band else dead_band),
            max_momentum=capacity,
        )

    def _planner_for(self, task: Task) -> Planner:
        law = self._law
        if law.method == "optimal":
            return Optimal(task)
        return Greedy(
            task,
            exact=law.method == "exact",
            replan_interval=law.replan_interval,
            switch_radius=law.switch_radius,
        )

    def _count_slews(self, points: Array, first: int, stride: float) -> None:
        """Count each run of full strides as a slew; following the orbit is seldom that fast."""
        assert self._task is not None
        left = math.ceil((self._ephemeris.duration - self._task.origin) / self._tick) - first
        moves = np.diff(points[: max(left + 2, 2)], axis=0)
        lengths = np.hypot(moves[:, 0], moves[:, 1]) + np.abs(moves[:, 2])
        fast = lengths > 0.8 * stride
        self._slews += int(np.count_nonzero(fast[1:] & ~fast[:-1]))
        self._turned += lengths[1:].sum()

    def bound_for(self, run: "Run") -> bound.UnloadingBound | None:
        """Return the bound for a run's true spacecraft, unless other torques acted on it."""
        scenario, law = run.scenario, self._law
        if self._task is None or not run.torques or bound.left_out(run.torques):
            return None
        model = self._model_of(scenario.spacecraft, scenario.chosen_models)
        excess = run.total_momentum[0] - law.target_momentum
        return bound.bound_along(model, run.ephemeris, excess, self._task.unloaded_below)

    def review(self, run: "Run") -> Review:
        if self._task is None:
            return Review()
        law, task = self._law, self._task
        excess = run.total_momentum - law.target_momentum
        size = np.linalg.norm(excess, axis=1)
        under = np.flatnonzero(size <= task.unloaded_below)
        along, across = (abs(part[-1]) for part in split_by_sun(run, excess))
        figures = {
            "method": law.method,
            "max_sun_angle": law.max_sun_angle,
            "target_momentum": law.target_momentum,
            "dead_band": task.dead_band,
            "unloaded_below": task.unloaded_below,
            "unloaded_at": run.t[under[0]] if under.size else None,
            "remaining": size[-1],
            "slews": self._slews,
            "turned": self._turned,
        }
        findings = [
            _cone_finding(run, law.max_sun_angle),
            _unloading_finding(run, size, task, required=law.unloaded_below is not None),
        ]
        if size[-1] > max(task.dead_band, task.unloaded_below) and along > 2 * across:
            text = (
                f"What remains lies mostly along the Sun line ({along:.3g} N m s), where sunlight "
                "can hardly touch it. It goes with low periapsis passes, or as the Sun moves."
            )
            findings.append(Finding(None, text))
        elif size[-1] > max(size[0], 2 * task.dead_band) and law.method != "optimal":
            text = (
                "This method can load the wheels where gravity outweighs sunlight for long, as in "
                'low orbit. Try method = "optimal", which plans on the whole torque.'
            )
            findings.append(Finding(None, text))
        if others := bound.left_out(run.torques):
            text = f"The unloading was not planned for the torque of {others}, and has no bound."
            findings.append(Finding(None, text))
        return Review(
            {"unloading": figures},
            findings,
            plots=[self._plots],
            headlines={"unloading.unloaded_at": Headline("Time to unload", "s")},
            limits={"sun_angle": law.max_sun_angle},
        )

    def _plots(self, run: "Run") -> Iterator[Plot]:
        plot = momentum_plot(run, self._law.target_momentum)
        if least := self.bound_for(run):
            plot.panels[0].curves.append(Curve("the bound", least.momentum, least.t, "reference"))
            plot.panels[0].levels = {"unloaded": least.unloaded_below}
            plot.text += " No law within the same Sun cone can get under the bound"
            if least.least_time:
                plot.text += f", or unload in less than {in_words(least.least_time)}"
            plot.text += "."
        yield plot
        yield sun_angle_plot(run, self._law.max_sun_angle)


def _dead_band(model: Parameters, interval: float, capacity: float, excess: float) -> float:
    tilts = model.max_tilt * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    strongest = max(np.linalg.norm(response(model, (u, v, 0.0))[0]) for u, v in tilts)
    band = 2 * interval * model.pressure * float(strongest)
    if math.isinf(capacity):
        return max(band, 0.02 * excess, 1e-9)
    return min(max(band, 0.005 * capacity), 0.05 * capacity)


def _cone_finding(run: "Run", limit: float) -> Finding:
    angles = run.peaks.sun_angle
    assert angles is not None
    inside = np.flatnonzero(angles <= limit + _CONE_MARGIN)
    if inside.size == 0:
        return Finding(False, f"The panels never came within {degrees(limit)} of the Sun.")
    worst, row = angles[inside[0] :].max(), max(inside[0] - 1, 0)
    since = f" after the first {in_words(run.t[row])}" if row else ""
    held = bool(worst <= limit + _CONE_MARGIN)
    verb = "stayed within" if held else "strayed to"
    return Finding(
        held,
        f"The panels {verb} {degrees(worst)} of the Sun{since}; the limit is {degrees(limit)}.",
    )


def _unloading_finding(run: "Run", size: Array, task: Task, required: bool) -> Finding:
    """A mark that is missed fails the run if the user set it, and is remarked on if not."""
    what = "The distance from the target momentum" if task.target.any() else "The momentum"
    mark, end = f"{task.unloaded_below:.3g} N m s", f"{size[-1]:.3g} N m s"
    missed = False if required else None
    under = np.flatnonzero(size <= task.unloaded_below)
    if under.size:
        when = f"got under {mark} after {in_words(run.t[under[0]])}" if under[0] else "began small"
        if size[-1] > max(task.unloaded_below, 2 * task.dead_band):
            return Finding(missed, f"{what} {when}, but rose again and ends at {end}.")
        return Finding(
            True,
            f"{what} {when}, and then stayed under {size[under[0] :].max():.3g} N m s, with a dead "
            f"band of {task.dead_band:.3g} N m s.",
        )
    if size[-1] < size[0]:
        return Finding(missed, f"{what} fell to {end}, but not yet to the mark of {mark}.")
    return Finding(False, f"{what} did not fall: it ends at {end}.")
