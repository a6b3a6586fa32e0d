"""Checks for a plugin's author to run. Each raises AssertionError with what is wrong."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Context, Law, Model, prepare_law
from gyrostat.kernel.types import Array
from gyrostat.models.choice import default_models
from gyrostat.models.pointwise import Pointwise
from gyrostat.motion import angle_between, as_quaternion
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.registry import resolve
from gyrostat.results.run import Run
from gyrostat.simulation.simulate import simulate
from gyrostat.spacecraft import Spacecraft

__all__ = [
    "check_controller",
    "check_law",
    "check_model",
    "check_orbit_source",
    "example_orbit",
    "example_spacecraft",
]


def example_orbit() -> dict[str, Any]:
    """Return a low, inclined and slightly eccentric orbit that passes through eclipse."""
    return {
        "source": "kepler",
        "epoch": "2026-03-01T00:00:00",
        "semi_major_axis": "7100 km",
        "eccentricity": 0.02,
        "inclination": "63 deg",
        "raan": "10 deg",
        "argument_of_periapsis": "40 deg",
    }


def example_spacecraft() -> Spacecraft:
    """Return a small satellite with products of inertia, two panels, four wheels and coils."""
    panel = {"area": 1.2, "normal": [0, 0, 1], "reflectance": 0.2, "specularity": 0.6}
    tables: dict[str, Any] = {
        "inertia": [[18, 1, -0.5], [1, 22, 0.8], [-0.5, 0.8, 27]],
        "facets": [panel | {"position": [0.1, y, 0.3]} for y in (1.0, -1.1)],
        "wheels": {
            "axes": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]],
            "max_torque": 0.03,
            "max_momentum": 2,
        },
        "magnetorquers": {"axes": np.eye(3), "max_dipole": 15},
    }
    return Spacecraft(mass=150, **tables)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _context(orbit: Any, spacecraft: Spacecraft | None, duration: Any, epoch: Any) -> Context:
    path = sample_orbit(example_orbit() if orbit is None else orbit, duration=duration, epoch=epoch)
    craft = spacecraft or example_spacecraft()
    return Context(craft, path, path.epoch, path.duration, 1.0, default_models(craft))


def check_law(
    law: Any,
    *,
    orbit: Any = None,
    spacecraft: Spacecraft | None = None,
    duration: Any = 6000,
    epoch: Any = None,
    tolerance: float = 1e-5,
) -> None:
    """Check unit quaternions, any order of times, and derivatives against differences.

    `tolerance` is relative to the greatest rate or acceleration. A law with feedback cannot be
    sampled alone; it is flown, and its rate is checked against the attitude that results.
    """
    context = _context(orbit, spacecraft, duration, epoch)
    plugin, ephemeris = resolve(Law, law), context.need_ephemeris()
    guidance = prepare_law(plugin, context)
    evaluate = guidance.evaluate
    if guidance.feedback:
        source = example_orbit() if orbit is None else orbit
        craft = context.need_spacecraft()
        run = simulate(source, craft, plugin, duration=duration, epoch=epoch, controller="ideal")
        _check_flown_rate(run)
        return
    h = min(1e-2, 1e-5 * ephemeris.duration)
    t = np.random.default_rng(0).uniform(h, ephemeris.duration - h, 200)
    motion, before, after = evaluate(t), evaluate(t - h), evaluate(t + h)
    everything = np.hstack([motion.quaternion, motion.rate, motion.acceleration])
    _require(np.isfinite(everything).all(), "The law gives values that are not finite.")
    lengths = np.linalg.norm(motion.quaternion, axis=1)
    _require(np.abs(lengths - 1).max() < 1e-9, "The law's quaternions are not of unit length.")
    order = np.argsort(t)
    again = evaluate(t[order]).quaternion
    _require(
        angle_between(again, motion.quaternion[order]).max() < 1e-9,
        "The law's attitude depends on the order in which it is asked.",
    )
    turned = (before.attitude.inv() * after.attitude).as_rotvec() / (2 * h)
    _compare(motion.rate, turned, t, tolerance, 1e-13 / h, "rate", "attitude")
    changed = (after.rate - before.rate) / (2 * h)
    _compare(motion.acceleration, changed, t, tolerance, 1e-14 / h, "acceleration", "rate")


def _check_flown_rate(run: Run) -> None:
    mean = (run.rate[:-1] + run.rate[1:]) / 2
    attitude = run.attitude(run.t)
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / np.diff(run.t)[:, None]
    _compare(mean, turned, run.t, 1e-2, 1e-12, "rate", "attitude")


def _compare(
    given: Array, differenced: Array, t: Array, tolerance: float, floor: float, what: str, of: str
) -> None:
    errors = np.linalg.norm(given - differenced, axis=1)
    worst = errors.argmax()
    _require(
        errors[worst] <= tolerance * np.linalg.norm(differenced, axis=1).max() + floor,
        f"The law's {what} is not the derivative of its {of}: at t = {t[worst]:.6g} s it is "
        f"{given[worst]}, and differencing gives {differenced[worst]}. Both are in body axes.",
    )


def check_model(model: Any, *, orbit: Any = None, spacecraft: Spacecraft | None = None) -> None:
    """Check that loads are finite, repeatable, and the same for a quaternion and its negative."""
    context = _context(orbit, spacecraft, 6000, None)
    plugin, path = resolve(Model, model), context.need_ephemeris()
    loads, random = Pointwise(plugin.prepare(context), context), np.random.default_rng(0)
    for t in random.uniform(0, path.duration, 50):
        place = t, path.position(t), path.velocity(t), path.sun(t) + path.position(t)
        q, rate = as_quaternion(Rotation.from_quat(random.normal(size=4))), random.normal(size=3)
        first = np.array(loads(*place, q, 0.01 * rate))
        _require(
            np.array_equal(first, loads(*place, q, 0.01 * rate)),
            f"The model gives two answers for one state, at t = {t:.6g} s.",
        )
        _require(
            np.allclose(first, loads(*place, -q, 0.01 * rate), rtol=1e-9, atol=0),
            f"The model tells a quaternion from its negative, at t = {t:.6g} s.",
        )
        _require(
            plugin.exerts_force or not first[0].any(),
            "The model gives a force, but says exerts_force = False.",
        )


def check_controller(controller: Any, *, duration: Any = 6000, **settings: Any) -> Run:
    """Check that it brings the body within 1° of nadir from 10° off, and return the run.

    `settings` replace any of the arguments given to `simulate`, such as `spacecraft`.
    """
    defaults: dict[str, Any] = {
        "orbit": example_orbit(),
        "spacecraft": example_spacecraft(),
        "attitude": "nadir",
        "initial": {"offset": ["6 deg", "-6 deg", "5 deg"]},
    }
    run = simulate(duration=duration, controller=controller, **(defaults | settings))
    _require(run.summary["pointing"]["settling_time"] is not None, f"It did not settle: {run}")
    return run


def check_orbit_source(source: Any, *, duration: Any = 6000, epoch: Any = None) -> Ephemeris:
    """Check that the velocity is the position's derivative to 1 m/s, and return the samples."""
    path = sample_orbit(source, duration=duration, epoch=epoch)
    _require(path.error < 1, f"The orbit is not smooth: it is followed to {path.error:.3g} m.")
    jump = np.linalg.norm(path.jumps[:, :3], axis=1).max(initial=0)
    _require(jump < 1, f"The orbit is not smooth: its position jumps by {jump:.3g} m.")
    miss = np.abs(path.state(path.knots, 1)[:, :3] - path.velocity(path.knots)).max()
    _require(miss < 1, f"The velocity is {miss:.3g} m/s from the position's derivative.")
    return path
