"""A burn: what is asked for, which group flies it, its times and its pulses."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, StrictInt

from gyrostat.errors import InfeasibleError, InputError, located
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.times import later
from gyrostat.inputs.units import SI, Duration, Mass, Momentum, SinceEpoch
from gyrostat.kernel.types import Array
from gyrostat.models.thrusters import Pulse
from gyrostat.planning.thrusters.layout import GROUPS, Group, Layout
from gyrostat.planning.thrusters.pulsing import MAX_ROUNDS, Train, pulse_train
from gyrostat.planning.thrusters.sharing import Sharing
from gyrostat.planning.thrusters.wording import at_least, at_most, listed

Limit = Annotated[Array, SI("N m s", ((), (3,)), positive=True)]
Numbers = Annotated[
    tuple[StrictInt, ...], BeforeValidator(lambda given: [given] if type(given) is int else given)
]

_SHORT_OF_CORNER = 0.99  # of the limit: where pulses end when they cannot reach it from inside
_GRACE = 1.05  # on a wheel that starts past its limit, which the first pulse may have to raise


class BurnRequest(Options):
    """A burn to share among four thrusters."""

    group: Group = option('"north" is thrusters 1 to 4, along +z; "south" is 5 to 8.', "north")
    time: Duration | None = option(
        "The firing time, summed over the group. Or give `delta_v` and `mass`.", None
    )
    delta_v: Annotated[float, SI("m/s", positive=True)] | None = option(
        "The size of the change of velocity along z.", None
    )
    mass: Mass | None = option("The satellite's mass.", None)
    momentum: Momentum = option("The wheels' momentum as the burn starts, in body axes.", (0, 0, 0))
    max_momentum: Limit = option("The most on each body axis, during the burn and after it.")
    max_final_momentum: Limit | None = option(
        "A lower limit for the end of the burn, which leaves room until the next.", None
    )
    torque_offsets: Annotated[Array, SI("N m", ((4, 3), (8, 3)))] | None = option(
        "True torque less nominal, for the four thrusters of `group` or for all eight.", None
    )
    failed: Numbers = option("The numbers, from 1 to 8, of thrusters that must not fire.", ())

    def check(self) -> None:
        if (self.time is None) == (self.delta_v is None):
            raise InputError('Give either time, as "3600 s", or delta_v and mass.')
        if self.delta_v and not self.mass:
            raise InputError('is missing, and delta_v needs it. Add it, as "2000 kg".', key="mass")
        for number in self.failed:
            if not 1 <= number <= 8:
                raise InputError(f"There is no thruster {number}. Give 1 to 8.", key="failed")
        if (self.final_limit > self.max_momentum).any():
            raise InputError("is more than max_momentum. Lower it.", key="max_final_momentum")

    @property
    def final_limit(self) -> Array:
        """The most momentum on each axis at the end."""
        given = self.max_momentum if self.max_final_momentum is None else self.max_final_momentum
        return np.broadcast_to(given, 3)


@dataclass(frozen=True, eq=False)
class Burn:
    """A shared burn. Arrays are SI and in body axes, with a row for each of `thrusters`."""

    group: str  # the one that fires: after a failure, not the one asked for
    other_node: bool  # whether it must then be flown half an orbit from the node intended
    thrusters: tuple[int, ...]
    torques: Array  # the true ones
    times: Array
    momentum: Array  # at the end
    impulse: Array
    delta_v: Array | None  # if the mass is known
    time_ranges: Array  # the least and the most of each that leaves the wheels in bounds
    share_ranges: Array
    request: BurnRequest = field(repr=False)
    _train: Train = field(repr=False)

    @property
    def duration(self) -> float:
        """From the first pulse's start to the last one's end."""
        return float(self._train.durations.sum())

    @property
    def shares(self) -> Array:
        """Each thruster's share of the time."""
        return self.times / self.times.sum()

    def pulses(self, start: Any = 0) -> list[Pulse]:
        """Return the schedule that keeps the wheels in bounds throughout, beginning at `start`.

        It adds up to `times`, unless those end in a corner of the limits that no thruster reaches
        from inside. Then it gives the same time or Δv, shared so as to end 1% inside them.
        """
        with located("start"):
            edges = later(SinceEpoch("s").convert(start), self.history()[0])
        return [
            Pulse(thruster=self.thrusters[row], start=begin, duration=duration)
            for row, begin, duration in zip(
                self._train.thrusters,
                edges[:-1],
                self._train.durations.tolist(),
                strict=True,
            )
        ]

    def history(self) -> tuple[Array, Array]:
        """Return the times from the start at which pulses switch, and the momentum at each."""
        t = np.append(0, self._train.durations.cumsum())
        return t, self._train.momentum(self.torques, self.request.momentum)


def share_burn(layout: Layout, **request: Any) -> Burn:
    """Return the times with the least in-plane Δv, and then the least momentum left.

    The keywords are the keys of a spec's [burn] table. `layout` may be the true one, as measured.
    If a thruster of `group` has failed, the other group flies the burn at the other node; if
    both have lost one, what is left of each is tried in turn.
    """
    return share(layout, BurnRequest(**request))


def share(layout: Layout, request: BurnRequest) -> Burn:
    """Return the burn of the first group that can fly it."""
    other: Group = "south" if request.group == "north" else "north"
    groups = [request.group]
    if len(_working(request, request.group)) < 4:
        groups.insert(0 if len(_working(request, other)) == 4 else 1, other)
    reasons = []
    for group in groups:
        try:
            return _fly_with(layout, request, group)
        except InfeasibleError as error:
            if len(groups) == 1:
                raise
            reasons.append(f"With what works of the {group} group: {error}")
    raise InfeasibleError("\n".join(reasons))


def _working(request: BurnRequest, group: str) -> list[int]:
    return [
        row for row, index in enumerate(range(8)[GROUPS[group]]) if index + 1 not in request.failed
    ]


def _fly_with(layout: Layout, request: BurnRequest, group: str) -> Burn:
    rows, members = _working(request, group), GROUPS[group]
    if not rows:
        raise InfeasibleError("All four thrusters have failed.")
    torques, offsets = layout.torques, request.torque_offsets
    if offsets is not None:
        torques[GROUPS[request.group] if len(offsets) == 4 else slice(8)] += offsets
    torques, directions = torques[members], layout.directions[members]
    if request.delta_v and request.mass:
        weights, total = np.abs(directions[:, 2]), request.delta_v * request.mass / layout.thrust
    else:
        weights, total = np.ones(4), request.time or 0.0
    problem = Sharing(
        torques[rows], directions[rows], weights[rows], total, request.momentum, request.final_limit
    )
    solution = problem.solve()
    if solution is None:
        raise _out_of_reach(problem, request)
    spread = np.eye(4)[rows]  # to all four, with nothing for one that has failed
    times, feasible = solution[0] @ spread, solution[1] @ spread
    shares = feasible / feasible.sum(axis=1, keepdims=True)
    impulse = layout.thrust * times @ directions
    train = _pulsed(problem, solution[0], request)
    return Burn(
        group=group,
        other_node=group != request.group,
        thrusters=tuple(range(1, 9)[members]),
        torques=torques,
        times=times,
        momentum=np.clip(request.momentum + times @ torques, -problem.limit, problem.limit),
        impulse=impulse,
        delta_v=impulse / request.mass if request.mass else None,
        time_ranges=np.column_stack([feasible.min(axis=0), feasible.max(axis=0)]),
        share_ranges=np.column_stack([shares.min(axis=0), shares.max(axis=0)]),
        request=request,
        _train=Train(np.array(rows)[train.thrusters], train.durations),
    )


def _pulsed(problem: Sharing, times: Array, request: BurnRequest) -> Train:
    start, most = request.momentum, np.broadcast_to(request.max_momentum, 3)
    limit = np.where(np.abs(start) > most, _GRACE * np.abs(start), most)
    train = pulse_train(problem.torques, times, start, limit)
    if train is None:
        inside = replace(problem, limit=np.minimum(problem.limit, _SHORT_OF_CORNER * most)).solve()
        train = inside and pulse_train(problem.torques, inside[0], start, limit)
    if not train:
        ends = np.abs([start, start + times @ problem.torques]).max(axis=0)
        swing = times @ np.abs(problem.torques) / MAX_ROUNDS
        enough = ", ".join(map(at_least, np.maximum(most, 1.01 * ends + 2 * swing)))
        raise InfeasibleError(
            f"max_momentum = {listed(most)} N m s is the limit that binds: the burn can end "
            f"inside it, but no {MAX_ROUNDS} rounds of pulses stay inside on the way. Give "
            f"max_momentum = [{enough}] or more, a shorter burn, or wheels that start less full."
        )
    return train


def _out_of_reach(problem: Sharing, request: BurnRequest) -> InfeasibleError:
    key = "max_momentum" if request.max_final_momentum is None else "max_final_momentum"
    factor, axes = problem.least_excess()
    names = " and ".join("xyz"[axis] for axis in axes)
    text = (
        f"{key} = {listed(problem.limit)} N m s is the limit that binds, about {names}: no "
        "sharing of this burn ends inside it."
    )
    cures = []
    if np.isfinite(factor):
        cures.append(
            f"{key} = [{', '.join(map(at_least, factor * (1 + 1e-6) * problem.limit))}] or more"
        )
    if totals := problem.feasible_totals():
        name, unit = ("time", "s") if request.time else ("delta_v", "m/s")
        least, most = np.array(totals) * (request.time or request.delta_v) / problem.total
        if problem.total < totals[0]:
            cures.append(f'{name} = "{at_least(least * (1 + 1e-6))} {unit}" or more')
        elif problem.total > totals[1]:
            cures.append(f'{name} = "{at_most(most * (1 - 1e-6))} {unit}" or less')
    return InfeasibleError(f"{text} Give {', or '.join(cures) or 'a greater one'}.")
